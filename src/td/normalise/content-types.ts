import { asText, getMember, isObject, type JsonObject } from '../../support/json';

const JSON_TYPE = 'application/json';

/** A CoAP form may name its media type by number alone. */
const COAP_FORMATS = new Map([
  ['0', 'text/plain; charset=utf-8'],
  ['41', 'application/xml'],
  ['42', 'application/octet-stream'],
  ['50', JSON_TYPE],
  ['60', 'application/cbor'],
]);

function coapFormat(value: unknown): string | undefined {
  return typeof value === 'number' || typeof value === 'string' ? COAP_FORMATS.get(String(value)) : undefined;
}

function isEventStream(contentType: unknown): boolean {
  return typeof contentType === 'string' && /^\s*text\/event-stream/i.test(contentType);
}

/** `text/event-stream` names the transport, not what is in each event. */
function statedType(terms: unknown): string | undefined {
  const contentType = getMember(terms, 'contentType');
  if (isEventStream(contentType)) return undefined;
  return asText(contentType)?.trim() || coapFormat(getMember(terms, 'cov:contentFormat'));
}

export function contentTypeOf(terms: JsonObject): string {
  return statedType(terms) ?? JSON_TYPE;
}

/** For a `response` or an additional one. In a TD 2.0, one without a content type has no payload. */
export function responseTypeOf(response: unknown, terms: JsonObject, isDraft2: boolean): string | undefined {
  if (isDraft2 && isObject(response) && response.contentType === undefined) return statedType(response);
  return statedType(response) ?? coapFormat(terms['cov:accept']) ?? contentTypeOf(terms);
}

export function subprotocolOf(terms: JsonObject): string | undefined {
  const name = asText(terms.subprotocol)?.trim().toLowerCase();
  if (!name)
    return [terms.contentType, getMember(terms.response, 'contentType')].some(isEventStream) ? 'sse' : undefined;
  if (/^long[-_ ]?poll(ing)?$/.test(name)) return 'longpoll';
  return /^(\w+:)?observe$/.test(name) ? 'cov:observe' : name;
}
