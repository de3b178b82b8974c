import type { SourceSettings } from '../../discovery/source-settings';
import { Keyring } from '../../security/keyring';
import { asHttpUrl, originOfUrl, tryParseAddress } from '../../support/address';
import type { Access } from '../settings';

/** The Thing's own credentials and TLS setting; where it has none, its source's, on the source's origin alone. */
export function accessTo(url: string, own: Access, source: SourceSettings | undefined): Access {
  if (!source) return own;
  // The source's broker node cannot be used, so its login is missing and the broker in a stored TD may be out of date.
  if (source.fault && /^mqtt/i.test(url) && !own.keyring.hasSecrets) {
    return { ...own, keyring: new Keyring({ credentials: {}, network: own.network, fault: source.fault }) };
  }
  // A source's proxy is used for every Thing that it lists. The proxy's login is sent only to the proxy.
  const proxy = own.network.proxy ?? source.network.proxy;
  if (!isSameServer(url, source.url)) return proxy ? { ...own, network: { ...own.network, proxy } } : own;
  const keyring = own.keyring.hasSecrets ? own.keyring : source.keyring;
  // A client id serves one connection, and another login or TLS setting makes another connection.
  const sharesConnection = keyring === source.keyring && !own.network.tls;
  const mqtt = own.network.mqtt ?? (sharesConnection ? source.network.mqtt : undefined);
  const { tls = source.network.tls, trace } = own.network;
  return { keyring, network: { ...source.network, tls, mqtt, proxy, trace } };
}

/** The fields of a wot-thing that tell where its TD came from. */
type Provenance = Readonly<Record<'base' | 'url' | 'thingId' | 'source', string | undefined>>;

/** A serial port opens for a TD that the user pasted or keeps in a file, or where the user's base names the port. */
export function serialAccess(own: Access, { base, url, thingId, source }: Provenance, isOwnTd: boolean): Access {
  const isWritten = isOwnTd && thingId === undefined && source === undefined && (url?.startsWith('file:') ?? true);
  const opensSerialPorts = isWritten || /^modbus\+rtu:/i.test(base ?? '');
  return { ...own, network: { ...own.network, opensSerialPorts } };
}

export function hasCredentials({ keyring, network }: Access): boolean {
  return keyring.hasSecrets || network.tls?.key !== undefined;
}

/** A `ws:` URL counts as the `http:` origin with the same host and port. */
function isSameServer(url: string, sourceUrl: string): boolean {
  const asHttp = (address: string): string | undefined => originOfUrl(asHttpUrl(address));
  const typed = sourceUrl.trim();
  return asHttp(url) !== undefined && asHttp(url) === asHttp(tryParseAddress(typed) ? typed : `http://${typed}`);
}
