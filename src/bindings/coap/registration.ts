// One entry in a Thing's list of observers, and the watch over it.
//
// A device that restarts forgets its observers and tells nobody, so after each quiet spell the registration is sent
// again, byte for byte. A device that still has it refreshes the entry or replays its answer, and in neither case
// gains an observer; one that has restarted takes it as new.
import { generate, type ParsedPacket } from 'coap-packet';
import { WotError } from '../../errors';
import { authorityOf } from '../../support/address';
import type { Outstanding, TokenHolder } from './endpoint';
import { LARGEST_DATAGRAM } from './exchange';
import { uintOf, uintOption } from './options';
import { isSuccess, refusal } from './response-codes';
import { Sequence } from './sequence';
import { openingOptions, type CoapTransfer } from './transfer';

export interface RegistrationEvents {
  /** The Thing's answer to registering. `repeated` if it is the last one again, and so perhaps out of date. */
  answered(packet: ParsedPacket, repeated: boolean): void;
  notified(packet: ParsedPacket): void;
  /** The Thing is there, but has told nothing of the resource. */
  present(): void;
  /** A success without an Observe option: the Thing does not, or does no longer, push. */
  declined(packet: ParsedPacket): void;
  /** A check is about to start. The registration may be closed instead. */
  due(): void;
  failed(error: WotError): void;
}

export interface Timing {
  /** The ms without news after which the registration is checked. */
  readonly quiet: number;
  readonly timeout: number;
}

/** One round of asking, in steps, until the Thing is heard. */
interface RegistrationCheck {
  readonly startedAt: number;
  steps: number;
  /** Empty acknowledgements and answered pings. */
  signs: number;
}

const REGISTER = 0;
const DEREGISTER = 1;
const STEPS_PER_TIMEOUT = 12;
const SHORTEST_STEP = 400;
/** The steps without an answer after which an established registration is lost. */
const PATIENCE = 6;
/** What comes later than this many ms after registering was not caused by it. */
const PROMPT = 500;

export class ObserveRegistration implements TokenHolder {
  readonly since = performance.now();
  private readonly token: Buffer;
  private readonly messageId: number;
  private readonly sequence = new Sequence();
  /** Some servers say nothing until their first notification, and add an observer for each repeat until then. */
  private manner: 'unknown' | 'answers' | 'withholds' = 'unknown';
  private check: RegistrationCheck | undefined;
  private unansweredChecks = 0;
  private awaitingAnswer = false;
  /** The registration that was sent last got an empty acknowledgement. */
  private acknowledged = false;
  /** The last check got no answer, so what comes during this one is probably none either. */
  private ignoresRepeats = false;
  private registeredAt = 0;
  private pingId = -1;
  private lastAnswer: ParsedPacket | undefined;
  private lastPayload: Buffer | undefined;
  private timer: NodeJS.Timeout | undefined;
  private closed = false;

  constructor(
    private readonly transfer: CoapTransfer,
    private readonly timing: Timing,
    private readonly events: RegistrationEvents,
  ) {
    this.token = transfer.endpoint.join(this);
    this.messageId = transfer.endpoint.takeMessageId(this);
    this.startCheck();
  }

  /** Asks the Thing to forget it. What is already on its way is still taken, until `close`. */
  deregister(): void {
    clearTimeout(this.timer);
    if (this.closed) return;
    this.closed = true;
    const { endpoint } = this.transfer;
    if (this.registeredAt > 0) endpoint.send(this.request(DEREGISTER, endpoint.takeMessageId(), false));
  }

  /** A Thing that misses the request, or ignores it, gets a reset for its next notification. */
  close(): void {
    this.deregister();
    const { endpoint } = this.transfer;
    endpoint.leave(this.token);
    endpoint.releaseMessageId(this.messageId);
    endpoint.releaseMessageId(this.pingId);
  }

  linked(): void {
    if (!this.closed) this.register();
  }

  failed(errorFor: (outstanding: Outstanding) => WotError): void {
    if (!this.closed) this.events.failed(errorFor(this.manner === 'unknown' ? 'nothing' : 'unknown'));
  }

  received(packet: ParsedPacket): void {
    const number = uintOf(packet, 'Observe');
    if (this.closed) {
      if (number !== undefined && isSuccess(packet) && !packet.ack) this.notification(packet, number);
    } else if (packet.token.length === 0 && packet.messageId === this.pingId) {
      this.signOfLife();
    } else if (packet.ack && packet.code === '0.00') {
      this.acknowledged = true;
      this.signOfLife();
    } else if (!isSuccess(packet)) {
      this.events.failed(refusal(packet));
    } else if (number === undefined) {
      this.events.declined(packet);
    } else if (this.isAnswer(packet, number)) {
      this.answer(packet, number);
    } else {
      this.notification(packet, number);
    }
  }

