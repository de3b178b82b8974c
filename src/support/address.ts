import { WotError } from '../errors';

/** An absolute URL in parts. `URL` will not do: it rejects IPv6 zones and takes an MQTT `#` for a fragment. */
export interface Address {
  /** Lower case, without the colon. */
  scheme: string;
  /** As a socket wants it: no brackets, and a zone as `fe80::1%eth0`. */
  host: string;
  port: number | undefined;
  /** As written, still percent-encoded. May be empty. */
  path: string;
  /** As written, with the leading `?` or `#`, or empty. */
  query: string;
  fragment: string;
}

const DEFAULT_PORTS = new Map([
  ['http', 80],
  ['https', 443],
  ['ws', 80],
  ['wss', 443],
  ['coap', 5683],
  ['coaps', 5684],
  ['mqtt', 1883],
  ['mqtts', 8883],
  ['modbus', 502],
  ['modbus+tcp', 502],
  ['modbus+rtu+tcp', 502],
  ['opc.tcp', 4840],
]);

const URL_PARTS =
  /^([a-z][a-z\d+.-]*):\/\/(?:[^/?#]*@)?(\[[^\]/]+\]|[^:/?#@\\\s]+)(?::(\d*))?(\/[^?#]*)?(\?[^#]*)?(#.*)?$/is;

/** A user name and password in the URL are dropped. The port is the scheme's default where none is written. */
export function tryParseAddress(url: string): Address | undefined {
  const [, scheme, host, port, path = '', query = '', fragment = ''] = URL_PARTS.exec(url) ?? [];
  if (!scheme || !host || Number(port) > 65535) return undefined;
  return {
    scheme: scheme.toLowerCase(),
    host: host.startsWith('[') ? host.slice(1, -1).replace('%25', '%') : host.toLowerCase(),
    port: port ? Number(port) : DEFAULT_PORTS.get(scheme.toLowerCase()),
    path,
    query,
    fragment,
  };
}

export function parseAddress(url: string): Address {
  const address = tryParseAddress(url);
  // The URL stays out of the text, since it may hold a key.
  if (!address) throw new WotError('invalid-td', 'the address is not a URL with a host', { unsent: true });
  return address;
}

/** A `ws:` or `wss:` URL as the `http:` or `https:` one of the same server. Any other stays as it is. */
export function asHttpUrl(url: string): string {
  return url.replace(/^ws(s?):/i, 'http$1:');
}

/** `host:port` as it stands in a URL. */
export function authorityOf({ host, port }: Pick<Address, 'host' | 'port'>): string {
  const name = host.includes(':') ? `[${host.replace('%', '%25')}]` : host;
  return port === undefined ? name : `${name}:${port}`;
}

/** Scheme, host and port, the port always written. Safe to show, and equal for equal origins. */
export function originOf(address: Address): string {
  return `${address.scheme}://${authorityOf(address)}`;
}

/** The origin of a URL or a URI template. Undefined for what is no absolute URL. */
export function originOfUrl(url: string): string | undefined {
  // `http://a{/x}.b/` leads to one host where x is set and to another where it is not, and so is equal to neither.
  const readings = [url.replace(/\{[/?#+].*/s, ''), url.replace(/\{[/?#+][^}]*\}/g, '')].map(tryParseAddress);
  return [...new Set(readings.flatMap((address) => (address ? originOf(address) : [])))].join(' or ') || undefined;
}
