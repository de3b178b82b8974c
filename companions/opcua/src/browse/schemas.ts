// The data schema of a variable or an argument, to match what decode.ts gives.
import type { DataSchema } from '@thingwire/node-red-wot';
import { DataType, type LocalizedText, type NodeId } from 'node-opcua-client';
import { decodeVariant } from '../decode';
import { INTEGER_RANGES } from '../integers';
import { isRecord, listOf } from '../json';
import type { ValueType } from '../nodes';
import type { UaSession } from '../session';
import { builtInOfField, fieldsOf, type StructureSchema } from '../structures';

/** The values of a variable's properties, by browse name. */
export type VariableFacts = Readonly<Record<string, unknown>>;

export const FACT_NAMES = new Set([
  'EngineeringUnits',
  'EURange',
  'EnumStrings',
  'EnumValues',
  'TrueState',
  'FalseState',
]);

/** A structure may contain itself. */
const DEEPEST_MEMBER = 3;

const SIMPLE: Partial<Record<DataType, DataSchema>> = {
  [DataType.Boolean]: { type: 'boolean' },
  [DataType.Float]: { type: 'number' },
  [DataType.Double]: { type: 'number' },
  [DataType.DateTime]: { type: 'string', format: 'date-time' },
  // A Buffer, and an abstract type.
  [DataType.ByteString]: {},
  [DataType.Variant]: {},
  [DataType.DataValue]: {},
  [DataType.DiagnosticInfo]: {},
};

/** The WebThings types whose unit is this one of UNECE Recommendation 20. */
const TYPES_BY_UNIT = new Map([
  ['CEL', 'TemperatureProperty'],
  ['VLT', 'VoltageProperty'],
  ['AMP', 'CurrentProperty'],
  ['WTT', 'InstantaneousPowerProperty'],
  ['HTZ', 'FrequencyProperty'],
]);

/** A member of a standard structure, whose name the library may start in lower case. */
function fieldOf(value: unknown, name: string): unknown {
  return isRecord(value) ? Object.entries(value).find(([key]) => key.toLowerCase() === name)?.[1] : undefined;
}

export async function factAt({ services, nodes }: UaSession, id: NodeId): Promise<unknown> {
  try {
    return decodeVariant((await services.read(id)).value, nodes);
  } catch (error) {
    if (services.connection.failure) throw error;
    return undefined;
  }
}

function choicesIn({ EnumStrings, EnumValues }: VariableFacts): DataSchema[] {
  const byValue = listOf(EnumValues).map((each) => ({
    const: fieldOf(each, 'value'),
    title: fieldOf(each, 'displayname'),
  }));
  const byIndex = listOf(EnumStrings).map((title, index) => ({ const: index, title }));
  return (byValue.length > 0 ? byValue : byIndex).filter((each) => Number.isInteger(each.const) && each.title);
}

function factsOfEnumeration(session: UaSession, dataType: NodeId): Promise<VariableFacts> {
  return session.nodes.cached(`choices ${dataType.toString()}`, async () => {
    const factOf = async (name: string): Promise<unknown> => {
      const id = await session.nodes.follow(dataType, `.${name}`);
      return id && factAt(session, id);
    };
    const [EnumStrings, EnumValues] = await Promise.all(['EnumStrings', 'EnumValues'].map(factOf));
    return { EnumStrings, EnumValues };
  });
}

function itemSchemaOf(builtIn: DataType, facts: VariableFacts): DataSchema {
  const [least, most] = INTEGER_RANGES.get(builtIn) ?? [];
  const { TrueState, FalseState, EURange } = facts;
  const choices = choicesIn(facts);
  if (least !== undefined && choices.length > 0) return { type: 'integer', oneOf: choices };
  if (builtIn === DataType.Boolean && TrueState && FalseState) {
    return {
      type: 'boolean',
      oneOf: [
        { const: false, title: FalseState },
        { const: true, title: TrueState },
      ],
    };
  }
  const schema = least === undefined ? (SIMPLE[builtIn] ?? { type: 'string' }) : { type: 'integer' };
  const safe = (limit: bigint | undefined): number | undefined =>
    Number.isSafeInteger(Number(limit)) ? Number(limit) : undefined;
  const [low, high] = [fieldOf(EURange, 'low'), fieldOf(EURange, 'high')].map(Number) as [number, number];
  const hasRange = low < high && (schema.type === 'integer' || schema.type === 'number');
  if (!hasRange) return { ...schema, minimum: safe(least), maximum: safe(most) };
  const [minimum, maximum] = [Math.max(low, safe(least) ?? low), Math.min(high, safe(most) ?? high)];
  return least === undefined
    ? { ...schema, minimum, maximum }
    : { ...schema, minimum: Math.ceil(minimum), maximum: Math.floor(maximum) };
}

function schemaOfStructure(structure: StructureSchema | undefined, depth = 0): DataSchema {
  const members = (depth < DEEPEST_MEMBER ? fieldsOf(structure) : []).map((field) => {
    const type = builtInOfField(field);
    const item =
      type === DataType.ExtensionObject ? schemaOfStructure(field.schema, depth + 1) : itemSchemaOf(type, {});
    return [field.originalName ?? field.name, field.isArray ? { type: 'array', items: item } : item] as const;
  });
  return members.length > 0 ? { type: 'object', properties: Object.fromEntries(members) } : {};
}

export async function schemaOf(
  session: UaSession,
  { id, builtIn, rank }: ValueType,
  own: VariableFacts = {},
): Promise<DataSchema> {
  const facts = (await session.nodes.isEnumeration(id)) ? { ...(await factsOfEnumeration(session, id)), ...own } : own;
  const isStructure = builtIn === DataType.ExtensionObject;
  const item = isStructure
    ? schemaOfStructure((await session.nodes.structureOf(id))?.schema)
    : itemSchemaOf(builtIn, facts);
  let schema = rank === -1 || rank > 0 ? item : rank === 0 ? { type: 'array' } : {};
  for (let level = 0; level < Math.min(rank, 8); level++) schema = { type: 'array', items: schema };
  const [unit, unitId] = ['displayname', 'unitid'].map((name) => fieldOf(facts.EngineeringUnits, name));
  // The id is the letters of the code (OPC 10000-8, 5.6.3).
  const code = Buffer.from(Number(unitId).toString(16), 'hex').toString();
  return { '@type': rank === -1 ? TYPES_BY_UNIT.get(code) : undefined, ...schema, unit: unit || undefined };
}

export const textOf = (value: unknown): string | undefined => (value as LocalizedText | null)?.text || undefined;
