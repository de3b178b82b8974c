import { isIP, isIPv6 } from 'node:net';
import { isDeepStrictEqual } from 'node:util';
import type { QueryPacket } from 'multicast-dns';
import { limits, overLimit } from '../../limits';
import type { NetworkInterface } from '../subnet';
import { RecordCache } from './cache';
import { RecentQueries } from './recent-queries';
import { canonical, DIRECTORY_SUBTYPE, type DnsRecord, parseTxt, type RecordOf } from './records';
import { deviceTypes, DIRECTORY_TYPES, isBrowsed, THING_TYPES, typeOfInstance } from './service-types';
import { isUsableTarget, senderOf } from './srv-target';
import type { Origin, MdnsTransport } from './transport';

/** Far below RFC 6762's hour, since node-wot never announces and is found only by asking. */
const LONGEST_QUERY_PAUSE = 30_000;
/** Devices of the known makes do announce, and a home has many, so they are asked only in case that was missed. */
const LONGEST_DEVICE_PAUSE = 120_000;
/** node-wot answers with a TTL of 0. Its records get the seconds of two queries. */
const ASSUMED_TTL = 70;
/** As many as fit one Ethernet frame, since names are not compressed. */
const MOST_KNOWN_ANSWERS = 12;
const FOLLOW_UPS = [20, 500, 1_500, 4_000];

type ServiceRecord = RecordOf<'PTR' | 'SRV' | 'TXT'>;

interface Heard {
  readonly record: ServiceRecord;
  readonly origin: Origin;
}

/** One service instance as it is known on one interface. */
export interface ServiceInstance {
  readonly name: string;
  /** One of the service types, as `_wot._tcp.local`. */
  readonly type: string;
  readonly directory: boolean;
  /** The SRV record's target. For a device that gives no usable one, the sender's address. */
  readonly host: string;
  readonly port: number;
  /** Undefined until the record has come. */
  readonly txt: ReadonlyMap<string, string> | undefined;
  readonly origin: Origin;
}

/** `answer`: unchanged records, in reply to a query. `query-only`: the same from a device that never announces. */
export type ResponseKind = 'announcement' | 'answer' | 'query-only';

export interface ServiceListener {
  heard(key: string, service: ServiceInstance, kind: ResponseKind): void;
  gone(key: string): void;
  /** Whether its records are worth keeping fresh. Most web servers in a home are of no known make. */
  follows(key: string): boolean;
  warn(text: string): void;
}

function instanceOf(record: ServiceRecord): string {
  return record.type === 'PTR' ? record.data : record.name;
}

/** An instance has one record in each slot. */
function slotOf(record: ServiceRecord): string {
  if (record.type !== 'PTR') return record.type;
  return DIRECTORY_TYPES.includes(canonical(record.name)) ? 'subtype' : 'PTR';
}

function isServiceRecord(record: DnsRecord): record is ServiceRecord {
  if (record.type === 'SRV' || record.type === 'TXT') return typeOfInstance(record.name) !== undefined;
  if (record.type !== 'PTR') return false;
  return isBrowsed(record.name) && !!typeOfInstance(record.data);
}

function lacksTarget({ record, origin }: Heard): boolean {
  if (record.type !== 'SRV' || THING_TYPES.includes(typeOfInstance(record.name) ?? '')) return false;
  return !isUsableTarget(canonical(record.data.target), origin);
}

/** Keeps track of the browsed services on each interface (RFC 6762, RFC 6763). */
export class Browser {
  private readonly cache = new RecordCache<Heard>({
    expired: (key, heard) => this.expired(key, heard),
    stale: (key, heard) => void (this.listener.follows(key) && this.ask(heard, heard.record.type)),
  });
  private readonly instances = new Set<string>();
  /** Instances on an IP literal that gave a real TTL, so that a TTL of 0 from them is a goodbye. */
  private readonly givingTtl = new Set<string>();
  private readonly followUps = new Map<string, NodeJS.Timeout>();
  private readonly recentQueries = new RecentQueries();
  private queryTimer: NodeJS.Timeout | undefined;
  private second = { start: 0, announcements: 0, over: false };
  private devicesAskedAt = -Infinity;
  private warned = false;

  constructor(
    private readonly transport: MdnsTransport,
    private readonly listener: ServiceListener,
  ) {}

