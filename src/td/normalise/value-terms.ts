// Terms that change what a value means. Each is applied or refused by name, wherever the TD puts it.
import { findTranslator } from '../../api/hooks';
import { isObject, type JsonObject } from '../../support/json';
import type { DataSchema, ExpandTerm } from '../thing';
import { quote } from './findings';
import { innerSchemasOf } from './schemas';
import { currentName, currentTerms } from './terms';

const SCALING = ['tw:scale', 'tw:offset', 'modv:multiplier', 'map:valueMapping'];

/** These belong on a form. On an affordance, they stand for each of its forms. */
const FORM_TERMS = new Set([
  ...[...SCALING, 'tw:missing', 'tw:values', 'tw:pointer', 'tw:variable', 'tw:payload', 'tw:error'],
  ...['tw:addressOffset', 'tw:scaleFactor', 'modv:type', 'modv:mostSignificantByte', 'modv:mostSignificantWord'],
]);

/** Our terms that leave a value as it is. */
const NEUTRAL = new Set([
  ...['tw:category', 'tw:broadcast', 'tw:prompt', 'tw:ignore', 'tw:availability', 'tw:volatile'],
  ...['tw:resource', 'tw:member', 'tw:byName', 'tw:supersededBy', 'tw:modifier', 'tw:context', 'tw:step'],
  ...['tw:maxGap', 'tw:maxQuantity'],
]);

/** The Modbus binding has no such terms, so authors make them up. */
const MODBUS_ARITHMETIC =
  /^modv:.*(scal|factor|multipl|divi[sd]|gain|.offset|decimals|precision|exponent|formula|transform|mapping|swap|endian|(byte|word).?order|mask|shift|signed)|^modv:bit/i;
/** The same on a form in any other vocabulary, such as the LoRaWAN binding's `lorav:multiplier`. */
const ARITHMETIC =
  /(^|[:#/])(scale|scaling|(scale|scaling)?_?factor|multiplier|divisor|valueMapping|bit(Offset|Length|Mask))$/i;

function isUnknown(name: string): boolean {
  if (!name.includes(':') || FORM_TERMS.has(name) || NEUTRAL.has(name)) return false;
  return (/^(tw|map):/.test(name) || MODBUS_ARITHMETIC.test(name)) && !findTranslator((term) => term === name);
}

/** Outside a form, `tw:` and `map:` may well be the prefixes of someone else's annotations. */
function isUnknownAnnotation(written: string, expand: ExpandTerm): boolean {
  if (!isUnknown(currentName(written, expand))) return false;
  const iri = expand(written);
  return !/^(tw|map):/.test(written) || iri === written || /thingwire|mapping/i.test(iri);
}

function unknownTerm(name: string): string {
  return `the term ${quote(name)} may change what the value means, and this pack cannot apply it; remove it, or use tw:scale, tw:offset, tw:values or tw:missing`;
}

function misplaced(name: string, place: string): string {
  return `the term ${quote(name)} cannot be applied ${place}; move it to the form`;
}

/** Many affordances may share one large schema. */
const innerFaults = new WeakMap<DataSchema, string | undefined>();

function faultIn(schema: DataSchema, expand: ExpandTerm, affordance: JsonObject = {}): string | undefined {
  for (const written of Object.keys(schema)) {
    if (!currentName(written, expand).includes(':')) continue;
    if (isUnknownAnnotation(written, expand)) return unknownTerm(written);
    if (FORM_TERMS.has(currentName(written, expand)) && affordance[written] !== schema[written]) {
      return misplaced(written, 'within a data schema');
    }
  }
  if (!innerFaults.has(schema)) {
    const faults = innerSchemasOf(schema).map((inner) => faultIn(inner, expand));
    innerFaults.set(schema, faults.find(Boolean));
  }
  return innerFaults.get(schema);
}

/** Why no form of an affordance can be used. Its `schemas` may repeat the members of its `source`. */
export function faultOutsideForms(
  source: JsonObject,
  schemas: readonly (DataSchema | undefined)[],
  expand: ExpandTerm,
): string | undefined {
  const unknown = Object.keys(source).find((written) => isUnknownAnnotation(written, expand));
  if (unknown !== undefined) return unknownTerm(unknown);
  return schemas.map((schema) => schema && faultIn(schema, expand, source)).find(Boolean);
}

/** Why no affordance of a Thing can be used. */
export function faultOfThing(document: JsonObject, expand: ExpandTerm): string | undefined {
  const term = Object.keys(document).find((written) => FORM_TERMS.has(currentName(written, expand)));
  return term && misplaced(term, 'to a whole Thing');
}

/** The terms on an affordance that stand for each of its forms. */
export function inheritedTermsOf(affordance: JsonObject, expand: ExpandTerm): JsonObject {
  const own = Object.entries(affordance).filter(([written]) => FORM_TERMS.has(currentName(written, expand)));
  return currentTerms(Object.fromEntries(own), expand);
}

/** A form's own terms win, and a scale of its own replaces the affordance's in any spelling. */
export function withInherited(terms: JsonObject, inherited: JsonObject): JsonObject {
  const scales = ['tw:scale', 'modv:multiplier', 'map:valueMapping'].some((name) => terms[name] !== undefined);
  const isReplaced = (name: string): boolean =>
    scales && SCALING.includes(name) && (name !== 'tw:offset' || terms['map:valueMapping'] !== undefined);
  const added = Object.entries(inherited).filter(([name]) => !isReplaced(name));
  return added.length > 0 ? { ...Object.fromEntries(added), ...terms } : terms;
}

/** Why a form cannot be used, where it has a term that would otherwise be ignored. */
export function unknownTermIn(terms: JsonObject): string | undefined {
  const name = Object.keys(terms).find((name) => isUnknown(name) || (!FORM_TERMS.has(name) && ARITHMETIC.test(name)));
  if (name !== undefined) return unknownTerm(name);
  const { response } = terms;
  const nested = isObject(response) && Object.keys(response).find((name) => FORM_TERMS.has(name) || isUnknown(name));
  return nested ? misplaced(nested, 'within "response"') : undefined;
}
