// Reads the CoRE Link Format (RFC 6690) and the lookup of a Resource Directory (RFC 9176).
import { WotError } from '../../errors';
import { limits, overLimit } from '../../limits';
import { resolveUrl } from '../../support/url-reference';
import type { CrawlLink } from '../crawl-items';
import type { SourceReader } from '../reader';
import { withQuery } from '../urls';

interface CoreLink {
  readonly url: string;
  readonly types: readonly string[];
  readonly formats: readonly string[];
}

const THING = 'wot.thing';
const DIRECTORY = 'wot.directory';
const RESOURCE_LOOKUP = 'core.rd-lookup-res';
const TD_FORMAT = '432';
const MOST_LOOKUP_INTERFACES = 4;

/** A target or one parameter. http-link-header will not do: it misreads a parameter without a value, such as `obs`. */
const PART = /<([^<>]*)>|;\s*([\w*-]+)(?:=(?:"([^"\\]*(?:\\.[^"\\]*)*)"|([^;,"<\s]*)))?/g;

export function parseLinks(body: Buffer | undefined, url: string): CoreLink[] {
  const text = body?.toString().trim() ?? '';
  if (text && !text.startsWith('<')) throw new WotError('invalid-td', 'the reply is not a list of CoRE links');
  const links: { target: string; anchor: string; types: string[]; formats: string[] }[] = [];
  for (const [, target, name, quoted, bare] of text.matchAll(PART)) {
    if (target !== undefined && links.push({ target, anchor: '/', types: [], formats: [] }) > limits.thingsPerSource) {
      throw new WotError('overloaded', `the number of links is ${overLimit('thingsPerSource')}`);
    }
    const link = links.at(-1);
    const value = quoted ?? bare ?? '';
    if (link && name === 'anchor') link.anchor = value;
    if (name === 'rt' || name === 'ct') {
      for (const word of value.split(' ')) link?.[name === 'rt' ? 'types' : 'formats'].push(word);
    }
  }
  return links.map(({ target, anchor, ...rest }) => ({ url: resolveUrl(target, resolveUrl(anchor, url)), ...rest }));
}

export async function readLinks(reader: SourceReader, url: string): Promise<CoreLink[]> {
  return parseLinks((await reader.get(url, 'tdSize')).body, url);
}

/** The TDs and directories among the links, and among those that a Resource Directory in the list has on record. */
export async function crawlLinksOf(links: readonly CoreLink[], reader: SourceReader): Promise<CrawlLink[]> {
  let all = links;
  const lookups = links.filter(({ types }) => types.includes(RESOURCE_LOOKUP)).slice(0, MOST_LOOKUP_INTERFACES);
  for (const { url } of lookups) {
    for (const type of [THING, DIRECTORY]) {
      all = all.concat(await readLinks(reader, withQuery(url, `rt=${type}`)).catch(noneIfAbsent));
    }
  }
  return all
    .filter(({ types, formats }) => types.includes(THING) || types.includes(DIRECTORY) || formats.includes(TD_FORMAT))
    .map(({ url, types }) => ({ urls: [url], mayBeDirectory: types.includes(DIRECTORY) }));
}

/** Some servers answer 4.04 where nothing matches. */
export function noneIfAbsent(error: unknown): CoreLink[] {
  if (error instanceof WotError && error.details.absent) return [];
  throw error;
}
