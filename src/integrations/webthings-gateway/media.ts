// A WebThings Gateway gives a camera's property the type `null`, and serves the picture beside that JSON value.
import { asText, getMember, isObject, type JsonObject, toArray } from '../../index';

function mediaTypeOf(formOrLink: unknown): string | undefined {
  const type = ['contentType', 'mediaType', 'type'].map((term) => asText(getMember(formOrLink, term))).find(Boolean);
  return type && /^(image|audio|video)\/|^application\/(octet-stream|pdf)/i.test(type) ? type : undefined;
}

/** The other forms only ever give `null`. */
function withoutReading(form: unknown): unknown[] {
  if (!isObject(form) || mediaTypeOf(form)) return [form];
  if (form.op === undefined) return form.subprotocol === undefined ? [] : [form];
  const op = toArray(form.op).filter((name) => name !== 'readproperty');
  return op.length > 0 ? [{ ...form, op }] : [];
}

/** The property as one that holds bytes, read from its form or, on older gateways, from its link to a picture. */
export function withMedia(source: JsonObject): JsonObject | undefined {
  const forms = toArray(source.forms);
  const isPicture = (link: unknown): link is JsonObject =>
    getMember(link, 'rel') === 'alternate' && /^image\//i.test(mediaTypeOf(link) ?? '');
  const link = forms.some(mediaTypeOf) ? undefined : toArray(source.links).find(isPicture);
  const all = link ? [...forms, { href: link.href, op: 'readproperty', contentType: mediaTypeOf(link) }] : forms;
  const contentMediaType = all.map(mediaTypeOf).find(Boolean);
  return contentMediaType ? { ...source, contentMediaType, forms: all.flatMap(withoutReading) } : undefined;
}
