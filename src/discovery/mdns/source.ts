import { WotError } from '../../errors';
import { limits } from '../../limits';
import type { Trace } from '../../net/trace';
import { intervals } from '../intervals';
import { Readiness } from '../readiness';
import type { Source, SourceSink } from '../source';
import { Browser } from './browser';
import { FollowedService } from './followed';
import { recordsOf } from './records';
import type { Resolver } from './resolver';
import { joinTransport, type MdnsSettings } from './transport';

export interface MdnsOptions {
  readonly settings: MdnsSettings;
  readonly resolver: Resolver;
  readonly trace?: Trace | undefined;
  readonly warn: (text: string) => void;
}

/** Follows every announced service: by GET, without credentials, and only within the subnet that it came from. */
export function startMdns(sink: SourceSink, { settings, resolver, trace, warn }: MdnsOptions): Source {
  const services = new Map<string, FollowedService>();
  const byHost = new Map<string, Set<FollowedService>>();
  const readiness = new Readiness(sink);
  let lastSlot = 0;
  const nextSlot = (): number =>
    (lastSlot = Math.max(lastSlot + 1_000 / limits.announcementsPerSecond, performance.now()));
  const leaveHost = (followed: FollowedService): void => {
    const neighbours = byHost.get(followed.service.host);
    if (neighbours?.delete(followed) && neighbours.size === 0) byHost.delete(followed.service.host);
  };

  const membership = joinTransport(settings, {
    response: (packet, origin) => {
      const records = recordsOf(packet);
      resolver.learn(records, origin);
      browser.learn(records, origin);
    },
    query: (packet) => browser.noteQuery(packet),
    opened: () => {
      readiness.holdFor(intervals.answers);
      if (!membership.transport.trouble) readiness.ready();
      browser.browse();
    },
    trouble: (why) => {
      if (!why) return readiness.ready();
      readiness.failed(new WotError('unreachable', why));
      warn(`mDNS discovery is not working: ${why}. It keeps trying, and other sources are not affected.`);
    },
  });
  const browser = new Browser(membership.transport, {
    heard: (key, service, kind) => {
      const followed =
        services.get(key) ?? new FollowedService(key, service, { sink, readiness, resolver, trace, nextSlot });
      services.set(key, followed);
      leaveHost(followed);
      followed.service = service;
      byHost.set(service.host, (byHost.get(service.host) ?? new Set<FollowedService>()).add(followed));
      followed.heard(kind);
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
    addressesChanged: (host) => byHost.get(host)?.forEach((followed) => followed.update()),
  });

  return {
    stop: () => {
      readiness.stop();
      resolver.detach();
      browser.stop();
      membership.leave();
      for (const followed of services.values()) followed.stop();
    },
  };
}
