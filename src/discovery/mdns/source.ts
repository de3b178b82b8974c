import { isIP } from 'node:net';
import { WotError } from '../../errors';
import { limits } from '../../limits';
import type { Explorer } from '../explorer';
import { intervals } from '../intervals';
import { ScopedSink } from '../scoped-sink';
import type { Source, SourceContext } from '../source';
import { subnetGuard } from '../subnet';
import { Browser, type Service } from './browser';
import { recordsOf } from './records';
import type { Resolver } from './resolver';
import { urlsOf } from './service-urls';
import { joinTransport, type MdnsSettings } from './transport';

/** A device announces itself several times in a row, and answers everyone's queries. Its TD is read no more often. */
const REREAD_PAUSE = 1_000;
/** How long a service without a TXT record waits for one before its TD is looked for at the usual path. */
const TXT_WAIT = 500;
const MOST_ADDRESSES = 4;
const FAILURE = 'announcement';

export interface MdnsOptions {
  readonly settings: MdnsSettings;
  readonly resolver: Resolver;
  readonly warn: (text: string) => void;
}

/** One announced service, followed to its TDs. */
class Followed {
  private readonly sink: ScopedSink;
  private readonly failure: ScopedSink;
  private explorer: Explorer | undefined;
  private urls: readonly string[] = [];
  private route = '';
  private nextRead = 0;

  constructor(
    key: string,
    public service: Service,
    private readonly context: SourceContext,
  ) {
    this.failure = new ScopedSink(context.sink, key, { state: () => {} });
    this.sink = new ScopedSink(context.sink, key, {
      amend: (sighting) => ({ ...sighting, byMulticast: true }),
      state: (state) => {
        if (state.state === 'failed') this.failure.refused(FAILURE, state.error, this.urls[0]);
        else this.failure.clear();
      },
    });
  }

  /** Starts anew if the way to the TD has changed. What was found stays until the new way has been read. */
  follow(resolver: Resolver): void {
    const { host, origin, txt, directory } = this.service;
    const permits = subnetGuard(origin.sender.address, origin.link);
    const announced = resolver.addressesOf(host, origin.link).map(({ address }) => address);
    this.urls = urlsOf(this.service, announced.filter(permits).slice(0, MOST_ADDRESSES));
    const isDirectory = directory || txt?.get('type')?.toLowerCase() === 'directory';
    const route = JSON.stringify([this.urls, isDirectory, Boolean(txt), isIP(host) !== 0 && permits(host)]);
    if (route === this.route) return;
    this.route = route;
    this.explorer?.stop();
    const { Explorer } = require('../explorer') as typeof import('../explorer');
    const context = { ...this.context, url: '', network: { ...this.context.network, permits }, sink: this.sink };
    const start = { urls: this.urls, mayBeDirectory: isDirectory };
    this.explorer = new Explorer(context, start, intervals.safetyNet, txt ? 0 : TXT_WAIT);
    this.nextRead = performance.now();
  }

  /** `turn` gives the earliest moment that the limit on announcements allows. */
  reread(turn: () => number): void {
    const now = performance.now();
    // One that is still to come will do.
    if (this.nextRead > now - 20) return;
    this.nextRead = Math.max(this.nextRead + REREAD_PAUSE, turn());
    this.explorer?.readWithin(this.nextRead - now);
  }

  stop(): void {
    this.explorer?.stop();
  }

  clear(): void {
    this.sink.clear();
    this.failure.clear();
  }
}

/** Follows every announced service: by GET, without credentials, and only within the subnet that it came from. */
export function startMdns(context: SourceContext, { settings, resolver, warn }: MdnsOptions): Source {
  const services = new Map<string, Followed>();
  const byHost = new Map<string, Set<Followed>>();
  let lastTurn = 0;
  const turn = (): number => (lastTurn = Math.max(lastTurn + 1_000 / limits.announcementsPerSecond, performance.now()));
  const leaveHost = (followed: Followed): void => {
    const neighbours = byHost.get(followed.service.host);
    if (neighbours?.delete(followed) && neighbours.size === 0) byHost.delete(followed.service.host);
  };

  const membership = joinTransport(settings, {
    response: (packet, origin) => {
      const records = recordsOf(packet);
      resolver.learn(records, origin);
      browser.learn(records, origin);
    },
    opened: () => {
      if (!membership.transport.trouble) context.sink.state({ state: 'ready' });
      browser.browse();
    },
    trouble: (why) => {
      if (!why) return context.sink.state({ state: 'ready' });
      context.sink.state({ state: 'failed', error: new WotError('unreachable', why) });
      warn(`mDNS discovery is not working: ${why}. It keeps trying, and other sources are not affected.`);
    },
  });
  const browser = new Browser(membership.transport, {
    heard: (key, service) => {
      const followed = services.get(key) ?? new Followed(key, service, context);
      services.set(key, followed);
      leaveHost(followed);
      followed.service = service;
      byHost.set(service.host, (byHost.get(service.host) ?? new Set<Followed>()).add(followed));
      followed.follow(resolver);
      followed.reread(turn);
    },
    gone: (key) => {
      const followed = services.get(key);
      if (!followed) return;
      services.delete(key);
      leaveHost(followed);
      followed.stop();
      followed.clear();
    },
    warn,
  });
  resolver.attach({
    transport: membership.transport,
    serves: (host) => byHost.has(host),
    addressesChanged: (host) => byHost.get(host)?.forEach((followed) => followed.follow(resolver)),
  });

  return {
    stop: () => {
      resolver.detach();
      browser.stop();
      membership.leave();
      for (const followed of services.values()) followed.stop();
    },
  };
}