  /** An answer that is not piggybacked looks like a notification, and is known only by holding nothing new. */
  private isAnswer(packet: ParsedPacket, number: number): boolean {
    if (this.isPiggybacked(packet)) return true;
    if (!this.awaitingAnswer || this.manner === 'withholds') return false;
    const last = this.lastAnswer;
    if (!last) return true;
    if (this.isPiggybacked(last) && !this.acknowledged) return false;
    if (!this.sequence.isAhead(number)) return true;
    if (this.ignoresRepeats || performance.now() - this.registeredAt > PROMPT) return false;
    return packet.payload.equals(last.payload) || Boolean(this.lastPayload?.equals(packet.payload));
  }

  private isPiggybacked(packet: ParsedPacket): boolean {
    return packet.ack && packet.messageId === this.messageId;
  }

  private answer(packet: ParsedPacket, number: number): void {
    const now = performance.now();
    const last = this.lastAnswer;
    const repeated = last !== undefined && uintOf(last, 'Observe') === number && last.payload.equals(packet.payload);
    const late = now - this.registeredAt > PROMPT;
    if (this.manner === 'unknown') {
      this.manner = late && this.check?.signs && !this.acknowledged ? 'withholds' : 'answers';
    }
    const withheld = this.manner === 'withholds' && (!repeated || (late && this.awaitingAnswer));
    this.lastAnswer = packet;
    this.awaitingAnswer = false;
    this.unansweredChecks = 0;
    this.sequence.restartAt(number, now);
    if (withheld) return this.notification(packet, number);
    this.rest();
    this.events.answered(packet, repeated);
  }

  private notification(packet: ParsedPacket, number: number): void {
    if (!this.sequence.admits(packet, number, performance.now())) return;
    this.lastPayload = packet.payload;
    if (!this.closed) this.rest();
    this.events.notified(packet);
  }

  private signOfLife(): void {
    const { check } = this;
    if (!check) return;
    if (this.manner === 'unknown') {
      // The first sign may only mean that the registration was lost, or that its answer takes a moment.
      if (++check.signs < (this.acknowledged ? 3 : 2)) return;
      this.manner = 'withholds';
    }
    this.rest();
    this.events.present();
  }

  private rest(): void {
    if (this.check) {
      this.check = undefined;
      clearTimeout(this.timer);
      this.timer = setTimeout(() => this.wake(), this.timing.quiet);
    } else {
      this.timer?.refresh();
    }
  }

  private wake(): void {
    this.events.due();
    if (!this.closed) this.startCheck();
  }

  private startCheck(): void {
    this.check = { startedAt: performance.now(), steps: 0, signs: 0 };
    this.ignoresRepeats = this.awaitingAnswer;
    this.acknowledged = false;
    this.unansweredChecks++;
    this.step(this.check);
  }

  private step(check: RegistrationCheck): void {
    const { endpoint } = this.transfer;
    const interval = Math.max(this.timing.timeout / STEPS_PER_TIMEOUT, SHORTEST_STEP);
    if (check.steps === (this.manner === 'unknown' ? STEPS_PER_TIMEOUT : PATIENCE)) {
      return this.events.failed(new WotError('timeout', `${authorityOf(endpoint.address)} does not answer`));
    }
    if (check.steps === 2) endpoint.doubt(check.startedAt);
    if (endpoint.ready()) {
      if (this.shouldRegister(check.steps)) this.register();
      else this.ping();
    }
    check.steps++;
    this.timer = setTimeout(() => this.step(check), interval);
  }

  /** Where a repeat might add an observer, or be ignored, a ping shows whether the Thing is there. */
  private shouldRegister(steps: number): boolean {
    if (this.manner === 'withholds') return steps === 0 && Number.isInteger(Math.log2(this.unansweredChecks));
    if (this.manner === 'answers' && this.transfer.head.confirmable) return true;
    return steps % 2 === 0 && !this.acknowledged;
  }

  private register(): void {
    const { endpoint, head } = this.transfer;
    this.awaitingAnswer = true;
    this.registeredAt = endpoint.send(this.request(REGISTER, this.messageId, head.confirmable));
  }

  private ping(): void {
    const { endpoint } = this.transfer;
    endpoint.releaseMessageId(this.pingId);
    this.pingId = endpoint.takeMessageId(this);
    endpoint.send(generate({ code: '0.00', confirmable: true, messageId: this.pingId }));
  }

  private request(observe: number, messageId: number, confirmable: boolean): Buffer {
    const { head, body: payload } = this.transfer;
    const options = [...head.options, ...openingOptions(this.transfer), uintOption('Observe', observe)];
    return generate(
      { code: head.method, confirmable, messageId, token: this.token, options, payload },
      LARGEST_DATAGRAM,
    );
  }
}
