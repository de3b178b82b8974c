import type { QueryPacket } from 'multicast-dns';
import type { NetworkInterface } from '../subnet';
import { OwnNames, type OwnService } from './own-names';
import { canonical, type DnsRecord } from './records';
import { addressRecords, type Announced, fitsTxt, txtEntriesOf, typeRecord } from './service-records';
import { joinTransport, type MdnsSettings, type MulticastMembership, type Origin } from './transport';

const ANNOUNCE_AFTER = [0, 1_000, 3_000];
/** Answers wait this long, so that a burst of queries costs one packet for each service. */
const ANSWER_DELAY = 40;
/** For a resolver that does not speak mDNS (RFC 6762, 6.7). */
const UNICAST_TTL = 10;

interface ResponderEntry {
  readonly warn: (text: string) => void;
  timers: NodeJS.Timeout[];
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
  private readonly membership: MulticastMembership;
  private readonly names: OwnNames;
  private readonly entries = new Map<Announced, ResponderEntry>();
  /** What is to be sent on each interface: a service's records, or one record by itself. */
  private readonly pending = new Map<NetworkInterface, Map<string, () => readonly DnsRecord[]>>();
  private answerTimer: NodeJS.Timeout | undefined;

  constructor(settings: MdnsSettings) {
    this.membership = joinTransport(settings, {
      query: (packet, origin) => {
        this.names.checkProbe(packet, origin.link);
        this.answer(packet, origin);
      },
      response: (packet, { sender }) => {
        // A response from any other port is not mDNS (RFC 6762, 6).
        if (sender.port === this.membership.transport.port) this.names.checkResponse(packet);
      },
      opened: () => this.names.claimAll(),
      trouble: (why) => {
        const [first] = this.entries.values();
        if (why) first?.warn(`Things cannot be announced by mDNS: ${why}. It keeps trying.`);
      },
    });
    this.names = new OwnNames(settings, this.membership.transport, (own) => this.announce(own));
  }

  /** Returns the function that withdraws the service. */
  add(announced: Announced, warn: (text: string) => void): () => Promise<void> {
    const service = { ...announced };
    if (!txtEntriesOf(service).every(fitsTxt)) warn(`A TXT entry of "${service.name}" is too long to announce.`);
    const entry: ResponderEntry = { warn, timers: [] };
    this.entries.set(service, entry);
    const own = this.names.add(service);
    return async () => {
      entry.timers.forEach(clearTimeout);
      this.entries.delete(service);
      this.names.remove(own);
      if (!own.announced) return;
      const answers = own.records.map((record) => ({ ...record, ttl: 0 }));
      const { transport } = this.membership;
      await Promise.all(transport.links.map((link) => transport.send(link, { type: 'response', answers })));
    };
  }

  close(): void {
    clearTimeout(this.answerTimer);
    this.names.close();
    this.membership.leave();
  }

  private announce(own: OwnService): void {
    const entry = this.entries.get(own.service);
    if (!entry || !this.names.holds(own)) return;
    const { transport } = this.membership;
    own.announced = true;
    entry.timers.forEach(clearTimeout);
    entry.timers = ANNOUNCE_AFTER.map((delay) =>
      setTimeout(() => transport.links.forEach((link) => this.send(link, this.recordsOf(own))), delay).unref(),
    );
  }

  /** None for a service that was withdrawn, or whose name came into dispute, while they waited to be sent. */
  private recordsOf(own: OwnService): readonly DnsRecord[] {
    return this.names.holds(own) ? own.records : [];
  }

  private addressesOn(link: NetworkInterface): DnsRecord[] {
    return this.names.holdsHost ? addressRecords(this.names.host, link) : [];
  }

  private answer(query: QueryPacket, origin: Origin): void {
    const { link, sender } = origin;
    const replies = new Map<string, () => readonly DnsRecord[]>();
    const asked = (record: DnsRecord): boolean => isAnswerTo(query, record);
    for (const [name, own] of this.names.services) {
      if (own.records.some(asked) && this.names.holds(own)) replies.set(name, () => this.recordsOf(own));
      const type = typeRecord(own.service);
      if (asked(type)) replies.set(own.service.protocol, () => [type]);
    }
    if (this.addressesOn(link).some(asked)) replies.set(this.names.host, () => this.addressesOn(link));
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

  private additionalsFor(answers: readonly DnsRecord[], link: NetworkInterface): DnsRecord[] {
    return answers.some(({ type }) => type === 'SRV') ? this.addressesOn(link) : [];
  }

  private send(link: NetworkInterface, answers: readonly DnsRecord[]): void {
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
