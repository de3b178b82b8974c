import type { ParsedPacket } from 'coap-packet';
import { toWotError, WotError } from '../../errors';
import { Abort } from '../../net/abort';
import type { Listener, Reply } from '../binding';
import { ObserveRegistration, type Timing } from './registration';
import { isPartial, perform, type CoapTransfer, withinLimit } from './transfer';

export interface Observed {
  readonly transfer: CoapTransfer;
  readonly timing: Timing;
  /** Events have no current value that could be compared, or read again. */
  readonly isEvent: boolean;
  replyOf(packet: ParsedPacket): Reply;
}

/** A registration's message id is safe to repeat only while the Thing remembers it, which is 247 s by default. */
const RENEWAL = 120_000;
/** A replayed answer hides that the Thing has dropped the observer, so every so many are verified by a read. */
const REPEATS_PER_READ = 4;

/** Turns what the registrations for one resource hear into notifications, each once. */
export class CoapObservation {
  private registration: ObserveRegistration;
  private predecessor: ObserveRegistration | undefined;
  private state: 'opening' | 'open' | 'closed' = 'opening';
  private fetching: { abort: Abort; isNews: boolean } | undefined;
  /** The last payload handed on, and whether it came by registering, ahead of its notification. */
  private latest: { payload: Buffer; unannounced: boolean } | undefined;
  private repeats = 0;
  private forgotten = false;

  constructor(
    private readonly observed: Observed,
    private readonly listener: Listener,
  ) {
    this.registration = this.register();
  }

  close(): void {
    this.state = 'closed';
    this.stopFetching();
    this.predecessor?.close();
    this.registration.close();
  }

  private register(): ObserveRegistration {
    const registration: ObserveRegistration = new ObserveRegistration(this.observed.transfer, this.observed.timing, {
      answered: (packet, repeated) => this.confirmed() && this.answered(packet, repeated),
      notified: (packet) => (registration !== this.registration || this.confirmed()) && this.notified(packet),
      present: () => this.confirmed() && this.verify(),
      declined: (packet) => this.declined(packet),
      due: () => this.renewIfDue(),
      failed: (error) => this.end(error),
    });
    return registration;
  }

  /** The current registration stands. False if the listener has closed the observation on hearing so. */
  private confirmed(): boolean {
    this.predecessor?.close();
    this.predecessor = undefined;
    if (this.state === 'opening') {
      this.state = 'open';
      this.listener.opened();
    }
    return this.state === 'open';
  }

  /** The token changes too: a server that adds an observer for each registration can then be told which to drop. */
  private renewIfDue(): void {
    if (this.latest) this.latest.unannounced = false;
    if (!this.forgotten && performance.now() - this.registration.since < RENEWAL) return;
    this.forgotten = false;
    this.predecessor = this.registration;
    this.predecessor.deregister();
    this.registration = this.register();
  }

  private answered(packet: ParsedPacket, repeated: boolean): void {
    if (this.observed.isEvent) return;
    if (!repeated) return this.complete(packet, false, (whole) => this.handOnState(whole));
    const agrees = this.latest?.payload.subarray(0, isPartial(packet) ? packet.payload.length : undefined);
    if (!agrees?.equals(packet.payload) || ++this.repeats % REPEATS_PER_READ === 0) this.verify();
  }

  private verify(): void {
    if (this.observed.isEvent || this.fetching) return;
    this.fetch(undefined, false, (whole) => {
      this.forgotten = this.latest !== undefined && !this.latest.payload.equals(whole.payload);
      this.handOnState(whole);
    });
  }

  private notified(packet: ParsedPacket): void {
    this.forgotten = false;
    this.complete(packet, true, (whole) => {
      const known = this.latest?.unannounced && this.latest.payload.equals(whole.payload);
      this.latest = { payload: whole.payload, unannounced: false };
      if (!known) this.listener.next(this.observed.replyOf(whole));
    });
  }

  /** The first state is the stored one. A later one matters only as a change that no notification has told of. */
  private handOnState(whole: ParsedPacket): void {
    if (this.latest?.payload.equals(whole.payload)) return;
    const stored = this.latest === undefined;
    this.latest = { payload: whole.payload, unannounced: true };
    this.listener.next({ ...this.observed.replyOf(whole), stored });
  }

  private declined(packet: ParsedPacket): void {
    // Polling cannot tell one event from the next, and an empty answer leaves nothing to poll for.
    if (this.observed.isEvent && packet.payload.length === 0) {
      return this.end(new WotError('rejected', 'the Thing answers, but does not let this event be observed'));
    }
    this.close();
    this.listener.declined();
  }

  private complete(packet: ParsedPacket, isNews: boolean, deliver: (whole: ParsedPacket) => void): void {
    if (this.fetching?.isNews) {
      if (!isNews) return;
      if (this.observed.isEvent) {
        this.listener.dropped(new WotError('invalid-output', 'an event was overtaken before all its blocks had come'));
      }
    }
    this.stopFetching();
    if (this.state === 'closed') return;
    if (isPartial(packet)) return this.fetch(packet, isNews, deliver);
    try {
      withinLimit(packet, this.observed.transfer.limit);
    } catch (error) {
      return this.listener.dropped(toWotError(error, 'invalid-output'));
    }
    deliver(packet);
  }

  private fetch(first: ParsedPacket | undefined, isNews: boolean, deliver: (whole: ParsedPacket) => void): void {
    const { transfer, timing } = this.observed;
    const abort = new Abort();
    const fetching = (this.fetching = { abort, isNews });
    const deadline = setTimeout(() => abort.abort(new WotError('timeout', 'the value did not come')), timing.timeout);
    const isCurrent = (): boolean => {
      clearTimeout(deadline);
      if (this.fetching !== fetching) return false;
      this.fetching = undefined;
      return true;
    };
    perform(transfer, abort, first).then(
      (whole) => isCurrent() && deliver(whole),
      (error) => isCurrent() && this.fetchFailed(toWotError(error, 'invalid-output'), first !== undefined),
    );
  }

  private fetchFailed(error: WotError, wasPushed: boolean): void {
    if (error.code === 'timeout' || error.code === 'unreachable') this.end(error);
    // A resource that can only be observed may refuse a read, which was only a precaution.
    else if (wasPushed) this.listener.dropped(error);
  }

  private stopFetching(): void {
    this.fetching?.abort.abort(new WotError('rejected', 'the value is no longer wanted'));
    this.fetching = undefined;
  }

  private end(error: WotError): void {
    if (this.state === 'closed') return;
    this.close();
    this.listener.ended(error);
  }
}
