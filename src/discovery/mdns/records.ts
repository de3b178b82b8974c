import type { ResponsePacket } from 'multicast-dns';

export type DnsRecord = Exclude<ResponsePacket['answers'][number], { type: 'OPT' }>;
export type RecordOf<Type extends DnsRecord['type']> = DnsRecord & { type: Type };

export const DIRECTORY_SUBTYPE = '_directory._sub';

/** Responders differ in which section they put a record in. */
export function recordsOf({ answers, additionals }: ResponsePacket): DnsRecord[] {
  return [...answers, ...additionals].filter((record) => record.type !== 'OPT');
}

/** DNS names compare without regard to case. */
export function canonical(name: string): string {
  return name.toLowerCase().replace(/\.$/, '');
}

/** Keys ignore case, and the first of several counts (RFC 6763, 6.4). */
export function parseTxt(data: RecordOf<'TXT'>['data']): ReadonlyMap<string, string> {
  const pairs = new Map<string, string>();
  for (const entry of [data].flat()) {
    const [key = '', ...value] = entry.toString().split('=');
    if (!pairs.has(key.toLowerCase())) pairs.set(key.toLowerCase(), value.join('='));
  }
  return pairs;
}
