import type { FetchOptions } from '../bindings/fetch';
import { WotError } from '../errors';
import type { Abort } from '../net/abort';
import type { JsonObject } from '../support/json';
import { parseDocument } from '../td/text';
import { encodeLabel, entriesOf, isDescription } from './listing';
import { parseListing } from './listing-text';
import { readAddress } from './reader';

/**
 * Reads one TD or Thing Model over HTTP or CoAP, and says where it came from in the end. Where the URL is that of a
 * list, its fragment names the entry.
 */
export async function fetchDescription(
  url: string,
  access: FetchOptions,
  abort?: Abort,
): Promise<{ document: JsonObject; url: string }> {
  const fragment = /#(.+)/s.exec(url)?.[1];
  const reply = await readAddress(url, { ...access, sizeLimit: fragment ? 'listingSize' : 'tdSize' }, abort);
  const parse = (): unknown => parseDocument(reply.body ?? '', reply.contentType);
  const document = fragment ? await parseListing(reply) : parse();
  const entries = entriesOf(document);
  if (!entries) {
    const whole = fragment ? parse() : document;
    if (isDescription(whole)) return { document: whole, url: reply.url ?? url };
    throw new WotError('invalid-td', 'the reply is not a Thing Description');
  }
  if (!fragment) throw new WotError('invalid-td', 'the reply is a list, not one TD; add its URL as a wot-source');
  for (const { label, value } of entries) {
    if (encodeLabel(label) === fragment && isDescription(value)) return { document: value, url };
  }
  throw new WotError('invalid-td', 'the list no longer holds this TD', { absent: true });
}
