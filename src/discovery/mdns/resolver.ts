import { lookup as systemLookup, type LookupAddress, type LookupOptions } from 'node:dns';
import { isIP, type LookupFunction } from 'node:net';
import { isLinkLocal6, isLoopback, isUnspecified, type NetworkInterface } from '../subnet';
import { RecordCache } from './cache';
import { canonical, type DnsRecord } from './records';
import { SystemLookup } from './system-lookup';
import type { Origin, MdnsTransport } from './transport';

/** When a look-up sends its queries, when it turns to the system as well, and when it gives up. */
const QUERY_AFTER = [0, 250, 1_000];
const SYSTEM_AFTER = 400;
const GIVE_UP_AFTER = 3_000;
/** An address older than this is still used, but asked for again, in case it changed without an announcement. */
const FRESH_FOR = 5_000;

interface HostAddress extends LookupAddress {
  readonly link: string;
}

/** What the resolver needs of the browser, while mDNS runs. */
export interface Browsing {
  readonly transport: MdnsTransport;
  /** Whether a service is on this host, so that its addresses are worth keeping fresh. */
  serves(host: string): boolean;
  addressesChanged(host: string): void;
}

/** The addresses of `.local` hosts, for systems that cannot resolve them, as in most containers. */
export class Resolver {
  private browsing: Browsing | undefined;
  private readonly system = new SystemLookup();
  private readonly waiting = new Map<string, Set<() => void>>();
  private readonly recentlyAsked = new Set<string>();
  private readonly cache = new RecordCache<HostAddress>({
    expired: (host) => this.browsing?.addressesChanged(host),
    stale: (host) => void (this.browsing?.serves(host) && this.ask(host)),
  });

  readonly lookup: LookupFunction = (hostname, options, callback) => {
    const host = canonical(hostname);
    if (!host.endsWith('.local')) return systemLookup(hostname, options, callback);
    void this.resolve(host, familyOf(options)).then((addresses) => {
      const [first] = addresses;
      // Outside the promise, so that what the callback throws is not turned into a rejection.
      process.nextTick(() => {
        if (!first) callback(notFound(hostname), options.all ? [] : '');
        else if (options.all) callback(null, addresses);
        else callback(null, first.address, first.family);
      });
    });
  };

  attach(browsing: Browsing): void {
    this.browsing = browsing;
  }

  detach(): void {
    this.browsing = undefined;
    this.cache.clear();
  }

  /** IPv4 first, and the newest first. */
  addressesOf(host: string, link?: NetworkInterface): LookupAddress[] {
    const heard = this.cache.all(host).filter(({ value }) => !link || value.link === link.name);
    const addresses = new Map(heard.map(({ value: { address, family } }) => [address, { address, family }]));
    return [...addresses.values()].sort((a, b) => a.family - b.family);
  }

  learn(records: readonly DnsRecord[], { link }: Origin): void {
    const now = performance.now();
    const changed = new Set<string>();
    for (const record of records) {
      if (record.type !== 'A' && record.type !== 'AAAA') continue;
      // No other host may point a name at this machine's loopback.
      if (isUnspecified(record.data) || (isLoopback(record.data) && !link.loopback)) continue;
      const host = canonical(record.name);
      const address = isLinkLocal6(record.data) ? `${record.data}%${link.name}` : record.data;
      const value = { address, family: isIP(record.data), link: link.name };
      const key = `${link.name} ${address}`;
      if (!record.ttl) {
        this.cache.retire(this.cache.get(host, key));
        continue;
      }
      if (!this.cache.get(host, key)) changed.add(host);
      this.cache.put(host, key, value, record.ttl, now);
      if (record.flush) this.flush(host, value, now);
    }
    for (const host of changed) {
      for (const check of this.waiting.get(host) ?? []) check();
      this.browsing?.addressesChanged(host);
    }
  }

  /** The addresses of one host may come in several packets, so those of the last second stay (RFC 6762, 10.2). */
  private flush(host: string, { family, link }: HostAddress, now: number): void {
    for (const other of this.cache.all(host)) {
      const replaced = other.value.family === family && other.value.link === link && now - other.received > 1_000;
      if (replaced) this.cache.retire(other);
    }
  }

  ask(host: string): void {
    const transport = this.browsing?.transport;
    if (!transport || this.recentlyAsked.has(host) || host.length > 253) return;
    this.recentlyAsked.add(host);
    setTimeout(() => this.recentlyAsked.delete(host), 200).unref();
    const questions = [
      { name: host, type: 'A' as const },
      { name: host, type: 'AAAA' as const },
    ];
    for (const link of transport.links) void transport.send(link, { type: 'query', questions });
  }

  private resolve(host: string, family: number): Promise<LookupAddress[]> {
    const usable = (addresses: LookupAddress[]): LookupAddress[] =>
      addresses.filter((address) => !family || address.family === family);
    if (!this.browsing) return this.system.addressesOf(host).then(usable);
    const known = usable(this.addressesOf(host));
    if (known.length === 0) return this.search(host, usable);
    if (this.cache.all(host).every(({ received }) => performance.now() - received > FRESH_FOR)) this.ask(host);
    return Promise.resolve(known);
  }

  private search(host: string, usable: (addresses: LookupAddress[]) => LookupAddress[]): Promise<LookupAddress[]> {
    return new Promise((resolve) => {
      const checks = this.waiting.get(host) ?? new Set();
      const finish = (addresses: LookupAddress[]): void => {
        for (const timer of timers) clearTimeout(timer);
        if (checks.delete(check) && checks.size === 0) this.waiting.delete(host);
        resolve(addresses);
      };
      const offer = (addresses: LookupAddress[]): void => {
        if (usable(addresses).length > 0) finish(usable(addresses));
      };
      const check = (): void => offer(this.addressesOf(host));
      const timers = [
        ...QUERY_AFTER.map((delay) => setTimeout(() => this.ask(host), delay)),
        setTimeout(() => void this.system.addressesOf(host).then(offer), SYSTEM_AFTER),
        setTimeout(() => finish([]), GIVE_UP_AFTER),
      ];
      this.waiting.set(host, checks.add(check));
    });
  }
}

function familyOf({ family }: LookupOptions): number {
  return Number(String(family ?? 0).replace('IPv', ''));
}

function notFound(hostname: string): NodeJS.ErrnoException {
  return Object.assign(new Error(`no host answers to the name ${hostname}`), { code: 'ENOTFOUND', hostname });
}
