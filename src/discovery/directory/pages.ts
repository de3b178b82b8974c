import { isOutage, toWotError, WotError } from '../../errors';
import { limits, overLimit } from '../../limits';
import { resolveUrl } from '../../support/url-reference';
import { entriesOf, type ListEntry, pagingOf } from '../listing';
import { parseListing } from '../listing-text';
import { Pacer } from '../pacer';
import type { SourceReader } from '../reader';
import { sameOrigin, withQuery, withQueryOf } from '../urls';
import { LARGEST_PAGE, PageSize } from './page-size';

/** So many pages in a row with nothing new end a listing, whatever they link to. */
const MOST_BARREN_PAGES = 5;

export interface Listed {
  readonly labels: ReadonlySet<string>;
  readonly pages: number;
  /** The directory said that its order changed on the way, so an entry may have been passed over. */
  readonly shifted: boolean;
}

export interface PageListener {
  /** `date` is the `Date` header of its page. */
  entry(entry: ListEntry, date: string | undefined): void;
  /** Before each page's entries. */
  progress(total: number | undefined): void;
}

interface ListingPage {
  readonly url: string;
  readonly document: unknown;
  readonly link: string | undefined;
  readonly date: string | undefined;
  /** The ms that the directory took. */
  readonly duration: number;
}

/** What one listing has met so far. */
interface Seen {
  readonly labels: Set<string>;
  readonly titles: Map<string, number>;
  readonly urls: Set<string>;
}

/** Reads a directory's listing from the first page to the last. */
export class Pages {
  private readonly size = new PageSize();
  private refusesPaging = false;

  constructor(
    private readonly things: string,
    private readonly reader: SourceReader,
  ) {}

  async read(listener: PageListener): Promise<Listed> {
    const seen: Seen = { labels: new Set(), titles: new Map(), urls: new Set() };
    const etags = new Set<string>();
    let barren = 0;
    let hasLinks = false;
    let page: ListingPage | undefined = await this.inTime(() => this.first());
    while (page) {
      const last: ListingPage = page;
      const { next, etag, total } = pagingOf(page.document, page.link);
      if (etag) etags.add(etag);
      this.reader.checkOpen();
      listener.progress(total);
      const news = await this.take(page, seen, listener);
      this.size.measured(news, page.duration);
      barren = news === 0 ? barren + 1 : 0;
      if (seen.labels.size > limits.thingsPerSource || barren === MOST_BARREN_PAGES) break;
      if (seen.urls.size >= limits.linksFollowed) {
        throw new WotError('overloaded', `the number of pages is ${overLimit('linksFollowed')}`);
      }
      hasLinks ||= Boolean(next);
      // Where we chose a smaller page and the directory links to no other, only an empty one shows the end.
      const mayGoOn = (this.size.adapted && !hasLinks) || seen.labels.size < (total ?? 0);
      const seemsCut = news === LARGEST_PAGE || (news > 0 && mayGoOn);
      if (next) page = await this.inTime(() => this.linked(next, last.url, seen.urls));
      else if (seemsCut && !this.refusesPaging) page = await this.inTime(() => this.unlinked(last, seen.labels.size));
      else break;
    }
    return { labels: seen.labels, pages: seen.urls.size, shifted: etags.size > 1 };
  }

  /** Resolves with how many of the page's entries were new. */
  private async take(page: ListingPage, { labels, titles, urls }: Seen, listener: PageListener): Promise<number> {
    const before = labels.size;
    const pacer = new Pacer();
    urls.add(page.url);
    for (const entry of entriesOf(page.document, titles) ?? []) {
      if (pacer.due) await pacer.rest();
      this.reader.checkOpen();
      labels.add(entry.label);
      listener.entry(entry, page.date);
      if (labels.size > limits.thingsPerSource) break;
    }
    return labels.size - before;
  }

  /** Asks for a page, and after a timeout for a smaller one. */
  private async inTime<T>(ask: () => Promise<T>): Promise<T> {
    try {
      return await ask();
    } catch (thrown) {
      const error = toWotError(thrown, 'invalid-td');
      if (!isTooSlow(error)) throw error;
      this.refusesPaging = false;
      if (this.size.shrink()) return this.inTime(ask);
      const advice = 'and smaller pages did not help; check that the directory runs, and that it heeds "limit"';
      throw new WotError(error.code, `${error.message}, ${advice}`, error.details);
    }
  }

  private async get(url: string): Promise<ListingPage> {
    const start = performance.now();
    const reply = await this.reader.get(url, 'listingSize');
    const duration = performance.now() - start;
    // Servers written in Go give null for a list with nothing in it.
    const document = (await parseListing(reply)) ?? [];
    if (!entriesOf(document)) throw new WotError('invalid-td', 'the reply is not a list of Thing Descriptions');
    return { url: reply.url ?? url, document, link: reply.link, date: reply.date, duration };
  }

  /** Paging is optional, and a directory that lacks it may answer with any error. Undefined then. */
  private async paged(query: string): Promise<ListingPage | undefined> {
    try {
      return await this.get(withQuery(this.things, query));
    } catch (thrown) {
      const error = toWotError(thrown, 'invalid-td');
      const isBusy = error.details.busy || error.details.retryAfter !== undefined;
      if (isOutage(error) || isTooSlow(error) || isBusy || error.cause?.status === 401) throw error;
      return undefined;
    }
  }

  private async whole(): Promise<ListingPage> {
    const page = await this.get(this.things);
    this.refusesPaging = true;
    return page;
  }

  private async first(): Promise<ListingPage> {
    return (this.refusesPaging ? undefined : await this.paged(`limit=${this.size.value}`)) ?? this.whole();
  }

  /**
   * Links are relative to the API's base, which for a directory below a path is not what RFC 3986 makes of them. One
   * in a container or behind a proxy may also name itself by an address that only it can reach.
   */
  private async linked(next: string, from: string, visited: ReadonlySet<string>): Promise<ListingPage | undefined> {
    const resolved = resolveUrl(next, from);
    const [, path = '', query = ''] = /^([^?]*)(.*)/s.exec(next) ?? [];
    const isOwn = path === '/things' || (path.endsWith('/things') && !sameOrigin(resolved, from));
    const url = withQueryOf(this.things, isOwn ? this.things.replace(/\?.*/s, '') + query : resolved);
    const sized = this.sized(url);
    return visited.has(url) || visited.has(sized) ? undefined : this.get(sized);
  }

  /** Only a link that counts by `offset` means the same place with another `limit`. */
  private sized(url: string): string {
    if (!this.size.adapted || !/[?&]offset=/.test(url)) return url;
    const limit = `limit=${this.size.value}`;
    return /[?&]limit=/.test(url) ? url.replace(/(?<=[?&])limit=[^&#]*/, limit) : withQuery(url, limit);
  }

  /** After a full page without a link: the directory may page and not say so, or heed `limit` and not `offset`. */
  private async unlinked(last: ListingPage, offset: number): Promise<ListingPage> {
    const page = await this.paged(`offset=${offset}&limit=${this.size.value}`);
    return page && firstLabelOf(page) !== firstLabelOf(last) ? page : this.whole();
  }
}

/** A proxy in front of the directory may give up before we do. */
function isTooSlow({ code, cause }: WotError): boolean {
  return code === 'timeout' || cause?.status === 504 || cause?.status === '5.04';
}

function firstLabelOf({ document }: ListingPage): string | undefined {
  const [first] = entriesOf(document) ?? [];
  return first?.label;
}
