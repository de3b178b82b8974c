// From the values of a flow to OPC UA's exact types. The library would round or wrap what does not fit.
import {
  coerceQualifiedName,
  DataType,
  type ExtensionObject,
  LocalizedText,
  type NodeId,
  StatusCodes,
  Variant,
  VariantArrayType,
} from 'node-opcua-client';
import { invalidInput } from './errors';
import { INTEGER_RANGES } from './integers';
import { isRecord } from './json';
import type { UaNodes, ValueType } from './nodes';
import { builtInOfField, fieldsOf, type StructureSchema, type StructureType } from './structures';

/** What encoding needs to know of the server. */
export interface Encoding {
  readonly nodes: Pick<UaNodes, 'parse'>;
  /** For a type that is a structure. */
  readonly structure?: StructureType | undefined;
}

const NUMBER = /^\s*[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?\s*$/i;
const GUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;
const BASE64 = /^(?:[A-Z\d+/]{4})*(?:[A-Z\d+/]{2}==|[A-Z\d+/]{3}=)?$/i;
const RFC_3339 = /^\d{4}-\d\d-\d\dT\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)$/i;
/** OPC 10000-6, 5.2.2.5. */
const NO_TIME = '1601-01-01T00:00:00Z';
/** The abstract types Integer and UInteger. */
const [ANY_INTEGER, ANY_UNSIGNED] = [27, 28];

function integer(type: DataType, value: unknown, subject: string): unknown {
  const [least, most] = INTEGER_RANGES.get(type)!;
  const isWhole =
    typeof value === 'bigint' ||
    Number.isSafeInteger(value) ||
    (typeof value === 'string' && /^\s*-?\d+\s*$/.test(value));
  const whole = isWhole ? BigInt(value as string) : undefined;
  if (whole === undefined || whole < least || whole > most) {
    const advice = most > 2n ** 53n ? ', and text beyond 2^53' : '';
    throw invalidInput(
      `${subject} is a ${DataType[type]}, so it must be a whole number from ${least} to ${most}${advice}`,
    );
  }
  if (type !== DataType.Int64 && type !== DataType.UInt64) return Number(whole);
  const bits = BigInt.asUintN(64, whole);
  return [Number(bits >> 32n), Number(bits & 0xffffffffn)];
}

/** `Date` would take 30 February for a day in March. */
function isTimeText(text = ''): boolean {
  return RFC_3339.test(text) && new Date(text.slice(0, 10)).getUTCDate() === Number(text.slice(8, 10));
}

/** Undefined for a value that the type cannot hold. */
function simple(type: DataType, value: unknown, { nodes }: Encoding): unknown {
  const text = typeof value === 'string' ? value : undefined;
  switch (type) {
    case DataType.Boolean:
      if (value === 'true' || value === 'false') return value === 'true';
      return typeof value === 'boolean' ? value : undefined;
    case DataType.Float:
    case DataType.Double: {
      const number =
        typeof value === 'number' || typeof value === 'bigint' || NUMBER.test(text ?? '') ? Number(value) : NaN;
      return Number.isFinite(type === DataType.Float ? Math.fround(number) : number) ? number : undefined;
    }
    case DataType.String:
    case DataType.XmlElement:
      return typeof value === 'number' || typeof value === 'bigint' ? String(value) : text;
    case DataType.DateTime: {
      const isTime = value instanceof Date || typeof value === 'number' || isTimeText(text);
      const date = new Date(isTime ? (value as string) : NaN);
      return date.getUTCFullYear() >= 1601 && date.getUTCFullYear() <= 9999 ? date : undefined;
    }
    case DataType.Guid:
      return GUID.test(text ?? '') ? text : undefined;
    case DataType.ByteString:
      if (Buffer.isBuffer(value)) return value;
      return text !== undefined && BASE64.test(text) ? Buffer.from(text, 'base64') : undefined;
    case DataType.NodeId:
      return nodes.parse(text ?? '');
    case DataType.StatusCode:
      return /^(Good|Uncertain|Bad)/.test(text ?? '') ? StatusCodes[text as 'Good'] : undefined;
    case DataType.QualifiedName:
      return text === undefined ? undefined : coerceQualifiedName(text);
    case DataType.LocalizedText:
      return text === undefined ? undefined : new LocalizedText({ text });
    default:
      return undefined;
  }
}

const EXPECTED: Partial<Record<DataType, string>> = {
  [DataType.Boolean]: 'true or false',
  [DataType.Float]: 'a number within its range',
  [DataType.Double]: 'a number',
  [DataType.String]: 'text',
  [DataType.XmlElement]: 'text',
  [DataType.DateTime]: 'a time such as 2026-01-31T12:00:00Z',
  [DataType.Guid]: 'text such as 72962b91-fa75-4ae6-8d28-b404dc7daf63',
  [DataType.ByteString]: 'a Buffer, or base64',
  [DataType.NodeId]: 'a node id of this server',
  [DataType.StatusCode]: 'the name of a status',
  [DataType.QualifiedName]: 'text',
  [DataType.LocalizedText]: 'text',
};

