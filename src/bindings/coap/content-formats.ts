import { essenceOf } from '../../codecs/media-type';

/** The part of IANA's CoAP Content-Formats registry that Things use. */
const MEDIA_TYPES = new Map([
  [0, 'text/plain;charset=utf-8'],
  [21, 'image/gif'],
  [22, 'image/jpeg'],
  [23, 'image/png'],
  [40, 'application/link-format'],
  [41, 'application/xml'],
  [42, 'application/octet-stream'],
  [47, 'application/exi'],
  [50, 'application/json'],
  [51, 'application/json-patch+json'],
  [52, 'application/merge-patch+json'],
  [60, 'application/cbor'],
  [110, 'application/senml+json'],
  [112, 'application/senml+cbor'],
  [432, 'application/td+json'],
  [433, 'application/tm+json'],
  [10000, 'application/vnd.ocf+cbor'],
  [11542, 'application/vnd.oma.lwm2m+tlv'],
  [11543, 'application/vnd.oma.lwm2m+json'],
  [11544, 'application/vnd.oma.lwm2m+cbor'],
]);

const FORMATS = new Map([...MEDIA_TYPES].map(([format, mediaType]) => [essenceOf(mediaType), format]));

/** Undefined for a type that has no number, and for a list of types, which CoAP cannot express. */
export function contentFormatOf(mediaType: string | undefined): number | undefined {
  return mediaType === undefined || mediaType.includes(',') ? undefined : FORMATS.get(essenceOf(mediaType));
}

export function mediaTypeOf(format: number): string | undefined {
  return MEDIA_TYPES.get(format);
}
