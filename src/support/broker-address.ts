// The ways in which people write a broker's address. The editor uses this too.
import { tryParseAddress } from './address';

/** As Paho, openHAB and MQTT.js spell them. */
const OTHER_SCHEMES = new Map([
  ['tcp', 'mqtt'],
  ['ssl', 'mqtts'],
  ['tls', 'mqtts'],
]);
const PARTS = /^(?:([a-z][a-z\d+.-]*):\/\/)?(?:[^/?#]*@)?([^/?#]*)(.*)$/is;
const BARE_IPV6 = /^[\da-f]*:[\da-f]*:[\da-f:.]*(%[\w.-]+)?$/i;

/** Completes a typed broker address to a URL, without its login. Other text does not become a broker URL. */
export function brokerUrl(typed: string): string {
  const [, written, host = '', rest = ''] = PARTS.exec(typed.trim()) ?? [];
  const authority = BARE_IPV6.test(host) ? `[${host.replace('%', '%25')}]` : host;
  const scheme = written?.toLowerCase() ?? (authority.endsWith(':8883') ? 'mqtts' : 'mqtt');
  return `${OTHER_SCHEMES.get(scheme) ?? scheme}://${authority}${rest}`;
}

/** Whether it is valid in a field that takes a broker. */
export function isBrokerAddress(typed: string): boolean {
  return /^(mqtt(s|\+wss?)?|wss?)$/.test(tryParseAddress(brokerUrl(typed))?.scheme ?? '');
}

/** Whether its scheme, or else its port, tells a broker's address in a field that takes others too. */
export function looksLikeBroker(typed: string): boolean {
  const [, scheme, host = ''] = PARTS.exec(typed.trim()) ?? [];
  return scheme === undefined ? /:(1883|8883)$/.test(host) : /^(mqtts?|tcp|ssl|tls)$/i.test(scheme);
}

/** For a URL whose path is a topic. In a `ws:` URL the path would be the WebSocket's, so it becomes `mqtt+ws:`. */
export function topicUrl(typed: string): string {
  return brokerUrl(typed).replace(/^(?=wss?:)/, 'mqtt+');
}

/** A Thing's `base`. An address without a scheme is a broker's if the Thing `speaksMqtt`. */
export function baseUrl(typed: string, speaksMqtt: () => boolean): string {
  return looksLikeBroker(typed) || (!typed.includes('://') && speaksMqtt()) ? brokerUrl(typed) : typed;
}

/** Judges by a TD's text. */
export function mentionsMqtt(td: string): boolean {
  return /\b(mqtts?|mqv):/.test(td);
}
