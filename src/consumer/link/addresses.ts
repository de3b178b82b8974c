// Where a Thing's credentials may go.
import type { SourceSettings } from '../../discovery/discovery';
import { tryParseAddress } from '../../support/address';
import type { Thing } from '../../td/thing';
import { affordancesOf } from '../offers';
import { originOfUrl } from '../origins';
import type { Access } from '../settings';

/** Every origin that is sent a Thing's credentials: those of its forms, its proxies and its token endpoints. */
export function originsOf(thing: Thing): Set<string> {
  const forms = [thing, ...affordancesOf(thing)].flatMap((owner) => owner.forms);
  const schemes = forms.flatMap((form) => form.security.flat());
  const urls = [
    ...forms.map(({ href }) => href),
    ...schemes.flatMap(({ proxy, authorization, token, refresh }) => [proxy, authorization, token, refresh]),
  ];
  return new Set(urls.flatMap((url) => (url === undefined ? [] : (originOfUrl(url) ?? []))));
}

/** The Thing's own credentials and TLS setting; where it has none, its source's, on the source's origin alone. */
export function accessTo(url: string, own: Access, source: SourceSettings | undefined): Access {
  if (!source || !isSameServer(url, source.url)) return own;
  return {
    keyring: own.keyring.hasSecrets ? own.keyring : source.keyring,
    network: own.network.tls ? own.network : source.network,
  };
}

/** A gateway's sockets are on its own origin too. */
function isSameServer(url: string, sourceUrl: string): boolean {
  const asHttp = (address: string): string | undefined => originOfUrl(address.replace(/^ws(s?):/i, 'http$1:'));
  const typed = sourceUrl.trim();
  return asHttp(url) !== undefined && asHttp(url) === asHttp(tryParseAddress(typed) ? typed : `http://${typed}`);
}
