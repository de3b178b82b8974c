import { WotError } from '../errors';
import { type DirectoryAddress, directoryAt } from './directory/address';
import { Directory } from './directory/directory';
import { intervals } from './intervals';
import { type CrawlLink, leadTo } from './crawl-items';
import { SourceReader } from './reader';
import { Repeater } from './repeat';
import { ScopedSink } from './scoped-sink';
import type { Source, SourceContext, SourceState, StartSource } from './source';
import { completeUrl } from './urls';
import { Walk } from './walk';

/** Each holds a connection open, so a web of directories must not multiply them. */
const MOST_DIRECTORIES = 32;
const FIRST_RETRY = 1_000;

interface Entered {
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
  private readonly directories = new Map<string, Entered>();
  private readonly repeater = new Repeater(
    () => this.walk(),
    (error) => this.failed(error),
  );
  private state: SourceState = { state: 'listing' };
  private results: Walk['results'] | undefined;
  private retry = FIRST_RETRY;
  private tookOver = false;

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
      return this.enter(address)?.directory.leads() ?? [];
    };
    // A stranger's announcement may not make the pack hold a listing's worth of memory, unless it is a directory.
    const sizeLimit = this.context.network.permits ? 'tdSize' : 'listingSize';
    const walk = new Walk({ reader: this.reader, sink: this.walked, sizeLimit, enter }, this.results);
    await walk.from(this.start);
    this.reader.checkOpen();
    this.results = walk.results;
    this.keepOnly(walk.keys, entered);
    this.state = { state: 'ready' };
    this.report();
    this.retry = walk.incomplete ? Math.min(this.retry * 2, intervals.url) : FIRST_RETRY;
    return walk.incomplete ? Math.min(this.retry, this.pause) : this.pause;
  }

  /** Things outlast an outage of what listed them, but not its word that there is nothing there. */
  private failed(error: WotError): void {
    if (error.details.absent) {
      this.keepOnly(new Set(), new Set());
      this.context.sink.retain(new Set());
    }
    this.state = { state: 'failed', error };
    this.report();
  }

  private enter(address: DirectoryAddress): Entered | undefined {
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
    const directory = new Directory(address, this.reader.fork(), sink, () => this.readWithin(FIRST_RETRY / 10));
    const entered: Entered = { directory, sink, state: { state: 'listing' } };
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
    if (state.state === 'ready' && !this.tookOver) {
      // What the sink held from before a deploy or a move goes only now that all has been read afresh.
      this.tookOver = true;
      const sinks = [this.walked, ...parts.map(({ sink }) => sink)];
      this.context.sink.retain(new Set(sinks.flatMap((sink) => [...sink.outerKeys()])));
    }
    this.context.sink.state(state);
  }
}

export const startUrl: StartSource = (context) => {
  const url = completeUrl(context.url);
  return new Crawler({ ...context, url }, leadTo(url), intervals.url);
};

export const startDirectory: StartSource = (context) => {
  const url = completeUrl(context.url);
  return new Crawler({ ...context, url }, directoryAt(url), intervals.url);
};
