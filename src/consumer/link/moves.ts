// Whether a TD that was learned by multicast may replace the one in use. Anyone on the network can announce anything.
import { isLoopback, isUnspecified } from '../../discovery/subnet';
import { originOfUrl } from '../../support/address';
import { asText } from '../../support/json';
import type { Thing } from '../../td/thing';
import { affordancesOf } from '../offers';

/** `ask` waits for the user to accept the move. */
export type Verdict = 'follow' | 'ask' | 'ignore';

export interface MoveContext {
  readonly current: Thing | undefined;
  /** The `url` that the user gave. */
  readonly url: string | undefined;
  readonly guardsCredentials: boolean;
}

export function judgeAnnouncement(announced: Thing, { current, url, guardsCredentials }: MoveContext): Verdict {
  // The pack writes the TD of a device that has none, from what it reads at the base.
  const servedFrom = announced.url ?? asText(announced.document.base) ?? '';
  const trusted = originsIn([url, current?.url, ...(current ? addressesOf(current) : [])]);
  const fresh = originsOf(announced).filter((origin) => !trusted.has(origin));
  if (fresh.some(isThisMachine) && !isThisMachine(servedFrom)) return 'ask';
  if (!guardsCredentials) return 'follow';
  if (fresh.length > 0) return 'ask';
  // The old addresses can be announced with other paths or a weaker scheme, so only a TD from a trusted origin is followed.
  return trusted.has(originOfUrl(servedFrom) ?? '') ? 'follow' : 'ignore';
}

export function originsOf(thing: Thing): string[] {
  return [...originsIn(addressesOf(thing))];
}

/** Every address that is sent a Thing's credentials: its forms, its proxies and its token endpoints. */
function addressesOf(thing: Thing): (string | undefined)[] {
  const forms = [thing, ...affordancesOf(thing)].flatMap((owner) => owner.forms);
  const schemes = forms.flatMap((form) => form.security.flat());
  return [
    ...forms.map(({ href }) => href),
    ...schemes.flatMap(({ proxy, authorization, token, refresh }) => [proxy, authorization, token, refresh]),
  ];
}

function originsIn(urls: (string | undefined)[]): Set<string> {
  return new Set([...new Set(urls)].flatMap((url) => originOfUrl(url ?? '') ?? []));
}

function isThisMachine(url: string): boolean {
  // As an http URL, every spelling of an IP address becomes the usual one.
  const host = URL.parse(url.replace(/^[^:]*/, 'http'))?.hostname.replace(/^\[|\]$/g, '') ?? '';
  return /(^|\.)localhost\.?$/.test(host) || isLoopback(host) || isUnspecified(host);
}
