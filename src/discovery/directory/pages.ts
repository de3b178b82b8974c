import { toWotError, WotError } from '../../errors';
import { limits, overLimit } from '../../limits';
import { resolveUrl } from '../../support/url-reference';
import { entriesOf, type ListEntry, pagingOf } from '../listing';
import { parseListing } from '../listing-text';
import { Pacer } from '../pacer';
import { isOutage, type Reader } from '../reader';
import { withQuery } from '../urls';

const PAGE_SIZE = 500;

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

/** Reads a directory's listing from the first page to the last. */
export class Pages {
  private refusesPaging = false;

  constructor(
    private readonly things: string,
    private readonly reader: Reader,
  ) {}

  async read(listener: PageListener): Promise<Listed> {
    const labels = new Set<string>();
    const titles = new Map<string, number>();
    const visited = new Set<string>();
    const etags = new Set<string>();
    const pacer = new Pacer();
    for (let page: Page | undefined = await this.first(); page;) {
      visited.add(page.url);
      const { next, etag, total } = pagingOf(page.document, page.link);
      if (etag) etags.add(etag);
      const before = labels.size;
      this.reader.checkOpen();
      listener.progress(total);
      for (const entry of entriesOf(page.document, titles) ?? []) {
        if (pacer.due) await pacer.rest();
        this.reader.checkOpen();
        labels.add(entry.label);
        listener.entry(entry);
        if (labels.size > limits.thingsPerSource) break;
      }
      const news = labels.size - before;
      // A page with nothing new ends the listing, whatever it links to, unless entries are known to be shifting.
      if (labels.size > limits.thingsPerSource || (news === 0 && before > 0 && etags.size < 2)) break;
      if (visited.size >= limits.linksFollowed) {
        throw new WotError('overloaded', `the number of pages is ${overLimit('linksFollowed')}`);
      }
      const unlinked = !this.refusesPaging && (news === PAGE_SIZE || (news > 0 && labels.size < (total ?? 0)));
      if (next) page = await this.linked(next, page.url, visited);
      else page = unlinked ? await this.at(labels.size) : undefined;
    }
    return { labels, pages: visited.size, shifted: etags.size > 1 };
  }

  private async get(url: string): Promise<Page> {
    const reply = await this.reader.get(url, 'listingSize');
    const document = await parseListing(reply);
    if (!entriesOf(document)) throw new WotError('invalid-td', 'the reply is not a list of Thing Descriptions');
    return { url: reply.url ?? url, document, link: reply.link };
  }

  /** Paging is optional, and a directory that lacks it may answer with any error. */
  private async first(): Promise<Page> {
    if (!this.refusesPaging) {
      try {
        return await this.get(withQuery(this.things, `limit=${PAGE_SIZE}`));
      } catch (thrown) {
        const error = toWotError(thrown, 'invalid-td');
        if (isOutage(error) || error.cause?.status === 401 || error.details.retryAfter !== undefined) throw error;
      }
    }
    const page = await this.get(this.things);
    this.refusesPaging = true;
    return page;
  }

  /** Links are relative to the API's base, which for a directory below a path is not what RFC 3986 makes of them. */
  private async linked(next: string, from: string, visited: ReadonlySet<string>): Promise<Page | undefined> {
    const url = /^\/things(\?|$)/.test(next)
      ? `${this.things.replace(/\?.*/s, '')}${next.slice('/things'.length)}`
      : resolveUrl(next, from);
    return visited.has(url) ? undefined : this.get(url);
  }

  /** After a full page without a link: the directory may page and not say so. */
  private async at(offset: number): Promise<Page | undefined> {
    try {
      return await this.get(withQuery(this.things, `offset=${offset}&limit=${PAGE_SIZE}`));
    } catch (thrown) {
      const error = toWotError(thrown, 'invalid-td');
      if (error.details.absent || error.cause?.status === 400) return undefined;
      throw error;
    }
  }
}