/** A missing member is refused, since the whole structure is written and it would become 0. */
function members(schema: StructureSchema | undefined, value: unknown, encoding: Encoding, subject: string): object {
  const fields = fieldsOf(schema);
  const names = fields.map(({ originalName, name }) => originalName ?? name);
  const wrong = (): Error => invalidInput(`${subject} must be an object with the members ${names.join(', ')}`);
  if (fields.length === 0)
    throw invalidInput(`${subject} is a structure whose members the server does not tell, so it cannot be written`);
  if (!isRecord(value) || Object.keys(value).some((name) => !names.includes(name))) throw wrong();
  if (fields.some(({ switchValue }) => switchValue !== undefined) && Object.keys(value).length !== 1)
    throw invalidInput(`${subject} must be an object with one of the members ${names.join(', ')}`);
  const entries = fields.flatMap((field, index) => {
    const [name, type] = [names[index]!, builtInOfField(field)];
    const member = Object.hasOwn(value, name) ? value[name] : undefined;
    if (member === undefined && (field.switchBit ?? field.switchValue) !== undefined) return [];
    if (member === undefined) throw wrong();
    const path = `the member ${name}`;
    const one = (item: unknown): unknown => {
      if (type === DataType.ExtensionObject) return members(field.schema, item, encoding, path);
      // A structure that was read with no time in it can be written back.
      return type === DataType.DateTime && item === null ? new Date(NO_TIME) : scalar(type, item, encoding, path);
    };
    if (field.isArray && !Array.isArray(member)) throw invalidInput(`${path} must be an array`);
    return [[field.name, field.isArray ? (member as unknown[]).map(one) : one(member)] as const];
  });
  return Object.fromEntries(entries);
}

function structureFrom(value: unknown, encoding: Encoding, subject: string): ExtensionObject {
  const fields = members(encoding.structure?.schema, value, encoding, subject);
  try {
    const structure = new encoding.structure!(fields);
    // The library copies and encodes it while sending, where a failure would end the session that others share.
    new Variant({ dataType: DataType.ExtensionObject, value: structure }).clone().binaryStoreSize();
    return structure;
  } catch {
    throw invalidInput(`${subject} cannot be encoded as its structure; write the variables of its members`);
  }
}

function scalar(type: DataType, value: unknown, encoding: Encoding, subject: string): unknown {
  if (INTEGER_RANGES.has(type)) return integer(type, value, subject);
  if (type === DataType.ExtensionObject) return structureFrom(value, encoding, subject);
  if (type === DataType.Variant)
    return encodeVariant({ builtIn: likelyType(value), rank: -2 }, value, encoding, subject);
  const encoded = simple(type, value, encoding);
  if (encoded !== undefined) return encoded;
  const rule = EXPECTED[type] ? `so it must be ${EXPECTED[type]}` : 'which the pack cannot write';
  throw invalidInput(`${subject} is a ${DataType[type]}, ${rule}`);
}

/** For a variable or an argument of an abstract type, which takes any of several. */
export function likelyType(value: unknown, abstract?: NodeId): DataType {
  if (Array.isArray(value)) return likelyType(value[0], abstract);
  if (abstract?.value === ANY_UNSIGNED) return DataType.UInt64;
  if (abstract?.value === ANY_INTEGER || typeof value === 'bigint') return DataType.Int64;
  if (Buffer.isBuffer(value)) return DataType.ByteString;
  if (typeof value === 'boolean') return DataType.Boolean;
  return typeof value === 'number' ? DataType.Double : DataType.String;
}

function dimensionsOf(value: unknown): number[] {
  return Array.isArray(value) ? [value.length, ...dimensionsOf(value[0])] : [];
}

function isShaped(value: unknown, [length, ...inner]: readonly number[]): boolean {
  if (!Array.isArray(value)) return length === undefined;
  return value.length === length && value.every((item) => isShaped(item, inner));
}

export function encodeVariant(
  { builtIn: dataType, rank }: Omit<ValueType, 'id'>,
  given: unknown,
  encoding: Encoding,
  subject: string,
): Variant {
  const value = dataType === DataType.Byte && Buffer.isBuffer(given) ? [...given] : given;
  const dimensions = dimensionsOf(value);
  const depth = dimensions.length;
  const fits = rank > 0 ? depth === rank : { [-1]: depth === 0, [-3]: depth <= 1, 0: depth > 0 }[rank];
  if (fits === false || !isShaped(value, dimensions)) {
    const shape = rank > 1 ? `${rank} levels of arrays, with equal lengths on each` : 'an array';
    throw invalidInput(`${subject} must be ${rank === -1 ? 'a single value, and no array' : shape}`);
  }
  const one = (item: unknown): unknown => scalar(dataType, item, encoding, subject);
  if (depth === 0) return new Variant({ dataType, arrayType: VariantArrayType.Scalar, value: one(value) });
  const flat = (value as unknown[]).flat(depth - 1).map(one);
  if (depth === 1) return new Variant({ dataType, arrayType: VariantArrayType.Array, value: flat });
  return new Variant({ dataType, arrayType: VariantArrayType.Matrix, dimensions, value: flat });
}