  /** Asks now, and then with ever longer pauses. */
  browse(pause = 1_000): void {
    const asksDevices = pause < LONGEST_QUERY_PAUSE || performance.now() - this.devicesAskedAt >= LONGEST_DEVICE_PAUSE;
    if (asksDevices) this.devicesAskedAt = performance.now();
    for (const link of this.transport.links) {
      for (const type of new Set([...THING_TYPES, ...DIRECTORY_TYPES, ...(asksDevices ? deviceTypes() : [])])) {
        const answers = this.knownAnswers(link, type);
        void this.transport.send(link, { type: 'query', questions: [{ name: type, type: 'PTR' }], answers });
      }
    }
    this.browseAfter(pause, Math.min(pause * 2, LONGEST_QUERY_PAUSE));
  }

  /** Call for each query on the network. Our own come back through multicast loopback. */
  noteQuery({ questions = [], authorities = [] }: QueryPacket): void {
    // A query with authority records is the probe that precedes an announcement (RFC 6762, 8.2).
    const names = questions.map(({ name }) => name).filter((name) => isBrowsed(name) || typeOfInstance(name));
    if (authorities.length === 0 && names.length > 0) this.recentQueries.add(names);
  }

  learn(records: readonly DnsRecord[], origin: Origin): void {
    const byInstance = new Map<string, ServiceRecord[]>();
    for (const record of records.filter(isServiceRecord)) {
      const key = `${canonical(instanceOf(record))} on ${origin.link.name}`;
      byInstance.set(key, [...(byInstance.get(key) ?? []), record]);
    }
    for (const [key, own] of byInstance) this.learnInstance(key, this.withAssumedTtl(key, own), origin);
  }

  /** Tells of each known device again. Asking would not do, since those that are known need not answer. */
  repeatDevices(): void {
    for (const key of this.instances) {
      const service = this.serviceOf(key);
      if (service && !THING_TYPES.includes(service.type)) this.listener.heard(key, service, 'answer');
    }
  }

  stop(): void {
    clearTimeout(this.queryTimer);
    for (const timer of this.followUps.values()) clearTimeout(timer);
    this.cache.clear();
  }

  private browseAfter(delay: number, nextPause: number): void {
    clearTimeout(this.queryTimer);
    this.queryTimer = setTimeout(() => this.browse(nextPause), delay).unref();
  }

  private learnInstance(key: string, records: readonly ServiceRecord[], origin: Origin): void {
    const holds = (record: ServiceRecord): boolean =>
      isDeepStrictEqual(this.cache.get(key, slotOf(record))?.value.record.data, record.data);
    for (const record of records) {
      if (!record.ttl && (record.type === 'PTR' || holds(record))) {
        this.cache.retire(this.cache.get(key, slotOf(record)));
      }
    }
    const live = records.filter(({ ttl }) => ttl);
    const isUnchanged = live.every(holds);
    if (live.length === 0 || (!isUnchanged && !this.admit())) return;
    const now = performance.now();
    for (const record of live) {
      const held = this.cache.get(key, slotOf(record))?.value;
      // A device that stands for its own host, and sends over both IP versions, must not seem to move each time.
      const keepsOrigin = held && holds(record) && lacksTarget(held) && isIPv6(origin.sender.address);
      const heard = { record, origin: keepsOrigin ? held.origin : origin };
      if (this.cache.put(key, slotOf(record), heard, record.ttl ?? 0, now)) this.instances.add(key);
      else this.warnOnce(`The number of mDNS records is ${overLimit('mdnsRecords')}; new services are ignored.`);
    }
    if (!this.followUps.has(key)) this.followUp(key, 0);
    const service = this.serviceOf(key);
    if (!service) return;
    // A device may add its other services to an answer.
    const types = THING_TYPES.includes(service.type) ? [service.type] : deviceTypes();
    const names = [service.name, ...types, `${DIRECTORY_SUBTYPE}.${service.type}`];
    const isAnswer = this.recentQueries.takeAnswer(key, names) && isUnchanged;
    const neverAnnounces = isIP(service.host) && !this.givingTtl.has(key);
    this.listener.heard(key, service, !isAnswer ? 'announcement' : neverAnnounces ? 'query-only' : 'answer');
  }

