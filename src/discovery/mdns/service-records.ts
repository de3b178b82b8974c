import { isLoopback, type NetworkInterface } from '../subnet';
import { DIRECTORY_SUBTYPE, type DnsRecord } from './records';

export interface Announced {
  readonly name: string;
  /** The service's name, if it is not `wot`. */
  readonly service?: string;
  readonly protocol: 'tcp' | 'udp';
  readonly port: number;
  readonly txt: Readonly<Record<string, string>>;
  readonly directory?: boolean;
}

/** RFC 6762, 10: short for what names a host, long for the rest. */
const HOST_TTL = 120;
const OTHER_TTL = 4_500;
const LONGEST_LABEL = 63;
const LONGEST_TXT_ENTRY = 255;

export function serviceTypeOf({ service = 'wot', protocol }: Announced): string {
  return `_${service}._${protocol}.local`;
}

/** The name as one DNS label, which multicast-dns would split at a dot and corrupt if it were too long. */
export function instanceNameOf(service: Announced, suffix = ''): string {
  const characters = [...(service.name.replace(/[.\p{Cc}]/gu, ' ').trim() || 'Thing')].slice(0, LONGEST_LABEL);
  while (Buffer.byteLength(characters.join('') + suffix) > LONGEST_LABEL) characters.pop();
  return `${characters.join('')}${suffix}.${serviceTypeOf(service)}`;
}

export function txtEntriesOf({ txt }: Announced): Buffer[] {
  return Object.entries(txt).map(([key, value]) => Buffer.from(`${key}=${value}`));
}

export function fitsTxt(entry: Buffer): boolean {
  return entry.length <= LONGEST_TXT_ENTRY;
}

export function serviceRecords(service: Announced, name: string, host: string): DnsRecord[] {
  const type = serviceTypeOf(service);
  const types = service.directory ? [type, `${DIRECTORY_SUBTYPE}.${type}`] : [type];
  const entries = txtEntriesOf(service).filter(fitsTxt);
  return [
    ...types.map((each): DnsRecord => ({ name: each, type: 'PTR', ttl: OTHER_TTL, data: name })),
    { name, type: 'SRV', ttl: HOST_TTL, flush: true, data: { target: host, port: service.port } },
    { name, type: 'TXT', ttl: OTHER_TTL, flush: true, data: entries.length > 0 ? entries : [Buffer.alloc(0)] },
  ];
}

export function typeRecord(service: Announced): DnsRecord {
  return { name: '_services._dns-sd._udp.local', type: 'PTR', ttl: OTHER_TTL, data: serviceTypeOf(service) };
}

/** Each interface is told only its own addresses. Servers on loopback seldom listen on `::1`. */
export function addressRecords(host: string, link: NetworkInterface): DnsRecord[] {
  return link.addresses
    .filter(({ address, family }) => family === 'IPv4' || !isLoopback(address))
    .map(({ address, family }) => {
      return { name: host, type: family === 'IPv4' ? 'A' : 'AAAA', ttl: HOST_TTL, flush: true, data: address };
    });
}
