import { onIntegrationChange } from '../../api/registry';
import { WotError } from '../../errors';
import { limits } from '../../limits';
import type { Trace } from '../../net/trace';
import type { AnnouncedDevices } from '../announced-devices';
import { intervals } from '../intervals';
import { Readiness } from '../readiness';
import type { Source, SourceSink } from '../source';
import { Browser } from './browser';
import { FollowedService } from './followed';
import { FollowedDevices } from './followed-devices';
import { recordsOf } from './records';
import type { Resolver } from './resolver';
import { THING_TYPES } from './service-types';
import { joinTransport, type MdnsSettings } from './transport';
import { UnsupportedDevices } from './unsupported-devices';

export interface MdnsOptions {
  readonly settings: MdnsSettings;
  readonly resolver: Resolver;
  readonly devices: AnnouncedDevices;
  readonly trace?: Trace | undefined;
  readonly warn: (text: string) => void;
}

/** Follows every announced service: by reading, without credentials, and only within the subnet that it came from. */
export function startMdns(sink: SourceSink, { settings, resolver, devices, trace, warn }: MdnsOptions): Source {
  const services = new Map<string, FollowedService>();
  const byHost = new Map<string, Set<FollowedService>>();
  const readiness = new Readiness(sink);
  let lastSlot = 0;
  const nextSlot = (): number =>
    (lastSlot = Math.max(lastSlot + 1_000 / limits.announcementsPerSecond, performance.now()));
  const context = { sink, readiness, resolver, trace, nextSlot };
  const makes = new FollowedDevices({ ...context, devices });
  const unsupported = new UnsupportedDevices(sink);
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
      if (!THING_TYPES.includes(service.type)) {
        unsupported.heard(key, service);
        return makes.heard(key, service, kind);
      }
      const followed = services.get(key) ?? new FollowedService(key, service, context);
      services.set(key, followed);
      leaveHost(followed);
      followed.service = service;
      byHost.set(service.host, (byHost.get(service.host) ?? new Set<FollowedService>()).add(followed));
      followed.heard(kind);
    },
    gone: (key) => {
      const followed = services.get(key);
      unsupported.gone(key);
      if (!followed) return makes.gone(key);
      services.delete(key);
      leaveHost(followed);
      followed.stop();
      followed.clear();
    },
    follows: (key) => services.has(key) || makes.follows(key) || unsupported.has(key),
    warn,
  });
  const stopFollowingKinds = onIntegrationChange(({ deviceKinds }) => {
    if (!deviceKinds) return;
    browser.repeatDevices();
    browser.browse();
  });
  resolver.attach({
    transport: membership.transport,
    serves: (host) => byHost.has(host) || makes.at(host).length > 0,
    addressesChanged: (host) => [...(byHost.get(host) ?? []), ...makes.at(host)].forEach((each) => each.update()),
  });

  return {
    stop: () => {
      stopFollowingKinds();
      makes.stop();
      readiness.stop();
      resolver.detach();
      browser.stop();
      membership.leave();
      for (const followed of services.values()) followed.stop();
    },
  };
}
