// The discovered Things, as a light list and in detail.
import { setImmediate as yieldToOthers } from 'node:timers/promises';
import type { KnownThing, KnownThings } from '../../src/discovery/known-thing';
import { asText, getMember, toArray } from '../../src/support/json';
import { affordanceEntries } from '../../src/td/layout';
import type { Thing } from '../../src/td/thing';
import { holdsSecret } from '../runtime/hidden-secrets';
import { deviceFactsOf } from './device-terms';
import type { AdminRequest } from './route';
import { localText } from './schema-view';
import { thingView } from './thing-view';
import type { KnownThingView, ThingSummary } from './view-model';

const LONGEST = { title: 200, keywords: 2000 };
/** The ms of work after which the event loop is yielded. */
const SLICE = 20;

/** Maps a list of any length without holding up the event loop. */
export async function mapInSlices<From, To>(items: Iterable<From>, map: (item: From) => To): Promise<To[]> {
  const results: To[] = [];
  let sliceStart = performance.now();
  for (const item of items) {
    results.push(map(item));
    if (performance.now() - sliceStart < SLICE) continue;
    await yieldToOthers();
    sliceStart = performance.now();
  }
  return results;
}

/** Undefined for a TD that is over a limit. */
export function thingOf(known: KnownThing): Thing | undefined {
  try {
    return known.thing;
  } catch {
    return undefined;
  }
}

function sourcesOf({ source, sources }: KnownThing): string[] {
  return [...new Set([source, ...sources])];
}

function summaryOf(known: KnownThing, language: string | undefined): ThingSummary {
  const { id, url, document, available, asleep } = known;
  const facts = deviceFactsOf(document);
  const wordsOf = (part: unknown): unknown[] => [getMember(part, 'title'), ...toArray(getMember(part, '@type'))];
  const words = [
    facts.area,
    ...wordsOf(document),
    ...affordanceEntries(document).flatMap(({ name, source }) => [name, ...wordsOf(source)]),
  ];
  const keywords = new Set(words.flatMap((word) => asText(word)?.toLowerCase() ?? []));
  return {
    id,
    title: (localText(document, 'title', language) ?? known.title).slice(0, LONGEST.title),
    url,
    sources: sourcesOf(known),
    available,
    asleep,
    ...facts,
    keywords: [...keywords].join(' ').slice(0, LONGEST.keywords),
  };
}

/** The TD and URL to save in the flow. If either holds a secret, neither is saved and the node uses the id. */
function copyOf({ document, url }: KnownThing): { td?: string; url?: string } {
  const td = JSON.stringify(document, null, 2);
  return holdsSecret(td) || holdsSecret(url) ? {} : { td, url };
}

function viewOf(known: KnownThing, language: string | undefined): KnownThingView | undefined {
  const thing = thingOf(known);
  const sources = sourcesOf(known);
  // mDNS and the sources of settings.js have no node to refer to.
  const source = sources.find((id) => !/^(mdns$|settings:)/.test(id));
  const fields = { ...copyOf(known), thingId: known.id, source };
  return thing && { view: thingView(thing, language), fields, sources };
}

function named(things: KnownThings, ids: unknown): (KnownThing | undefined)[] {
  return toArray(ids).map((id) => things.get(asText(id) ?? ''));
}

/** All Things, or those among `ids` that are still known. */
export function listThings(things: KnownThings, { body, language }: AdminRequest): Promise<ThingSummary[]> {
  const wanted = body.ids === undefined ? [...things.all()] : named(things, body.ids).flatMap((known) => known ?? []);
  return mapInSlices(wanted, (known) => summaryOf(known, language));
}

/** One answer for each of `ids`. */
export function detailThings(
  things: KnownThings,
  { body, language }: AdminRequest,
): Promise<(KnownThingView | undefined)[]> {
  return mapInSlices(named(things, body.ids), (known) => known && viewOf(known, language));
}
