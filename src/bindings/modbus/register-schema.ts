// Works out the machine type of a value in registers from `modv:type`, the data schema and the quantity.
import { countIn, fieldOf, typeOf } from '../../codecs/binary-fields';
import { boundsOf } from '../../codecs/wire-schema';
import { numberTypeOf } from '../../schema/number-types';
import { isObject } from '../../support/json';
import type { DataSchema } from '../../td/thing';
import { badForm } from './location';

/** Bits. */
export const REGISTER = 16;
/** Of `xsd:int` and `xsd:float`. */
const USUAL_WIDTH = 32;
const PLAIN_TYPES = new Map([
  ['integer', 'integer'],
  ['decimal', 'number'],
  ['number', 'number'],
  ['boolean', 'boolean'],
  ['string', 'string'],
]);

/** A schema from which a binary layout can be made. `space` is in bits, where the form gives it. */
export function registerSchema(
  schema: DataSchema,
  declared: string | undefined,
  space: number | undefined,
): DataSchema {
  const isUntyped = declared === undefined && schema.type === undefined && !fieldOf(schema, undefined);
  if (typeOf(schema) === 'array' || (isUntyped && space !== undefined && space > REGISTER)) {
    return arraySchema(schema, declared, space);
  }
  return typeOf(schema) === 'object' && fieldOf(schema, undefined) ? schema : scalarSchema(schema, declared, space);
}

/** The bits of a machine type. */
export function widthOf(declared: string | undefined): number | undefined {
  const type = numberTypeOf(declared);
  return type && (type.bits ?? USUAL_WIDTH);
}

function arraySchema(schema: DataSchema, declared: string | undefined, space: number | undefined): DataSchema {
  const count = countIn(schema.maxItems) || undefined;
  const isFixed = space && count && count === countIn(schema.minItems) && space % count === 0;
  const given = isObject(schema.items) ? schema.items : {};
  const item = registerSchema(given, declared, isFixed ? space / count : undefined);
  const bits = fieldOf(item, undefined)?.bits ?? (isFixed ? space / count : REGISTER);
  return { type: 'array', items: { ...item, 'ex:bitLength': bits }, 'ex:bitLength': space ?? (count ?? 1) * bits };
}

function scalarSchema(schema: DataSchema, declared: string | undefined, space: number | undefined): DataSchema {
  const type = declared === undefined ? (typeOf(schema) ?? 'integer') : typeNamed(declared);
  const given = countIn(schema['ex:bitLength']) || undefined;
  const machineType = numberTypeOf(type);
  if (machineType) {
    // A plain `int` may be meant for one register, but a plain `float` never is.
    const usual = machineType.kind === 'float' ? USUAL_WIDTH : Math.min(space ?? USUAL_WIDTH, USUAL_WIDTH);
    return { ...schema, type, 'ex:bitLength': given ?? machineType.bits ?? usual };
  }
  if (type === 'string') {
    return { ...schema, type, 'ex:bitLength': given ?? (space ? undefined : (countIn(schema.maxLength) ?? 2) * 8) };
  }
  // Devices keep whole numbers in a single register, and TDs call those `number` too.
  const isWhole = type === 'integer' || (type === 'number' && (given ?? space ?? REGISTER) < USUAL_WIDTH);
  if (!isWhole) return { ...schema, type };
  return { ...schema, type: (boundsOf(schema).lower ?? -1) >= 0 ? 'uint' : 'integer' };
}

function typeNamed(declared: string): string {
  const type = numberTypeOf(declared) ? declared : PLAIN_TYPES.get(declared.toLowerCase().replace(/^xsd:/, ''));
  if (type) return type;
  throw badForm(`modv:type ${JSON.stringify(declared)} is unknown; use one such as xsd:short or xsd:float`);
}
