import { type LookupAddress, promises as dns } from 'node:dns';

const REMEMBERED_FOR = 30_000;
const MOST_REMEMBERED = 1_000;

/**
 * Asks the system about `.local` names, which `/etc/hosts` or a company's DNS may know. A dead name can hold one of
 * libuv's few threads for seconds, so one is asked at a time, and the answer or its lack is remembered for a while.
 */
export class SystemLookup {
  private readonly answers = new Map<string, { addresses: Promise<LookupAddress[]>; expires: number }>();
  private queue: Promise<unknown> = Promise.resolve();

  /** Empty where the name is not known. */
  addressesOf(name: string): Promise<LookupAddress[]> {
    const now = performance.now();
    for (const [other, { expires }] of this.answers) if (expires < now) this.answers.delete(other);
    const known = this.answers.get(name);
    if (known) return known.addresses;
    if (this.answers.size >= MOST_REMEMBERED) return Promise.resolve([]);
    const addresses = this.queue.then(() => dns.lookup(name, { all: true })).catch(() => []);
    const answer = { addresses, expires: Infinity };
    this.answers.set(name, answer);
    this.queue = addresses.then(() => (answer.expires = performance.now() + REMEMBERED_FOR));
    return addresses;
  }
}
