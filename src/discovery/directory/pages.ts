import { isOutage, toWotError, WotError } from '../../errors';
import { limits, overLimit } from '../../limits';
import { resolveUrl } from '../../support/url-reference';
import { entriesOf, type ListEntry, pagingOf } from '../listing';
import { parseListing } from '../listing-text';
import { Pacer } from '../pacer';
import type { Reader } from '../reader';
import { sameOrigin, withQuery, withQueryOf } from '../urls';

const PAGE_SIZE = 500;
/** So many pages in a row with nothing new end a listing, whatever they link to. */
const MOST_BARREN_PAGES = 5;

export interface Listed {
  readonly labels: ReadonlySet<string>;
  readonly pages: number;
  /** The directory said that its order changed on the way, so an entry may have been passed over. */
  readonly shifted: boolean;
}

export interface PageListener {
  entry(entry: ListEntry): void;
  /** Before each page's entries. */
  progress(total: number | undefined): void;
}

interface Page {
  readonly url: string;
  readonly document: unknown;
  readonly link: string | undefined;
}

/** What one listing has met so far. */
interface Seen {
  readonly labels: Set<string>;
  readonly titles: Map<string, number>;
  readonly urls: Set<string>;
}

/** Reads a directory's listing from the first page to the last. */
export class Pages {
  private refusesPaging = false;

  constructor(
    private readonly things: string,
    private readonly reader: Reader,
  ) {}

  async read(listener: PageListener): Promise<Listed> {
    const seen: Seen = { labels: new Set(), titles: new Map(), urls: new Set() };
    const etags = new Set<string>();
    let barren = 0;
    let page: Page | undefined = await this.first();
    while (page) {
      const { next, etag, total } = pagingOf(page.document, page.link);
      if (etag) etags.add(etag);
      this.reader.checkOpen();
      listener.progress(total);
      const news = await this.take(page, seen, listener);
      barren = news === 0 ? barren + 1 : 0;
      if (seen.labels.size > limits.thingsPerSource || barren === MOST_BARREN_PAGES) break;
      if (seen.urls.size >= limits.linksFollowed) {
        throw new WotError('overloaded', `the number of pages is ${overLimit('linksFollowed')}`);
      }
      const seemsCut = news === PAGE_SIZE || (news > 0 && seen.labels.size < (total ?? 0));
      if (next) page = await this.linked(next, page.url, seen.urls);
      else page = seemsCut && !this.refusesPaging ? await this.unlinked(page, seen.labels.size) : undefined;
    }
    return { labels: seen.labels, pages: seen.urls.size, shifted: etags.size > 1 };
  }

  /** Resolves with how many of the page's entries were new. */
  private async take(page: Page, { labels, titles, urls }: Seen, listener: PageListener): Promise<number> {
    const before = labels.size;
    const pacer = new Pacer();
    urls.add(page.url);
    for (const entry of entriesOf(page.document, titles) ?? []) {
      if (pacer.due) await pacer.rest();
      this.reader.checkOpen();
      labels.add(entry.label);
      listener.entry(entry);
      if (labels.size > limits.thingsPerSource) break;
    }
    return labels.size - before;
  }

  private async get(url: string): Promise<Page> {
    const reply = await this.reader.get(url, 'listingSize');
    // Servers written in Go give null for a list with nothing in it.
    const document = (await parseListing(reply)) ?? [];
    if (!entriesOf(document)) throw new WotError('invalid-td', 'the reply is not a list of Thing Descriptions');
    return { url: reply.url ?? url, document, link: reply.link };
  }

  /** Paging is optional, and a directory that lacks it may answer with any error. Undefined then. */
  private async paged(query: string): Promise<Page | undefined> {
    try {
      return await this.get(withQuery(this.things, query));
    } catch (thrown) {
      const error = toWotError(thrown, 'invalid-td');
      if (isOutage(error) || error.cause?.status === 401 || error.details.retryAfter !== undefined) throw error;
      return undefined;
    }
  }

  private async whole(): Promise<Page> {
    const page = await this.get(this.things);
    this.refusesPaging = true;
    return page;
  }

  private async first(): Promise<Page> {
    return (this.refusesPaging ? undefined : await this.paged(`limit=${PAGE_SIZE}`)) ?? this.whole();
  }

  /**
   * Links are relative to the API's base, which for a directory below a path is not what RFC 3986 makes of them. One
   * in a container or behind a proxy may also name itself by an address that only it can reach.
   */
  private async linked(next: string, from: string, visited: ReadonlySet<string>): Promise<Page | undefined> {
    const resolved = resolveUrl(next, from);
    const [, path = '', query = ''] = /^([^?]*)(.*)/s.exec(next) ?? [];
    const isOwn = path === '/things' || (path.endsWith('/things') && !sameOrigin(resolved, from));
    const url = withQueryOf(this.things, isOwn ? this.things.replace(/\?.*/s, '') + query : resolved);
    return visited.has(url) ? undefined : this.get(url);
  }

  /** After a full page without a link: the directory may page and not say so, or heed `limit` and not `offset`. */
  private async unlinked(last: Page, offset: number): Promise<Page> {
    const page = await this.paged(`offset=${offset}&limit=${PAGE_SIZE}`);
    return page && firstLabelOf(page) !== firstLabelOf(last) ? page : this.whole();
  }
}

function firstLabelOf({ document }: Page): string | undefined {
  const [first] = entriesOf(document) ?? [];
  return first?.label;
}
