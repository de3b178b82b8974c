// WebThings describe themselves with links. These are the forms that the links stand for.
import { asText, isObject, type JsonObject } from '../../support/json';
import { formatPointer } from '../../support/json-pointer';
import { hasWebThingsContext } from '../context';
import type { AffordanceEntry, Path } from '../layout';
import { formSourcesOf, type FormSource } from './forms';

const THING_OPS = new Map([
  ['properties', 'readallproperties'],
  ['actions', 'queryallactions'],
  ['events', 'readallpastevents'],
]);

interface WebThingLink {
  readonly href: string;
  readonly rel: string | undefined;
  readonly path: Path;
}

function linksOf(holder: unknown, path: Path): WebThingLink[] {
  return formSourcesOf(holder, path, 'links').flatMap(({ source, path: at }) =>
    isObject(source) && typeof source.href === 'string' ? { href: source.href, rel: asText(source.rel), path: at } : [],
  );
}

/** The links of an affordance without forms. The oldest WebThings have a bare `href` instead. */
function legacyLinksOf({ kind, source, path }: AffordanceEntry): WebThingLink[] {
  if (!isObject(source) || formSourcesOf(source, path).length > 0) return [];
  const links = linksOf(source, path).filter(({ rel }) => rel === undefined || rel === kind);
  return links.length === 0 && typeof source.href === 'string' ? [{ href: source.href, rel: kind, path }] : links;
}

export function legacyFormsOf(entry: AffordanceEntry): FormSource[] {
  const pointer = formatPointer([entry.name]);
  const forms = {
    property: [{ 'tw:pointer': pointer }],
    action: [
      { op: 'invokeaction', 'tw:pointer': { wrap: `${pointer}/input`, unwrap: pointer } },
      { op: ['queryaction', 'cancelaction'], 'tw:pointer': { unwrap: pointer } },
    ],
    event: [{ op: 'readpastevents' }],
  }[entry.kind];
  return legacyLinksOf(entry).flatMap(({ href, path }) => forms.map((form) => ({ source: { href, ...form }, path })));
}

export interface WebThing {
  /** The Thing-level forms of a legacy WebThing. */
  readonly forms: readonly FormSource[];
  /** The forms by which its socket pushes every property and event. */
  readonly socket: Readonly<Record<'property' | 'event', readonly FormSource[]>>;
}

/** Undefined for any other TD, whose links mean something else. */
export function readWebThing(document: JsonObject, entries: readonly AffordanceEntry[]): WebThing | undefined {
  const isLegacy = entries.some((entry) => legacyLinksOf(entry).length > 0);
  if (!isLegacy && !hasWebThingsContext(document)) return undefined;
  const links = linksOf(document, []);
  const hasForms = [document, ...entries.map(({ source }) => source)].some(
    (holder) => formSourcesOf(holder, []).length,
  );
  const forms = (isLegacy || !hasForms) && document.forms === undefined ? links.flatMap(thingFormOf) : [];
  const sockets = links.filter(({ rel, href }) => rel === 'alternate' && /^wss?:/i.test(href));
  const socketForms = (op: readonly string[]): FormSource[] =>
    sockets.map(({ href, path }) => ({ source: { href, op, subprotocol: 'webthing' }, path }));
  return {
    forms,
    socket: {
      property: socketForms(['observeproperty', 'unobserveproperty']),
      event: socketForms(['subscribeevent', 'unsubscribeevent']),
    },
  };
}

function thingFormOf({ href, rel, path }: WebThingLink): FormSource[] {
  const op = THING_OPS.get(rel ?? '');
  return op ? [{ source: { href, op }, path }] : [];
}

/** At the bare href of an event, a gateway answers at once with its log: that is no long poll. */
export function asEventLog({ source, path }: FormSource): FormSource {
  const isBare =
    isObject(source) && Object.keys(source).length === 1 && /\/events\/[^/]+$/.test(asText(source.href) ?? '');
  return { source: isBare ? { ...source, op: 'readpastevents' } : source, path };
}