  /** node-wot gives an IP literal as the target and a TTL of 0 throughout, which from anyone else is a goodbye. */
  private withAssumedTtl(key: string, records: readonly ServiceRecord[]): readonly ServiceRecord[] {
    const srv = records.find((record): record is RecordOf<'SRV'> => record.type === 'SRV');
    if (!srv || !isIP(srv.data.target)) return records;
    if (srv.ttl) {
      if (this.givingTtl.size >= limits.mdnsRecords) this.givingTtl.clear();
      this.givingTtl.add(key);
    }
    return this.givingTtl.has(key) ? records : records.map((record) => ({ ...record, ttl: ASSUMED_TTL }));
  }

  /** Only changed records count against the limit. What had to be dropped is asked for again. */
  private admit(): boolean {
    const now = performance.now();
    if (now - this.second.start >= 1_000) this.second = { start: now, announcements: 0, over: false };
    if (++this.second.announcements <= limits.announcementsPerSecond) return true;
    if (!this.second.over) this.browseAfter(1_000, 2_000);
    this.second.over = true;
    this.warnOnce(`The mDNS announcements in one second are ${overLimit('announcementsPerSecond')}; some must wait.`);
    return false;
  }

  private warnOnce(text: string): void {
    if (!this.warned) this.listener.warn(text);
    this.warned = true;
  }

  private serviceOf(key: string): ServiceInstance | undefined {
    const srv = this.cache.get(key, 'SRV')?.value;
    if (srv?.record.type !== 'SRV') return undefined;
    const { name, data } = srv.record;
    const txt = this.cache.get(key, 'TXT')?.value.record;
    return {
      name,
      type: typeOfInstance(name) ?? '',
      directory: this.cache.get(key, 'subtype') !== undefined,
      host: lacksTarget(srv) ? senderOf(srv.origin) : canonical(data.target),
      port: data.port,
      txt: txt?.type === 'TXT' ? parseTxt(txt.data) : undefined,
      origin: srv.origin,
    };
  }

  /** Asks for what an instance has not said yet. */
  private followUp(key: string, round: number): void {
    this.followUps.delete(key);
    const missing = (): ('SRV' | 'TXT')[] => (['SRV', 'TXT'] as const).filter((type) => !this.cache.get(key, type));
    if (missing().length === 0 || round === FOLLOW_UPS.length || !this.instances.has(key)) return;
    const ask = (): void => {
      const heard = this.cache.all(key)[0]?.value;
      if (heard) for (const type of missing()) this.ask(heard, type);
      this.followUp(key, round + 1);
    };
    this.followUps.set(key, setTimeout(ask, FOLLOW_UPS[round]).unref());
  }

  private ask({ record, origin }: Heard, type: ServiceRecord['type']): void {
    const link = this.transport.links.find(({ name }) => name === origin.link.name);
    if (!link) return;
    const instance = instanceOf(record);
    const serviceType = typeOfInstance(instance) ?? '';
    const questions = [{ name: type === 'PTR' ? record.name : instance, type }];
    // A dot within an instance's name cannot be written into a packet, so its records have to come with its PTR.
    if (instance.slice(0, -serviceType.length - 1).includes('.')) questions.push({ name: serviceType, type: 'PTR' });
    void this.transport.send(link, { type: 'query', questions });
  }

  private expired(key: string, { record }: Heard): void {
    if (!['PTR', 'SRV'].includes(slotOf(record)) && this.cache.all(key).length > 0) return;
    for (const slot of ['PTR', 'subtype', 'SRV', 'TXT']) this.cache.delete(key, slot);
    this.instances.delete(key);
    this.listener.gone(key);
  }

  /** Known-answer suppression: complete instances that are far from expiry need not answer (RFC 6762, 7.1). */
  private knownAnswers(link: NetworkInterface, type: string): ServiceRecord[] {
    const now = performance.now();
    const answers: ServiceRecord[] = [];
    for (const key of this.instances) {
      const ptr = this.cache.get(key, 'PTR');
      if (!ptr || ptr.value.origin.link.name !== link.name || canonical(ptr.value.record.name) !== type) continue;
      if (ptr.expires - now < now - ptr.received || !this.cache.get(key, 'SRV')) continue;
      answers.push({ ...ptr.value.record, ttl: Math.floor((ptr.expires - now) / 1000) });
      if (answers.length === MOST_KNOWN_ANSWERS) break;
    }
    return answers;
  }
}
