// The `tw:` terms by which a TD tells the editor about its device. Any TD may have them, with any value.
import { asText, getMember, type JsonObject, toArray } from '../../src/support/json';
import { CONTAINERS } from '../../src/td/layout';
import type { Affordance, Thing } from '../../src/td/thing';
import type { AffordanceView, DeviceFacts } from './view-model';

const LONGEST_TEXT = 200;
const MOST_TEXTS = 100;

function textOf(value: unknown): string | undefined {
  return asText(value)?.slice(0, LONGEST_TEXT) || undefined;
}

export function textsOf(document: JsonObject, term: string): string[] | undefined {
  const texts = toArray(document[term])
    .slice(0, MOST_TEXTS)
    .flatMap((each) => textOf(each) ?? []);
  return texts.length > 0 ? texts : undefined;
}

export function deviceFactsOf(document: JsonObject): DeviceFacts {
  const [area, via, device] = ['tw:area', 'tw:via', 'tw:device'].map((term) => textOf(document[term]));
  return { area, via, device, identifiers: textsOf(document, 'tw:identifiers') };
}

/** Undefined for an affordance that belongs in the palette. */
export function categoryOf(
  { document }: Thing,
  { kind, name, supersededBy = name }: Affordance,
): AffordanceView['category'] {
  const siblings = document[CONTAINERS[kind]];
  if (supersededBy !== name && getMember(siblings, supersededBy) !== undefined) return 'superseded';
  const category = getMember(getMember(siblings, name), 'tw:category');
  return category === 'config' || category === 'diagnostic' ? category : undefined;
}
