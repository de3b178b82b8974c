// Tells one TD from a list, a directory or a broker, by reading the address as discovery would.
import type { Reply } from '../../../src/bindings/binding';
import type { FetchOptions } from '../../../src/bindings/fetch';
import { linkTo, itemsIn } from '../../../src/discovery/crawl-items';
import { sourceKindFor } from '../../../src/discovery/kinds';
import { entriesOf, isDescription } from '../../../src/discovery/listing';
import { parseListing } from '../../../src/discovery/listing-text';
import { readAddress } from '../../../src/discovery/reader';
import { below, completeUrl, didDocumentUrl } from '../../../src/discovery/urls';
import { mostUsefulError } from '../../../src/discovery/walk';
import { isOutage, toWotError, WotError } from '../../../src/errors';
import type { Abort } from '../../../src/net/abort';
import { originOf, parseAddress } from '../../../src/support/address';
import { brokerUrl, looksLikeBroker, topicUrl } from '../../../src/support/broker-address';
import { getMember } from '../../../src/support/json';
import { isThingModel } from '../../../src/td/identity';
import { parseDocument } from '../../../src/td/text';
import { problemOf } from '../route';
import { surveyBroker } from './broker-survey';
import { identifyDevice } from './identify-device';
import { identifyHost } from './identify-host';
import { tdCopy } from './td-copies';
import type { Identified } from './view-model';

const THINGS = /\/things\/?$/;

/** A directory's listing is JSON-LD, and its entries are enriched. A gateway's `/things` is neither. */
function isDirectoryListing(document: unknown, { contentType = '' }: Reply): boolean {
  const [first] = entriesOf(document) ?? [];
  return contentType.includes('ld+json') || getMember(first?.value, 'registration') !== undefined;
}

async function identifyAt(url: string, typed: string, access: FetchOptions, abort: Abort): Promise<Identified> {
  const reply = await readAddress(url, { ...access, sizeLimit: 'listingSize', lenient: true }, abort);
  const document = await parseListing(reply);
  const home = linkTo(typed).urls.includes(url) ? typed : url;
  if (entriesOf(document)) {
    const isDirectory = THINGS.test(url) && isDirectoryListing(document, reply);
    return { source: isDirectory ? { kind: 'directory', url: url.replace(THINGS, '') } : { kind: 'url', url: home } };
  }
  const found = isThingModel(document) ? [] : [...itemsIn(document, reply.url ?? url, reply, { urls: [url] })];
  if (!found.every((each) => 'discovered' in each)) return { source: { kind: 'url', url: home } };
  const whole = parseDocument(reply.body ?? '', reply.contentType);
  if (!isDescription(whole)) throw new WotError('invalid-td', 'the reply is not a Thing Description');
  return { things: [tdCopy({ document: whole, url: reply.url ?? url })] };
}

async function identifyDocument(url: string, access: FetchOptions, abort: Abort): Promise<Identified> {
  const errors: WotError[] = [];
  // The root of a directory need not answer itself.
  for (const candidate of new Set([...linkTo(url).urls, below(url, 'things')])) {
    try {
      return await identifyAt(candidate, url, access, abort);
    } catch (thrown) {
      const error = toWotError(thrown, 'invalid-td');
      if (isOutage(error) || error.code === 'unsupported') throw error;
      errors.push(error);
    }
  }
  throw mostUsefulError(errors);
}

export async function identifyAddress(typed: string, access: FetchOptions): Promise<Identified> {
  if (didDocumentUrl(typed)) return { source: { kind: 'url', url: typed } };
  const url = completeUrl(looksLikeBroker(typed) ? brokerUrl(typed) : typed);
  const address = parseAddress(url);
  const kind = sourceKindFor(address);
  if (!kind) {
    const device = await identifyDevice(url, access);
    return device ?? identifyHost(typed, url, access, (abort) => identifyDocument(url, access, abort));
  }
  // A topic or a CoAP group gives no quick answer, so the user confirms what the address suggests.
  const source = { kind: kind.name, url, isGuess: true };
  if (kind.address !== 'broker' || address.path.length > 1 || address.fragment) return { source };
  return surveyBroker(originOf(parseAddress(topicUrl(url))), access).then(
    (broker) => ({ source, broker }),
    (error: unknown) => ({ source, problem: problemOf(error) }),
  );
}
