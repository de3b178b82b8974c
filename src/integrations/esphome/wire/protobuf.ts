// Protocol Buffers by a table of fields, as far as the native API uses them.
import { BinaryReader, BinaryWriter, WireType } from './library';

interface ProtoScalars {
  bool: boolean;
  uint32: number;
  int32: number;
  sint32: number;
  fixed32: number;
  float: number;
  string: string;
}

type ProtoType = keyof ProtoScalars | ProtoFields;

/** A `flagged` field counts only if the boolean with the number before it is set, as in the API's commands. */
type ProtoField = readonly [number: number, type: ProtoType, rule?: 'repeated' | 'flagged'];

export interface ProtoFields {
  readonly [name: string]: ProtoField;
}

type ProtoValue<T> = T extends keyof ProtoScalars ? ProtoScalars[T] : T extends ProtoFields ? ProtoContent<T> : never;

export type ProtoContent<F extends ProtoFields> = {
  -readonly [Name in keyof F]: F[Name][2] extends 'repeated'
    ? ProtoValue<F[Name][1]>[]
    : F[Name][2] extends 'flagged'
      ? ProtoValue<F[Name][1]> | undefined
      : ProtoValue<F[Name][1]>;
};

/** What is left out has its default. */
export type Encodable<T> = {
  [Name in keyof T]?: (T[Name] extends (infer Item extends object)[] ? Encodable<Item>[] : T[Name]) | undefined;
};

export interface ApiMessage<T> {
  /** Its number in a frame. */
  readonly type: number;
  encode(values: Encodable<T>): Buffer;
  /** Skips unknown fields, and throws for what is malformed. */
  decode(payload: Uint8Array): T;
}

type FieldValues = Record<string, unknown>;

function wireTypeOf(type: ProtoType): WireType {
  if (typeof type === 'object' || type === 'string') return WireType.LengthDelimited;
  return type === 'float' || type === 'fixed32' ? WireType.Bit32 : WireType.Varint;
}

function defaultOf([, type, rule]: ProtoField): unknown {
  if (rule === 'repeated') return [];
  if (typeof type === 'object') return decode(type, new Uint8Array());
  if (type === 'string') return '';
  return type === 'bool' ? false : 0;
}

function encode(fields: ProtoFields, values: FieldValues): Uint8Array {
  const writer = new BinaryWriter();
  for (const [name, field] of Object.entries(fields)) {
    const [number, type, rule] = field;
    const value = values[name];
    if (value === undefined) continue;
    if (rule === 'flagged') writer.tag(number - 1, WireType.Varint).bool(true);
    if (value === defaultOf(field)) continue;
    for (const item of rule === 'repeated' ? (value as unknown[]) : [value]) {
      writer.tag(number, wireTypeOf(type));
      if (typeof type === 'object') writer.bytes(encode(type, item as FieldValues));
      else writer[type](item as never);
    }
  }
  return writer.finish();
}

function decode(fields: ProtoFields, payload: Uint8Array): FieldValues {
  const entries = Object.entries(fields);
  const values = Object.fromEntries(entries.map(([name, field]) => [name, defaultOf(field)]));
  const present = new Set<number>();
  const reader = new BinaryReader(payload);
  while (reader.pos < reader.len) {
    const [number, wireType] = reader.tag();
    const entry = entries.find(([, [own]]) => own === number);
    present.add(number);
    if (!entry) {
      reader.skip(wireType, number);
      continue;
    }
    const [name, [, type, rule]] = entry;
    const read = (from: BinaryReader): unknown =>
      typeof type === 'object' ? decode(type, from.bytes()) : from[type]();
    if (wireType === wireTypeOf(type)) {
      if (rule === 'repeated') (values[name] as unknown[]).push(read(reader));
      else values[name] = read(reader);
    } else if (rule === 'repeated' && wireType === WireType.LengthDelimited) {
      const packed = new BinaryReader(reader.bytes());
      while (packed.pos < packed.len) (values[name] as unknown[]).push(read(packed));
    } else throw new Error(`field ${number} has the wrong wire type`);
  }
  for (const [name, [number, , rule]] of entries)
    if (rule === 'flagged' && !present.has(number - 1)) values[name] = undefined;
  return values;
}

export function message<const F extends ProtoFields>(type: number, fields: F): ApiMessage<ProtoContent<F>> {
  return {
    type,
    encode: (values) => Buffer.from(encode(fields, values)),
    decode: (payload) => decode(fields, payload) as ProtoContent<F>,
  };
}

export type ContentOf<M> = M extends ApiMessage<infer T> ? T : never;
