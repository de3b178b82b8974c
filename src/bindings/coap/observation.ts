import type { ParsedPacket } from 'coap-packet';
import { toWotError, WotError } from '../../errors';
import { Deadline } from '../../net/deadline';
import type { Listener, Reply } from '../binding';
import type { ObserveTiming } from './device-watch';
import { ObserveRegistration } from './registration';
import { isPartial, perform, type CoapTransfer, withinLimit } from './transfer';

export interface Observed {
  /** For the trace. */
  readonly name: string;
  readonly transfer: CoapTransfer;
  readonly timing: ObserveTiming;
  /** Events have no current value that could be compared, or read again. */
  readonly isEvent: boolean;
  replyOf(packet: ParsedPacket): Reply;
}

/** A change that an answer has shown may be notified too, within this many ms. */
const NOTIFICATION_LAG = 3_000;

/** Turns what the registration for a resource receives into notifications, each once. */
export class CoapObservation {
  private readonly registration: ObserveRegistration;
  private state: 'opening' | 'open' | 'closed' = 'opening';
  private fetching: { deadline: Deadline; isNews: boolean } | undefined;
  /** The last payload handed on, and when, if it did not come as a notification. */
  private latest: { payload: Buffer; readAt: number } | undefined;

  constructor(
    private readonly observed: Observed,
    private readonly listener: Listener,
  ) {
    this.registration = new ObserveRegistration(observed.name, observed.transfer, observed.timing, {
      answered: (packet, mayBeReplay) => this.open() && this.answered(packet, mayBeReplay),
      notified: (packet) => this.open() && this.notified(packet),
      withheld: () => this.open() && this.read(),
      declined: (packet) => this.declined(packet),
      failed: (error) => this.end(error),
    });
  }

  close(): void {
    this.state = 'closed';
    this.stopFetching();
    this.registration.close();
  }

  /** False if the listener has closed the observation on hearing that it is open. */
  private open(): boolean {
    if (this.state === 'opening') {
      this.state = 'open';
      this.listener.opened();
    }
    return this.state === 'open';
  }

  private answered(packet: ParsedPacket, mayBeReplay: boolean): void {
    if (this.observed.isEvent) return;
    if (!mayBeReplay) return this.complete(packet, false, (whole) => this.handOnState(whole));
    const start = this.latest?.payload.subarray(0, isPartial(packet) ? packet.payload.length : undefined);
    if (!start?.equals(packet.payload)) this.read();
  }

  private read(): void {
    if (!this.observed.isEvent && !this.fetching) this.fetch(undefined, false, (whole) => this.handOnState(whole));
  }

  private notified(packet: ParsedPacket): void {
    const readAt = this.latest?.readAt ?? -Infinity;
    const mayBeKnown = performance.now() - readAt < NOTIFICATION_LAG;
    this.complete(packet, true, (whole) => {
      const isKnown = mayBeKnown && this.latest?.payload.equals(whole.payload);
      this.latest = { payload: whole.payload, readAt: -Infinity };
      if (!isKnown) this.listener.next(this.observed.replyOf(whole));
    });
  }

  /** The first state is the stored one. A later one is handed on only if it is a change that was not notified. */
  private handOnState(whole: ParsedPacket): void {
    if (this.latest?.payload.equals(whole.payload)) return;
    const stored = this.latest === undefined;
    this.latest = { payload: whole.payload, readAt: performance.now() };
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
    const deadline = new Deadline(timing.timeout, () => new WotError('timeout', 'the value did not come'));
    const fetching = (this.fetching = { deadline, isNews });
    const isCurrent = (): boolean => {
      deadline.clear();
      if (this.fetching !== fetching) return false;
      this.fetching = undefined;
      return true;
    };
    perform(transfer, deadline, first).then(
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
    this.fetching?.deadline.abort(new WotError('rejected', 'the value is no longer wanted'));
    this.fetching = undefined;
  }

  private end(error: WotError): void {
    if (this.state === 'closed') return;
    this.close();
    this.listener.ended(error);
  }
}
