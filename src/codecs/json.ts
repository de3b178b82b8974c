import { describesBytes } from '../schema/structure';
import { parseDeviceJson } from '../support/exact-json';
import { isObject } from '../support/json';
import type { DataSchema } from '../td/thing';
import type { Charset } from './charset';
import type { Codec } from './codec';
import { toJsonText } from './json-text';
import { textReader } from './text';

/** The first part of a schema whose string stands for bytes. */
function bytesWithin(part: unknown): DataSchema | undefined {
  if (typeof part !== 'object' || part === null) return undefined;
  if (isObject(part) && describesBytes(part)) return part;
  return Object.values(part).map(bytesWithin).find(Boolean);
}

function encodingOfBytes(schema: DataSchema | undefined): BufferEncoding | undefined {
  const part = schema ? bytesWithin(schema) : {};
  if (!part) return undefined;
  const name = String(part.contentEncoding).toLowerCase();
  if (name === 'base16' || name === 'hex') return 'hex';
  return name === 'base64url' ? name : 'base64';
}

/** A class, since there is one for each subscription and it should be small. */
export class JsonCodec implements Codec {
  readonly binary = false;
  private readText: ((text: string) => unknown) | undefined;

  constructor(
    private readonly schema: DataSchema | undefined,
    private readonly charset: Charset,
  ) {}

  encode(value: unknown): Buffer {
    return this.charset.encode(value === undefined ? '' : toJsonText(value, () => encodingOfBytes(this.schema)));
  }

  decode(body: Buffer): unknown {
    if (body.length === 0) return undefined;
    const text = this.charset.decode(body);
    const value = parseDeviceJson(text);
    if (value !== undefined || text.trim() === '') return value;
    // Many devices declare JSON and send a bare word, such as ON.
    return (this.readText ??= textReader(this.schema))(text);
  }
}
