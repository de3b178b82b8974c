// From OPC UA values to those of a flow.
import {
  DataType,
  type DataValue,
  type ExpandedNodeId,
  type LocalizedText,
  type NodeId,
  type QualifiedName,
  type StatusCode,
  type Variant,
  VariantArrayType,
} from 'node-opcua-client';
import { isGood, statusError, UaError } from './errors';
import { joinNodeId, splitNodeId } from './href';
import type { UaNodes } from './nodes';
import { builtInOfField, fieldsOf, type StructureSchema } from './structures';

type NodeNames = Pick<UaNodes, 'textOf'>;

/** 1601, which stands for "no time" (OPC 10000-6, 5.2.2.5). */
const NO_TIME = Date.UTC(1601, 0, 2);

/** The shortest decimal that has these bits: 2.4, where the float holds 2.4000000953674316. */
function shortestFloat(exact: number): number {
  // Every decimal of up to six digits survives a float.
  for (let digits = 6; digits < 9; digits++) {
    const decimal = Number(exact.toPrecision(digits));
    if (Math.fround(decimal) === exact) return decimal;
  }
  return Number(exact.toPrecision(9));
}

/** The library has it in two halves. Beyond 2^53 it is text. */
function wideInteger([high, low]: readonly [number, number], isSigned: boolean): number | string {
  const bits = (BigInt(high >>> 0) << 32n) | BigInt(low >>> 0);
  const value = isSigned ? BigInt.asIntN(64, bits) : bits;
  return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
}

/** It may name its namespace and another server (OPC 10000-6, 5.2.2.10). */
function expandedNodeId(id: ExpandedNodeId, names: NodeNames): string {
  const text = names.textOf(id);
  const parts = splitNodeId(text);
  const local = id.namespaceUri && parts ? joinNodeId({ ...parts, namespace: id.namespaceUri }) : text;
  return id.serverIndex ? `svr=${id.serverIndex};${local}` : local;
}

function structure(value: object, names: NodeNames): unknown {
  const { schema } = value as { schema?: StructureSchema };
  if (value.constructor.name === 'OpaqueStructure' || !schema) {
    throw new UaError(
      'invalid-output',
      'the server does not say how this structure is encoded; use the variables of its members',
    );
  }
  const members = fieldsOf(schema).flatMap((field) => {
    const member = (value as Record<string, unknown>)[field.name];
    const type = builtInOfField(field);
    if (member === undefined) return [];
    const decoded = field.isArray ? items(type, member, names) : scalar(type, member, names);
    return [[field.originalName ?? field.name, decoded] as const];
  });
  return Object.fromEntries(members);
}

/** NaN is the pack's "no value", which a flow gets as null. */
function scalar(type: DataType, value: unknown, names: NodeNames): unknown {
  if (value === null || value === undefined) return type === DataType.String ? '' : NaN;
  switch (type) {
    case DataType.Float:
      return Number.isFinite(value) ? shortestFloat(value as number) : NaN;
    case DataType.Double:
      return Number.isFinite(value) ? value : NaN;
    case DataType.Int64:
    case DataType.UInt64:
      return wideInteger(value as [number, number], type === DataType.Int64);
    case DataType.DateTime:
      return (value as Date).getTime() > NO_TIME ? (value as Date).toISOString() : NaN;
    case DataType.NodeId:
      return names.textOf(value as NodeId);
    case DataType.ExpandedNodeId:
      return expandedNodeId(value as ExpandedNodeId, names);
    case DataType.StatusCode:
      return (value as StatusCode).name;
    case DataType.QualifiedName:
      return (value as QualifiedName).toString();
    case DataType.LocalizedText:
      return (value as LocalizedText).text ?? '';
    case DataType.ExtensionObject:
    case DataType.DiagnosticInfo:
      return structure(value, names);
    case DataType.DataValue:
      return decodeDataValue(value as DataValue, names);
    case DataType.Variant:
      return decodeVariant(value as Variant, names);
    case DataType.ByteString:
      // It is a view of the library's receive buffer.
      return Buffer.from(value as Buffer);
    default:
      return value instanceof Date ? scalar(DataType.DateTime, value, names) : value;
  }
}

function items(type: DataType, values: unknown, names: NodeNames): unknown[] {
  return Array.from((values ?? []) as ArrayLike<unknown>, (item) => scalar(type, item, names));
}

/** The last dimension varies fastest (OPC 10000-6, 5.2.2.16). */
function nested(flat: unknown[], [length = 0, ...inner]: readonly number[]): unknown[] {
  if (inner.length === 0 || flat.length === 0) return flat;
  const size = flat.length / length;
  return Array.from({ length }, (_, index) => nested(flat.slice(index * size, (index + 1) * size), inner));
}

export function decodeVariant({ dataType, arrayType, value, dimensions }: Variant, names: NodeNames): unknown {
  if (arrayType === VariantArrayType.Scalar) return scalar(dataType, value, names);
  return nested(items(dataType, value, names), dimensions ?? []);
}

/** A bad status can come with a value that looks right, so it is checked first. */
export function decodeDataValue({ statusCode, value }: DataValue, names: NodeNames): unknown {
  if (!isGood(statusCode)) throw statusError(statusCode);
  return decodeVariant(value, names);
}
