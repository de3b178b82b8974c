// The host name and the service names of one responder, and what other hosts say of them.
import { createHash } from 'node:crypto';
import { hostname } from 'node:os';
import type { QueryPacket, ResponsePacket } from 'multicast-dns';
import { currentInterfaces, type NetworkInterface } from '../subnet';
import { hasEqual, isLater } from './record-order';
import { canonical, type DnsRecord, recordsOf } from './records';
import { addressRecords, type Announced, instanceNameOf, serviceRecords } from './service-records';
import { type MdnsSettings, settingsKey, type MdnsTransport } from './transport';
import { ConflictRate, UniqueName } from './unique-name';

export interface OwnService {
  readonly service: Announced;
  readonly claim: UniqueName;
  name: string;
  records: readonly DnsRecord[];
  /** Whether it has been announced under this name. */
  announced: boolean;
}

/** A name of the pack's own, so that it never contends with the system's responder for the machine's name. */
function hostLabel({ interface: only }: MdnsSettings): string {
  const hardware = currentInterfaces().find(({ loopback }) => !loopback)?.addresses[0]?.mac;
  const hash = createHash('sha256').update(JSON.stringify([hostname(), hardware, only]));
  return `thingwire-${hash.digest('hex').slice(0, 8)}`;
}

const isAddress = ({ type }: DnsRecord): boolean => type === 'A' || type === 'AAAA';
const isOfInstance = ({ type }: DnsRecord): boolean => type === 'SRV' || type === 'TXT';

export class OwnNames {
  /** By canonical name. */
  readonly services = new Map<string, OwnService>();
  private readonly rate = new ConflictRate();
  private readonly label: string;
  private readonly hostClaim: UniqueName;
  private isOpen = false;

  /** `held` is told of a service whenever its own name or the host's has become ours. */
  constructor(
    private readonly settings: MdnsSettings,
    private readonly transport: MdnsTransport,
    private readonly held: (own: OwnService) => void,
  ) {
    this.label = hostLabel(settings);
    this.hostClaim = new UniqueName(settingsKey(settings), this.rate, {
      probe: () => this.probe(this.host, (link) => addressRecords(this.host, link)),
      held: () => this.services.forEach(held),
      renamed: () => {
        for (const own of this.services.values()) own.records = serviceRecords(own.service, own.name, this.host);
      },
    });
  }

  get host(): string {
    const { suffix } = this.hostClaim;
    return `${this.label}${suffix && `-${suffix}`}.local`;
  }

  get holdsHost(): boolean {
    return this.hostClaim.isHeld;
  }

  /** Whether the service may be announced and answered for. */
  holds(own: OwnService): boolean {
    return this.holdsHost && own.claim.isHeld && this.services.get(canonical(own.name)) === own;
  }

  add(service: Announced): OwnService {
    const owner = JSON.stringify([settingsKey(this.settings), instanceNameOf(service), service.port, service.txt.td]);
    const claim = new UniqueName(owner, this.rate, {
      probe: () => this.probe(own.name, () => own.records.filter(isOfInstance)),
      held: () => this.held(own),
      renamed: () => this.name(own),
    });
    const own: OwnService = { service, claim, name: '', records: [], announced: false };
    this.name(own);
    if (this.isOpen) claim.claim();
    return own;
  }

  remove(own: OwnService): void {
    own.claim.release();
    this.services.delete(canonical(own.name));
  }

  /** On a network that has changed, any name may be taken. */
  claimAll(): void {
    this.isOpen = true;
    this.hostClaim.claim();
    for (const { claim } of this.services.values()) claim.claim();
  }

  close(): void {
    this.hostClaim.release();
  }

  checkResponse(packet: ResponsePacket): void {
    // A record with a TTL of 0 withdraws a name, and so is no conflict.
    const records = recordsOf(packet).filter(({ ttl }) => ttl);
    if (this.rivalAddresses(records).length > 0) this.hostClaim.conflict();
    for (const own of this.rivalServices(records).keys()) own.claim.conflict();
  }

  checkProbe({ authorities }: QueryPacket, link: NetworkInterface): void {
    const records = authorities.filter((record) => record.type !== 'OPT');
    if (isLater(this.rivalAddresses(records), addressRecords(this.host, link))) this.hostClaim.lostTie();
    for (const [own, theirs] of this.rivalServices(records)) {
      if (isLater(theirs, own.records.filter(isOfInstance))) own.claim.lostTie();
    }
  }

  private name(own: OwnService): void {
    this.services.delete(canonical(own.name));
    const { suffix } = own.claim;
    const name = instanceNameOf(own.service, suffix && ` (${suffix})`);
    if (this.services.has(canonical(name))) return own.claim.rename();
    Object.assign(own, { name, records: serviceRecords(own.service, name, this.host), announced: false });
    this.services.set(canonical(name), own);
  }

  /** Small responders answer no question for ANY, so each type is asked for as well. */
  private probe(name: string, recordsOn: (link: NetworkInterface) => DnsRecord[]): void {
    for (const link of this.transport.links) {
      const authorities = recordsOn(link).map((record) => ({ ...record, flush: false }));
      const types = new Set(['ANY' as DnsRecord['type'], ...authorities.map(({ type }) => type)]);
      const questions = [...types].map((type) => ({ name, type }));
      void this.transport.send(link, { type: 'query', questions, authorities });
    }
  }

  /** The addresses given for our host name, unless all are this machine's: one interface may hear another. */
  private rivalAddresses(records: readonly DnsRecord[]): DnsRecord[] {
    const { host } = this;
    const given = records.filter((record) => isAddress(record) && canonical(record.name) === host);
    const areOn = (links: readonly NetworkInterface[]): boolean =>
      given.every((record) => links.some((link) => hasEqual(addressRecords(host, link), record)));
    return areOn(this.transport.links) || areOn(currentInterfaces()) ? [] : given;
  }

  /** The records given for each of our services' names, where they differ from ours. */
  private rivalServices(records: readonly DnsRecord[]): Map<OwnService, DnsRecord[]> {
    const given = new Map<OwnService, DnsRecord[]>();
    for (const record of records.filter(isOfInstance)) {
      const own = this.services.get(canonical(record.name));
      if (own) given.set(own, [...(given.get(own) ?? []), record]);
    }
    for (const [own, theirs] of given) {
      // Beside our own SRV record, another TXT record is the echo of an earlier one of ours.
      const locations = theirs.filter(({ type }) => type === 'SRV');
      if ((locations.length > 0 ? locations : theirs).every((each) => hasEqual(own.records, each))) given.delete(own);
    }
    return given;
  }
}
