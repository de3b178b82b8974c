import { isOutage, toWotError, WotError } from '../errors';
import { limits, overLimit } from '../limits';
import { originOfUrl } from '../support/address';
import { type DirectoryAddress, directoryAt } from './directory/address';
import { type CrawlLink, type CrawlItem, itemsIn } from './crawl-items';
import { parseListing } from './listing-text';
import { Pacer } from './pacer';
import type { SourceReader } from './reader';
import type { SourceSink } from './source';

const AT_ONCE = 8;

/** What one link gave. */
interface CrawlResult {
  readonly keys: string[];
  readonly links: CrawlLink[];
  readonly directories: DirectoryAddress[];
}

export interface WalkContext {
  readonly reader: SourceReader;
  readonly sink: SourceSink;
  readonly sizeLimit: 'tdSize' | 'listingSize';
  /** Keeps a directory listed, and gives the links that it holds. */
  enter(directory: DirectoryAddress): Iterable<CrawlLink>;
}

function nameOf({ urls }: CrawlLink): string {
  return urls.at(-1) ?? '';
}

/** Of the failures at several URLs for one thing, the one that tells a user most. */
export function mostUsefulError(errors: readonly WotError[]): WotError {
  const locked = errors.find(({ code }) => code === 'unauthorized');
  const other = errors.find(({ details }) => !details.absent) ?? errors[0];
  return locked ?? other ?? new WotError('unreachable', 'the address of the device is not known');
}

/** One pass from a URL through everything that it leads to. No URL is read twice, so loops end. */
export class Walk {
  /** Every key that was reported, or kept from the last pass. */
  readonly keys = new Set<string>();
  readonly results = new Map<string, CrawlResult>();
  /** Whether something could not be read that may come back. */
  incomplete = false;
  private readonly visited = new Set<string>();
  private readonly queue: CrawlLink[] = [];
  private readonly pacer = new Pacer();

  /** `earlier` holds the results of the last pass, which are used for links that do not answer now. */
  constructor(
    private readonly context: WalkContext,
    private readonly earlier: ReadonlyMap<string, CrawlResult> | undefined,
  ) {}

  /** Rejects only if the start cannot be read; any other failure is a refused entry. */
  async from(start: CrawlLink | DirectoryAddress): Promise<void> {
    if ('urls' in start) {
      this.visited.add(nameOf(start));
      this.take(start, await this.read(start));
    } else {
      this.enqueue(this.context.enter(start));
    }
    const running = new Set<Promise<void>>();
    for (let next = 0; next < this.queue.length || running.size > 0;) {
      const link = running.size < AT_ONCE ? this.queue[next] : undefined;
      if (link) {
        next++;
        const visit: Promise<void> = this.visit(link).finally(() => running.delete(visit));
        running.add(visit);
      } else {
        await Promise.race(running);
      }
    }
    this.context.reader.checkOpen();
  }

  private async visit(link: CrawlLink): Promise<void> {
    try {
      this.take(link, await this.read(link));
    } catch (thrown) {
      if (this.context.reader.closed) return;
      const error = toWotError(thrown, 'invalid-td');
      const kept = error.details.absent ? undefined : this.earlier?.get(nameOf(link));
      if (kept) this.take(link, kept);
      this.incomplete ||= isOutage(error);
      this.refuse(`link ${nameOf(link)}`, error, link.urls[0]);
    }
  }

  private refuse(key: string, error: WotError, url?: string): void {
    this.keys.add(key);
    this.context.sink.refused(key, error, url);
  }

  private take(link: CrawlLink, crawled: CrawlResult): void {
    this.context.reader.checkOpen();
    this.results.set(nameOf(link), crawled);
    for (const key of crawled.keys) this.keys.add(key);
    this.enqueue(crawled.links);
    for (const directory of crawled.directories) this.enqueue(this.context.enter(directory));
  }

  private enqueue(links: Iterable<CrawlLink>): void {
    for (const link of links) {
      if (this.visited.has(nameOf(link))) continue;
      if (this.visited.size >= limits.linksFollowed) {
        return this.refuse('links', new WotError('overloaded', `the number of links is ${overLimit('linksFollowed')}`));
      }
      this.visited.add(nameOf(link));
      this.queue.push(link);
    }
  }

  private async read(link: CrawlLink): Promise<CrawlResult> {
    const errors: WotError[] = [];
    const silent = new Set<string | undefined>();
    let empty: CrawlResult | undefined;
    for (const url of link.urls) {
      if (silent.has(originOfUrl(url))) continue;
      try {
        const crawled = await this.readUrl(url, link);
        if (crawled.keys.length + crawled.links.length + crawled.directories.length > 0) return crawled;
        empty = crawled;
      } catch (thrown) {
        const error = toWotError(thrown, 'invalid-td');
        if (isOutage(error)) silent.add(originOfUrl(url));
        errors.push(error);
      }
    }
    const error = mostUsefulError(errors);
    if (empty && error.code !== 'unauthorized') return empty;
    const root = link.mayBeDirectory && error.details.absent && originOfUrl(link.urls[0] ?? '');
    // A directory need not describe itself.
    if (root) return { keys: [], links: [], directories: [directoryAt(root)] };
    throw error;
  }

  private async readUrl(url: string, link: CrawlLink): Promise<CrawlResult> {
    const { reader, sizeLimit } = this.context;
    const reply = await reader.get(url, sizeLimit);
    const crawled: CrawlResult = { keys: [], links: [], directories: [] };
    for (const found of itemsIn(await parseListing(reply), reply.url ?? url, reply, link)) {
      if (this.pacer.due) await this.pacer.rest();
      reader.checkOpen();
      this.report(found, crawled);
    }
    return crawled;
  }

  private report(found: CrawlItem, crawled: CrawlResult): void {
    if ('link' in found) crawled.links.push(found.link);
    else if ('directory' in found) crawled.directories.push(found.directory);
    else {
      crawled.keys.push(found.key);
      if ('error' in found) this.context.sink.refused(found.key, found.error);
      else this.context.sink.found(found.key, found.discovered);
    }
  }
}
