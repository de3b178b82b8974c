import { WotError } from '../errors';
import { Backoff, type BackoffPolicy } from '../net/backoff';
import { type DirectoryAddress, directoryAt } from './directory/address';
import { Directory } from './directory/directory';
import { intervals } from './intervals';
import { type CrawlLink, linkTo } from './crawl-items';
import { SourceReader } from './reader';
import { Repeater } from './repeat';
import { ScopedSink } from './scoped-sink';
import type { Source, SourceContext, SourceState, StartSource } from './source';
import { completeUrl } from './urls';
import { Walk } from './walk';

/** Each holds a connection open, and directories can link to any number of others. */
const MOST_DIRECTORIES = 32;
/** For links that did not answer, while their starting point did. */
const INCOMPLETE_WALK: BackoffPolicy = { first: 2_000, growth: 2, longest: () => intervals.url };
/** The ms in which changes to a directory's links are collected before they are followed. */
const LINKS_SETTLE = 100;

interface OpenDirectory {
  readonly directory: Directory;
  readonly sink: ScopedSink;
  state: SourceState;
}

/**
 * Keeps a sink in step with everything that one address leads to: it walks the links every `pause` ms, and keeps each
 * directory on the way listed. Credentials go only to the origin of `context.url`.
 */
export class Crawler implements Source {
  private readonly reader: SourceReader;
  private readonly walked: ScopedSink;
  private readonly directories = new Map<string, OpenDirectory>();
  private readonly repeater = new Repeater(
    () => this.walk(),
    (error) => this.failed(error),
  );
  private state: SourceState = { state: 'listing' };
  private results: Walk['results'] | undefined;
  private readonly backoff = new Backoff(INCOMPLETE_WALK);
  private hasListed = false;

  constructor(
    private readonly context: SourceContext,
    private readonly start: CrawlLink | DirectoryAddress,
    private readonly pause: number,
    firstDelay = 0,
  ) {
    this.reader = new SourceReader(context, context.url);
    this.walked = new ScopedSink(context.sink, 'at', { state: () => {} });
    this.repeater.runWithin(firstDelay);
  }

  readWithin(delay: number): void {
    this.repeater.runWithin(delay);
  }

  stop(): void {
    this.repeater.stop();
    this.reader.close();
    for (const { directory } of this.directories.values()) directory.stop();
  }

  private async walk(): Promise<number> {
    const entered = new Set<string>();
    const enter = (address: DirectoryAddress): Iterable<CrawlLink> => {
      entered.add(address.things);
      return this.enter(address)?.directory.linked() ?? [];
    };
    // Anyone can announce a URL, so its reply gets the smaller size limit. A directory's pages have their own.
    const sizeLimit = this.context.network.permits ? 'tdSize' : 'listingSize';
    const walk = new Walk({ reader: this.reader, sink: this.walked, sizeLimit, enter }, this.results);
    await walk.from(this.start);
    this.reader.checkOpen();
    this.results = walk.results;
    this.keepOnly(walk.keys, entered);
    this.state = { state: 'ready' };
    this.report();
    if (walk.incomplete) return Math.min(this.backoff.next(), this.pause);
    this.backoff.reset();
    return this.pause;
  }

  /** Things are kept through an outage of the server that listed them, and dropped when it answers "not found". */
  private failed(error: WotError): void {
    if (error.details.absent) {
      this.keepOnly(new Set(), new Set());
      this.context.sink.retain(new Set());
    }
    this.state = { state: 'failed', error };
    this.report();
  }

  private enter(address: DirectoryAddress): OpenDirectory | undefined {
    const known = this.directories.get(address.things);
    if (known) return known;
    if (this.directories.size >= MOST_DIRECTORIES) {
      const error = new WotError('overloaded', `one source may lead to ${MOST_DIRECTORIES} directories at most`);
      this.context.sink.refused('directories', error);
      return undefined;
    }
    const sink = new ScopedSink(this.context.sink, address.things, {
      state: (state) => {
        entered.state = state;
        this.report();
      },
    });
    const directory = new Directory(address, this.reader.fork(), sink, () => this.readWithin(LINKS_SETTLE));
    const entered: OpenDirectory = { directory, sink, state: { state: 'listing' } };
    this.directories.set(address.things, entered);
    return entered;
  }

  private keepOnly(keys: ReadonlySet<string>, directories: ReadonlySet<string>): void {
    this.walked.retain(keys);
    for (const [url, { directory, sink }] of this.directories) {
      if (directories.has(url)) continue;
      directory.stop();
      sink.clear();
      this.directories.delete(url);
    }
  }

  private report(): void {
    const parts = [...this.directories.values()];
    const states = [this.state, ...parts.map(({ state }) => state)];
    const state = states.find(({ state }) => state !== 'ready') ?? this.state;
    if (state.state === 'ready' && !this.hasListed) {
      // Entries from before a deploy or a move are dropped only after the first complete read.
      this.hasListed = true;
      const sinks = [this.walked, ...parts.map(({ sink }) => sink)];
      this.context.sink.retain(new Set(sinks.flatMap((sink) => [...sink.outerKeys()])));
    }
    this.context.sink.state(state);
  }
}

export const startUrl: StartSource = (context) => {
  const url = completeUrl(context.url);
  return new Crawler({ ...context, url }, linkTo(url), intervals.url);
};

export const startDirectory: StartSource = (context) => {
  const url = completeUrl(context.url);
  return new Crawler({ ...context, url }, directoryAt(url), intervals.url);
};
