import type { DataSchema } from '../td/thing';
import { type Charset, charsetNamed } from './charset';
import type { Codec } from './codec';
import { formCodec } from './form';
import { JsonCodec } from './json';
import { type MediaType, parseMediaType } from './media-type';
import { octetStreamCodec, opaqueCodec } from './octet-stream';
import { textCodec, xmlCodec } from './text';

export type { Codec };

/** `text/event-stream` and wildcards say nothing of the payload, so the TD's default type applies. */
const JSON_TYPES = /(^|[/+-])json$|^text\/event-stream$|^(\*\/\*)?$/;

type MakeCodec = (schema: DataSchema | undefined, charset: Charset, mediaType: MediaType) => Codec;

/** The first that matches applies. */
const CODECS: [essence: RegExp, make: MakeCodec][] = [
  [/[/+]cbor$/, () => (require('./cbor') as typeof import('./cbor')).cborCodec],
  [/[/+]xml$/, xmlCodec],
  [/^text(\/|$)|[/+-](csv|yaml|ndjson|javascript|link-format)$/, textCodec],
  [/^application\/x-www-form-urlencoded$/, formCodec],
  [/^application\/octet-stream$/, (schema, _, mediaType) => octetStreamCodec(mediaType, schema)],
];

/** Prepare it once for each form, and keep it. */
export function codecFor(contentType: string, schema?: DataSchema): Codec {
  const mediaType = parseMediaType(contentType);
  const charset = charsetNamed(mediaType.parameters.get('charset'));
  if (JSON_TYPES.test(mediaType.essence)) return new JsonCodec(schema, charset);
  const make = CODECS.find(([essence]) => essence.test(mediaType.essence))?.[1];
  return withRawBytes(make ? make(schema, charset, mediaType) : opaqueCodec(mediaType));
}

/** Outside JSON, a Buffer is the payload as it should go out. */
function withRawBytes(codec: Codec): Codec {
  return {
    binary: codec.binary,
    encode(value) {
      if (value === undefined) return Buffer.alloc(0);
      return ArrayBuffer.isView(value)
        ? Buffer.from(value.buffer, value.byteOffset, value.byteLength)
        : codec.encode(value);
    },
    decode: (body) => (body.length === 0 ? undefined : codec.decode(body)),
  };
}
