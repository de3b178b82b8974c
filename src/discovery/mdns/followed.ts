import type { Trace } from '../../net/trace';
import type { Crawler } from '../crawler';
import { intervals } from '../intervals';
import type { Readiness } from '../readiness';
import { ScopedSink } from '../scoped-sink';
import type { SourceSink } from '../source';
import { subnetGuard } from '../subnet';
import type { ResponseKind, ServiceInstance } from './browser';
import type { Resolver } from './resolver';
import { urlsOf } from './service-urls';

/** A device announces itself several times in a row. Its TD is read at most once in this many ms. */
const REREAD_PAUSE = 1_000;
/** How long a service waits for its TXT record or address, before its TD is looked for at the usual path or by name. */
export const RECORD_WAIT = 500;
/** A device that has just appeared may still be adding to its TD, so for this long its answers cause a read too. */
const STARTING_UP = 30_000;
const MOST_ADDRESSES = 4;

export interface FollowContext {
  readonly sink: SourceSink;
  readonly readiness: Readiness;
  readonly resolver: Resolver;
  readonly trace: Trace | undefined;
  /** Reserves the next time at which the limit on announcements allows a read. */
  readonly nextSlot: () => number;
}

/** One announced service, followed to its TDs. */
export class FollowedService {
  private readonly sink: ScopedSink;
  private readonly failure: ScopedSink;
  private readonly endHold: () => void;
  private crawler: Crawler | undefined;
  private waiting: NodeJS.Timeout | undefined;
  private urls: readonly string[] = [];
  private route = '';
  private readonly since = performance.now();
  private lastRead = 0;
  /** It has announced itself, and its TD has not been read since. */
  private isAnnounced = false;

  constructor(
    key: string,
    public service: ServiceInstance,
    private readonly context: FollowContext,
  ) {
    this.endHold = context.readiness.hold();
    this.failure = new ScopedSink(context.sink, key, { state: () => {} });
    this.sink = new ScopedSink(context.sink, key, {
      amend: (discovered) => ({ ...discovered, byMulticast: true, ...(this.isAnnounced && { justAnnounced: true }) }),
      state: (state) => {
        if (state.state === 'failed') this.failure.refused('announcement', state.error, this.urls[0]);
        else this.failure.clear();
        if (state.state === 'ready') this.isAnnounced = false;
        if (state.state !== 'listing') this.endHold();
      },
    });
  }

  /** Anyone's query makes a device answer, which is no reason to contact it. */
  heard(kind: ResponseKind): void {
    this.isAnnounced ||= kind === 'announcement';
    if (kind !== 'answer' || performance.now() - this.since < STARTING_UP) this.update();
  }

  /** Reads the TD in the next free slot. Calls that come meanwhile share that read. */
  update(): void {
    this.waiting ??= setTimeout(() => this.follow(), Math.max(this.context.nextSlot() - performance.now(), 0)).unref();
  }

  stop(): void {
    clearTimeout(this.waiting);
    this.endHold();
    this.crawler?.stop();
  }

  clear(): void {
    this.sink.clear();
    this.failure.clear();
  }

  /** Starts a new crawler if the TD's URLs have changed. What was found stays until the new ones have been read. */
  private follow(): void {
    this.waiting = undefined;
    const { resolver, trace } = this.context;
    const { host, origin, txt, directory } = this.service;
    const permits = subnetGuard(origin.sender.address, origin.link);
    const announced = resolver.addressesOf(host, origin.link).map(({ address }) => address);
    this.urls = urlsOf(this.service, announced.filter(permits).slice(0, MOST_ADDRESSES));
    const start = { urls: this.urls, mayBeDirectory: directory || txt?.get('type')?.toLowerCase() === 'directory' };
    const route = JSON.stringify([start, Boolean(txt), permits(host), origin.link.addresses]);
    if (route === this.route) return this.reread();
    this.route = route;
    this.crawler?.stop();
    const { Crawler } = require('../crawler') as typeof import('../crawler');
    const { emptyKeyring } = require('../../security/keyring') as typeof import('../../security/keyring');
    const network = { lookup: resolver.lookup, permits, trace };
    const guarded = { url: '', keyring: emptyKeyring, network, sink: this.sink };
    if (trace?.enabled) trace.log('state', `follows the announcement of ${host} to ${this.urls.join(', ')}`);
    // Read by name now and by address a moment later, the Thing would seem to have moved.
    const lacksAddress = announced.length === 0 && host.endsWith('.local');
    if (lacksAddress) resolver.ask(host);
    this.crawler = new Crawler(guarded, start, intervals.safetyNet, txt && !lacksAddress ? 0 : RECORD_WAIT);
    this.lastRead = performance.now();
  }

  private reread(): void {
    const now = performance.now();
    if (this.lastRead <= now) this.lastRead = Math.max(this.lastRead + REREAD_PAUSE, now);
    this.crawler?.readWithin(this.lastRead - now);
  }
}
