import { originOfUrl, tryParseAddress } from '../../support/address';
import type { JsonObject } from '../../support/json';
import { resolveUrl } from '../../support/url-reference';
import type { Form } from '../../td/thing';
import { isLoopback, isUnspecified } from '../subnet';
import { below } from '../urls';

const EVENT_TYPES = ['thing_created', 'thing_updated', 'thing_deleted'] as const;
type EventType = (typeof EVENT_TYPES)[number];

export interface EventStreamAddress {
  readonly url: string;
  /** Where the stream carries one type only, whose messages may then go unnamed. */
  readonly type?: EventType;
}

/** Where a directory lists its TDs, and where it may tell of changes. */
export interface DirectoryAddress {
  readonly things: string;
  /** Sets of streams, each of which would tell of every change. The first set that opens is used. */
  readonly events: readonly (readonly EventStreamAddress[])[];
}

/** By the paths of the WoT Discovery API. `url` is the root, or the listing below it. */
export function directoryAt(url: string): DirectoryAddress {
  const root = url.replace(/\/(things|\.well-known\/wot)\/?(?=[?#]|$)/, '');
  const byType = EVENT_TYPES.map((type) => ({ url: below(root, `events/${type}`), type }));
  return { things: below(root, 'things'), events: [[{ url: below(root, 'events') }], byType] };
}

function namesThisMachine(url: string): boolean {
  const host = tryParseAddress(url)?.host ?? '';
  return host === 'localhost' || isLoopback(host) || isUnspecified(host);
}

/** By the forms of a directory's own TD, which was read at `url`. */
export function directoryDescribedBy(document: JsonObject, url: string): DirectoryAddress {
  const { normalise } = require('../../td/normalise') as typeof import('../../td/normalise');
  const { properties, events } = normalise(document, { url });
  const hrefOf = (forms: readonly Form[] = []): string | undefined => {
    const href = forms.find(({ scheme }) => /^(http|coap)/.test(scheme))?.href.replace(/\{[^{}]*\}/g, '');
    // Directories in containers tend to call themselves localhost.
    return href && namesThisMachine(href) && !namesThisMachine(url)
      ? href.replace(/^[^/]+\/\/[^/?#]+/, originOfUrl(url) ?? '')
      : href;
  };
  const things = hrefOf(properties.get('things')?.forms);
  if (!things)
    return directoryAt(typeof document.base === 'string' ? resolveUrl(document.base, url) : resolveUrl('/', url));
  const streams = EVENT_TYPES.flatMap((type) => {
    const name = type.replace(/_(.)/, (_match, letter: string) => letter.toUpperCase());
    const href = hrefOf(events.get(name)?.forms);
    return href ? [{ url: href, type }] : [];
  });
  const usual = directoryAt(things).events;
  return { things, events: streams.length === EVENT_TYPES.length ? [streams, ...usual] : usual };
}
