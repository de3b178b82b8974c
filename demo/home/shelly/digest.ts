// The login of Gen2 and later, as Shelly's API manual describes it under "Authentication".
import { createHash, randomBytes } from 'node:crypto';

const NONCE_SLOTS = 32;
const THROTTLE = 2_000;

const sha256 = (...parts: unknown[]): string => createHash('sha256').update(parts.join(':')).digest('hex');

export type LoginAnswer = Readonly<Partial<Record<string, string | number>>>;
export type LoginRefusal = { code: 401; nonce: string | number; stale: boolean } | { code: 429 };

export class SimulatedLogin {
  issued = 0;
  failed = 0;
  /** The last count of each nonce, from firmware 2.0 on. */
  private readonly counts = new Map<string, number>();
  private readonly expired = new Set<string>();
  private throttledUntil = 0;

  constructor(
    readonly realm: string,
    public password: string,
    private readonly tracksNonces: boolean,
  ) {}

  /** Undefined if the answer is right. `request` is the method and URI, with a colon between. */
  check(answer: LoginAnswer | undefined, request: string, count: number): LoginRefusal | undefined {
    if (Date.now() < this.throttledUntil) return { code: 429 };
    if (!answer) return this.challenge(false);
    const { nc = 1, cnonce, response } = answer;
    const nonce = String(answer.nonce);
    const expected = sha256(sha256('admin', this.realm, this.password), nonce, nc, cnonce, 'auth', sha256(request));
    if (response === expected && this.expired.has(nonce)) return this.challenge(true);
    const isNew = !this.tracksNonces || count > (this.counts.get(nonce) ?? Infinity);
    if (response !== expected || !isNew || (this.counts.get(nonce) === 0 && count !== 1)) {
      this.failed++;
      return this.challenge(false);
    }
    if (this.tracksNonces) this.counts.set(nonce, count);
    return undefined;
  }

  /** As after an hour. */
  expire(): void {
    for (const nonce of this.counts.keys()) this.expired.add(nonce);
    this.counts.clear();
  }

  /** As when other clients have taken every nonce. */
  throttle(duration = THROTTLE): void {
    this.counts.clear();
    this.throttledUntil = Date.now() + duration;
  }

  private challenge(stale: boolean): LoginRefusal {
    if (this.counts.size >= NONCE_SLOTS) {
      this.throttle();
      return { code: 429 };
    }
    this.issued++;
    if (!this.tracksNonces) return { code: 401, nonce: Math.floor(Date.now() / 1000), stale };
    const nonce = randomBytes(16).toString('base64');
    this.counts.set(nonce, 0);
    return { code: 401, nonce, stale };
  }
}
