import { codecFor } from '../../codecs/codecs';
import { affordancesOf, isFollowedWithAll, offersOf } from '../../consumer/offers';
import { choicesOf } from '../../schema/enumerations';
import { numberTypeOf } from '../../schema/number-types';
import { rulesFor } from '../../schema/rules';
import { deviceScaleOf, standardScaleOf } from '../../schema/standard-units';
import { asText, isObject, toArray } from '../../support/json';
import { valueAt } from '../../support/json-pointer';
import { symbolOf } from '../../support/units';
import { CONTAINERS } from '../../td/layout';
import type { Affordance, DataSchema, Form, Thing } from '../../td/thing';
import type { AffordanceInfo, ThingInfo, ValueInfo } from '../thing-handle';

/** By its bounds, or without a lower one by a signed machine type. A plain number or a float says nothing. */
function isSigned(schema: DataSchema, type: unknown, forms: readonly Form[]): boolean {
  const variants = [schema, ...[schema.oneOf, schema.anyOf, schema.allOf].flatMap(toArray).filter(isObject)];
  const bounds = (...keywords: string[]): number[] =>
    variants
      .flatMap((variant) => keywords.map((keyword) => variant[keyword]))
      .filter((bound) => typeof bound === 'number');
  const lower = bounds('minimum', 'exclusiveMinimum');
  if (lower.length > 0) return lower.some((bound) => bound < 0);
  if (numberTypeOf(type)?.kind === 'int') return true;
  const isSignedOnWire = ({ terms, contentType }: Form): boolean =>
    numberTypeOf(terms['modv:type'])?.kind === 'int' || /;\s*signed=true/i.test(contentType);
  return bounds('maximum', 'exclusiveMaximum').some((bound) => bound <= 0) || forms.some(isSignedOnWire);
}

/** `forms` are those that carry this value alone, and may name its type on the wire. */
function valueInfo(thing: Thing, schema: DataSchema, forms: readonly Form[] = []): ValueInfo {
  const type = toArray(schema.type).find((each) => each !== 'null');
  const unit = asText(schema.unit);
  const isOpaque = forms.length > 0 && forms.every((form) => codecFor(form.contentType, schema).binary);
  return {
    schema,
    unit: unit ? symbolOf(unit) : undefined,
    choices: choicesOf(schema, thing),
    range: deviceScaleOf(schema, thing),
    get members() {
      const members = isObject(schema.properties) ? Object.entries(schema.properties) : [];
      return new Map(members.flatMap(([name, part]) => (isObject(part) ? [[name, valueInfo(thing, part)]] : [])));
    },
    isBinary: isOpaque && (type === undefined || type === 'string'),
    isNumeric: type === 'number' || type === 'integer' || numberTypeOf(type) !== undefined,
    isSigned: isSigned(schema, type, forms),
    accepts: (value) => rulesFor(schema, thing).checkOutgoing(value) === undefined,
  };
}

function valueOf(thing: Thing, affordance: Affordance): ValueInfo | undefined {
  if (affordance.kind === 'property') return valueInfo(thing, affordance.schema, affordance.forms);
  const schema = affordance.kind === 'action' ? affordance.input : affordance.data;
  return schema && valueInfo(thing, schema);
}

function categoryOf({ document }: Thing, affordance: Affordance): AffordanceInfo['category'] {
  const { kind, name } = affordance;
  const category =
    kind === 'property' ? affordance.schema['tw:category'] : valueAt(document, [CONTAINERS[kind], name, 'tw:category']);
  return category === 'config' || category === 'diagnostic' ? category : undefined;
}

/** `protocol` is the field of a wot-thing. */
export function thingInfo(thing: Thing, protocol: string): ThingInfo {
  const affordances = affordancesOf(thing).map((affordance): AffordanceInfo => {
    const { kind, name, title, types, forms } = affordance;
    const scale = affordance.kind === 'property' ? standardScaleOf(thing, affordance) : undefined;
    const offers = offersOf(thing, affordance, protocol);
    return {
      kind,
      name,
      title,
      types,
      category: categoryOf(thing, affordance),
      isListed: isFollowedWithAll(thing, affordance),
      resource: asText(forms[0]?.terms['tw:resource']),
      member: asText(forms[0]?.terms['tw:member']),
      standardScale: typeof scale === 'string' ? undefined : scale,
      canWatch: offers.some(({ verb }) => verb === 'observe' || verb === 'subscribe'),
      canCommand: offers.some(({ verb }) => verb === 'write' || verb === 'invoke'),
      isPolled: offers.some(({ polled }) => polled),
      value: valueOf(thing, affordance),
    };
  });
  return { id: thing.id, title: thing.title, types: thing.types, document: thing.document, affordances };
}
