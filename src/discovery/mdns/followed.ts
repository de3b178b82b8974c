import type { Crawler } from '../crawler';
import { intervals } from '../intervals';
import type { Readiness } from '../readiness';
import { ScopedSink } from '../scoped-sink';
import type { SourceSink } from '../source';
import { subnetGuard } from '../subnet';
import type { ServiceInstance } from './browser';
import type { Resolver } from './resolver';
import { urlsOf } from './service-urls';

/** A device announces itself several times in a row, and answers everyone's queries. Its TD is read no more often. */
const REREAD_PAUSE = 1_000;
/** How long a service waits for its TXT record or address, before its TD is looked for at the usual path or by name. */
const RECORD_WAIT = 500;
const MOST_ADDRESSES = 4;

interface FollowContext {
  readonly sink: SourceSink;
  readonly readiness: Readiness;
  readonly resolver: Resolver;
  /** Takes the next free moment under the limit on announcements. */
  readonly turn: () => number;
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
  private lastRead = 0;

  constructor(
    key: string,
    public service: ServiceInstance,
    private readonly around: FollowContext,
  ) {
    this.endHold = around.readiness.hold();
    this.failure = new ScopedSink(around.sink, key, { state: () => {} });
    this.sink = new ScopedSink(around.sink, key, {
      amend: (discovered) => ({ ...discovered, byMulticast: true }),
      state: (state) => {
        if (state.state === 'failed') this.failure.refused('announcement', state.error, this.urls[0]);
        else this.failure.clear();
        if (state.state !== 'listing') this.endHold();
      },
    });
  }

  /** Reads the TD when its turn comes. However often it is called, it waits for one turn at a time. */
  update(): void {
    this.waiting ??= setTimeout(() => this.follow(), Math.max(this.around.turn() - performance.now(), 0)).unref();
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

  /** Starts anew if the way to the TD has changed. What was found stays until the new way has been read. */
  private follow(): void {
    this.waiting = undefined;
    const { resolver } = this.around;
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
    const guarded = { url: '', keyring: emptyKeyring, network: { lookup: resolver.lookup, permits }, sink: this.sink };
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
