import { createHash, randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import type { QueryPacket, ResponsePacket } from 'multicast-dns';
import { currentLinks, type Link } from '../subnet';
import { canonical, type DnsRecord, recordsOf } from './records';
import {
  addressRecords,
  type Announced,
  fitsTxt,
  instanceNameOf,
  serviceRecords,
  txtEntriesOf,
  typeRecord,
} from './service-records';
import { joinTransport, type MdnsSettings, type Membership, type Origin } from './transport';

const ANNOUNCE_AFTER = [0, 1_000, 3_000];
/** A service gives way to another of its name only while it is new. */
const NEW_FOR = 3_000;
/** Answers wait this long, so that a burst of queries costs one packet for each service. */
const ANSWER_DELAY = 40;
/** For a resolver that does not speak mDNS (RFC 6762, 6.7). */
const UNICAST_TTL = 10;

interface Entry {
  readonly service: Announced;
  readonly warn: (text: string) => void;
  name: string;
  records: readonly DnsRecord[];
  timers: NodeJS.Timeout[];
  since: number;
}

/** A name of the pack's own, so that it never contends with the system's responder for the machine's name. */
function hostName({ interface: only }: MdnsSettings): string {
  const hardware = currentLinks().find(({ loopback }) => !loopback)?.addresses[0]?.mac;
  const hash = createHash('sha256').update(JSON.stringify([hostname(), hardware, only]));
  return `thingwire-${hash.digest('hex').slice(0, 8)}.local`;
}

function isAnswerTo({ questions, answers: known }: QueryPacket, record: DnsRecord): boolean {
  const name = canonical(record.name);
  const asked = questions.some((q) => canonical(q.name) === name && [record.type, 'ANY'].includes(q.type));
  if (!asked || record.type !== 'PTR') return asked;
  return !known.some(
    (other) =>
      other.type === 'PTR' &&
      canonical(other.name) === name &&
      canonical(other.data) === canonical(record.data) &&
      (other.ttl ?? 0) >= (record.ttl ?? 0) / 2,
  );
}

/** Answers for any number of services on one set of sockets. */
export class Responder {
  private readonly host: string;
  private readonly membership: Membership;
  /** By canonical name. */
  private readonly entries = new Map<string, Entry>();
  /** What is to be sent on each interface: a service's records, or one record by itself. */
  private readonly pending = new Map<Link, Map<string, () => readonly DnsRecord[]>>();
  private answerTimer: NodeJS.Timeout | undefined;

  constructor(settings: MdnsSettings) {
    this.host = hostName(settings);
    this.membership = joinTransport(settings, {
      query: (packet, origin) => this.answer(packet, origin),
      response: (packet) => this.yieldNames(packet),
      opened: () => this.entries.forEach((entry) => this.announce(entry)),
      trouble: (why) => {
        const [first] = this.entries.values();
        if (why) first?.warn(`Things cannot be announced by mDNS: ${why}. It keeps trying.`);
      },
    });
  }

  /** Returns the function that withdraws the service. */
  add(service: Announced, warn: (text: string) => void): () => Promise<void> {
    if (!txtEntriesOf(service).every(fitsTxt)) warn(`A TXT entry of "${service.name}" is too long to announce.`);
    const entry: Entry = { service, warn, name: '', records: [], timers: [], since: 0 };
    this.name(entry, this.entries.has(canonical(instanceNameOf(service))));
    return async () => {
      this.forget(entry);
      const answers = entry.records.map((record) => ({ ...record, ttl: 0 }));
      const { transport } = this.membership;
      await Promise.all(transport.links.map((link) => transport.send(link, { type: 'response', answers })));
    };
  }

  close(): void {
    clearTimeout(this.answerTimer);
    this.membership.leave();
  }

  private name(entry: Entry, taken: boolean): void {
    entry.name = instanceNameOf(entry.service, taken ? ` (${randomBytes(3).toString('hex')})` : '');
    entry.records = serviceRecords(entry.service, entry.name, this.host);
    entry.since = performance.now();
    this.entries.set(canonical(entry.name), entry);
    this.announce(entry);
  }

  private forget(entry: Entry): void {
    entry.timers.forEach(clearTimeout);
    this.entries.delete(canonical(entry.name));
  }

  /** Asks whether the name is taken, and announces it without waiting for the answer: it seldom is. */
  private announce(entry: Entry): void {
    const { transport } = this.membership;
    this.askFor(entry.name);
    entry.timers.forEach(clearTimeout);
    entry.timers = ANNOUNCE_AFTER.map((delay) =>
      setTimeout(() => transport.links.forEach((link) => this.send(link, entry.records)), delay).unref(),
    );
  }

  private askFor(name: string): void {
    const { transport } = this.membership;
    const questions = (['SRV', 'TXT'] as const).map((type) => ({ name, type }));
    for (const link of transport.links) void transport.send(link, { type: 'query', questions });
  }

  private yieldNames(packet: ResponsePacket): void {
    for (const record of recordsOf(packet)) {
      const entry = this.entries.get(canonical(record.name));
      if (!entry || record.type !== 'SRV' || !record.ttl) continue;
      if (canonical(record.data.target) === this.host && record.data.port === entry.service.port) continue;
      if (performance.now() - entry.since > NEW_FOR) continue;
      this.forget(entry);
      // Our announcement may have crossed the owner's answer, and displaced its records in every cache.
      this.askFor(entry.name);
      this.name(entry, true);
    }
  }

  private answer(query: QueryPacket, origin: Origin): void {
    const { link, sender } = origin;
    const replies = new Map<string, () => readonly DnsRecord[]>();
    const asked = (record: DnsRecord): boolean => isAnswerTo(query, record);
    for (const [name, entry] of this.entries) {
      // A service that is withdrawn while its answer waits must stay gone.
      if (entry.records.some(asked)) replies.set(name, () => this.entries.get(name)?.records ?? []);
      const type = typeRecord(entry.service);
      if (asked(type)) replies.set(entry.service.protocol, () => [type]);
    }
    const addresses = addressRecords(this.host, link);
    if (addresses.some(asked)) replies.set(this.host, () => addresses);
    if (replies.size === 0) return;
    if (sender.port !== this.membership.transport.port) {
      for (const reply of replies.values()) this.sendUnicast(query, origin, reply());
      return;
    }
    this.pending.set(link, new Map([...(this.pending.get(link) ?? []), ...replies]));
    this.answerTimer ??= setTimeout(() => this.sendPending(), ANSWER_DELAY).unref();
  }

  private sendPending(): void {
    this.answerTimer = undefined;
    for (const [link, replies] of this.pending) for (const reply of replies.values()) this.send(link, reply());
    this.pending.clear();
  }

  private additionalsFor(answers: readonly DnsRecord[], link: Link): DnsRecord[] {
    return answers.some(({ type }) => type === 'SRV') ? addressRecords(this.host, link) : [];
  }

  private send(link: Link, answers: readonly DnsRecord[]): void {
    if (answers.length === 0) return;
    const additionals = this.additionalsFor(answers, link);
    void this.membership.transport.send(link, { type: 'response', answers: [...answers], additionals });
  }

  private sendUnicast({ id, questions }: QueryPacket, { link, sender }: Origin, records: readonly DnsRecord[]): void {
    const brief = (record: DnsRecord): DnsRecord => ({ ...record, ttl: UNICAST_TTL, flush: false });
    const [answers, additionals] = [records.map(brief), this.additionalsFor(records, link).map(brief)];
    void this.membership.transport.send(link, { type: 'response', id, questions, answers, additionals }, sender);
  }
}
