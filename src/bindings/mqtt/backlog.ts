import { WotError } from '../../errors';
import { startTimeout } from '../../net/deadline';
import type { Delivery } from './filter-entry';

/** In ms. Read where they apply, so that tests can shorten them. */
export const backlogTimes = {
  /** The least time between two removals of filters that the broker has from an earlier process. */
  cleanUp: 1_000,
  /** How long a subscriber is waited for. It is longer than the longest pause between a subscription's tries. */
  grace: 30_000,
  /** How long messages without a subscriber may hold up those of the others. */
  blocking: 3_000,
};

const MAX_BYTES = 16 * 1024 * 1024;
const BYTES_PER_ENTRY = 300;
/** The key of the position from which a subscriber starts that this process has not seen yet. */
const NEWCOMER = '';

interface BacklogEntry extends Delivery {
  readonly sequence: number;
}

/**
 * The messages of a kept session that a subscriber may still come for. The broker sends its queue straight after the
 * CONNACK, before anyone has subscribed, and goes on sending while a node is redeployed. A message that nobody has
 * taken stays unacknowledged where it can, so that the broker sends it again if this process ends first.
 */
export class Backlog {
  /** Oldest first. */
  private readonly entries = new Set<BacklogEntry>();
  private readonly unacknowledged = new Map<BacklogEntry, () => void>();
  /** For each subscriber that is waited for, oldest first: the last message that it had. */
  private readonly positions = new Map<string, { readonly after: number; cancelTimeout?: (() => void) | undefined }>();
  private sequence = 0;
  private bytes = 0;
  private lastOverflow = 0;
  /** Undefined while there is no connection. */
  private isBlocking: (() => boolean) | undefined;
  private cancelBlockingTimeout: (() => void) | undefined;
  /** Held messages have blocked the others, so further ones are acknowledged at once. */
  private hasBlocked = false;

  /** Whether the subscribers of the earlier connection, or process, may still come. */
  get isResuming(): boolean {
    return this.positions.has(NEWCOMER);
  }

  /** `isBlocking` tells whether the unacknowledged messages keep others from their subscribers. */
  connected(sessionPresent: boolean, isBlocking: () => boolean): void {
    this.isBlocking = isBlocking;
    if (sessionPresent && !this.isResuming) this.positions.set(NEWCOMER, { after: this.sequence });
    for (const key of this.positions.keys()) this.waitFor(key);
  }

  disconnected(): void {
    this.isBlocking = undefined;
    for (const { cancelTimeout } of this.positions.values()) cancelTimeout?.();
    for (const entry of this.unacknowledged.keys()) this.remove(entry);
    this.unacknowledged.clear();
    this.resetBlocking();
  }

  /** `acknowledge` is given for a message that nobody took. Returns false where that is left to the caller. */
  add({ message, identifiers }: Delivery, acknowledge: (() => void) | undefined): boolean {
    if (this.positions.size === 0 || message.stored) return false;
    // The copy frees the socket's chunk, which the payload is a view of.
    const copy = { ...message, payload: Buffer.from(message.payload) };
    const entry = { message: copy, identifiers, sequence: ++this.sequence };
    const isHeld = acknowledge !== undefined && !this.hasBlocked;
    this.entries.add(entry);
    this.bytes += sizeOf(entry);
    if (isHeld) this.unacknowledged.set(entry, acknowledge);
    this.watchBlocking();
    for (const oldest of this.entries) {
      if (this.bytes <= MAX_BYTES) break;
      this.lastOverflow = oldest.sequence;
      this.discard(oldest);
    }
    return isHeld;
  }

  /** Notes that a subscriber has had all messages so far, and waits for its return. */
  left(key: string): void {
    this.positions.get(key)?.cancelTimeout?.();
    this.positions.delete(key);
    this.positions.set(key, { after: this.sequence });
    this.waitFor(key);
    this.resetBlocking();
    this.watchBlocking();
  }

  /** Whether a subscriber has missed a message that `isItsOwn`. */
  hasMissed(key: string, isItsOwn: (delivery: Delivery) => boolean): boolean {
    const after = this.positionOf(key);
    for (const entry of this.entries) if (entry.sequence > after && isItsOwn(entry)) return true;
    return false;
  }

  /** Offers a subscriber each message that it has missed. `take` says whether it was one of its own. */
  replay(key: string, take: (delivery: Delivery) => boolean, lost: (error: WotError) => void): void {
    const after = this.positionOf(key);
    if (this.lastOverflow > after) {
      const text = `over ${MAX_BYTES >> 20} MiB of messages came before the subscription was made; the oldest are lost`;
      lost(new WotError('overloaded', text));
    }
    for (const entry of this.entries) if (entry.sequence > after && take(entry)) this.acknowledge(entry);
  }

  private positionOf(key: string): number {
    return (this.positions.get(key) ?? this.positions.get(NEWCOMER))?.after ?? Infinity;
  }

  /** Only time with a connection counts. */
  private waitFor(key: string): void {
    const position = this.positions.get(key);
    if (!position || !this.isBlocking) return;
    position.cancelTimeout = startTimeout(backlogTimes.grace, () => {
      this.positions.delete(key);
      const [oldest] = this.positions.values();
      for (const entry of this.entries) {
        if (entry.sequence > (oldest?.after ?? Infinity)) break;
        this.discard(entry);
      }
    });
  }

  private watchBlocking(): void {
    if (this.unacknowledged.size === 0) return;
    this.cancelBlockingTimeout ??= startTimeout(backlogTimes.blocking, () => {
      this.cancelBlockingTimeout = undefined;
      if (!this.isBlocking?.()) return this.watchBlocking();
      this.hasBlocked = true;
      for (const entry of this.unacknowledged.keys()) this.acknowledge(entry);
    });
  }

  private resetBlocking(): void {
    this.cancelBlockingTimeout?.();
    this.cancelBlockingTimeout = undefined;
    this.hasBlocked = false;
  }

  private acknowledge(entry: BacklogEntry): void {
    this.unacknowledged.get(entry)?.();
    this.unacknowledged.delete(entry);
  }

  private discard(entry: BacklogEntry): void {
    this.acknowledge(entry);
    this.remove(entry);
  }

  private remove(entry: BacklogEntry): void {
    this.entries.delete(entry);
    this.bytes -= sizeOf(entry);
  }
}

function sizeOf({ message: { topic, payload } }: BacklogEntry): number {
  return BYTES_PER_ENTRY + topic.length + payload.length;
}
