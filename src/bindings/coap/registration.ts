// One entry in a Thing's list of observers (RFC 7641).
//
// A server must replace the entry when a token registers again (4.1). The `coap` package adds one instead, unless it
// takes the request for a duplicate. So a server that answers as it does gets the same message id each time.
import type { ParsedPacket } from 'coap-packet';
import { WotError } from '../../errors';
import type { BackoffPolicy } from '../../net/backoff';
import { startTimeout } from '../../net/deadline';
import { Retry } from '../../net/retry';
import type { Trace, TraceKind } from '../../net/trace';
import { authorityOf } from '../../support/address';
import type { Lease } from '../../support/shared';
import { type DeviceWatch, leaseDeviceWatch, type ObserveTiming, type Renewable } from './device-watch';
import type { Outstanding, TokenHolder } from './endpoint';
import { type CoapMessage, EMPTY, PING } from './message-layer';
import { uintOf, uintOption } from './options';
import { ACK_TIMEOUT, type Transmission } from './transmission';
import { isSuccess, refusal } from './response-codes';
import { Sequence } from './sequence';
import { openingOptions, type CoapTransfer } from './transfer';

export interface RegistrationEvents {
  /** The Thing's answer to registering. `mayBeReplay` if it can come from its cache, and so be out of date. */
  answered(packet: ParsedPacket, mayBeReplay: boolean): void;
  notified(packet: ParsedPacket): void;
  /** The Thing answers pings, but has sent nothing about the resource. */
  withheld(): void;
  /** A success without an Observe option: the Thing does not, or does no longer, push. */
  declined(packet: ParsedPacket): void;
  failed(error: WotError): void;
}

/** Lasts from registering until the Thing is heard. */
interface RegistrationAttempt {
  readonly result: Promise<boolean>;
  readonly finish: (hasKeptRunning: boolean) => void;
  readonly cancelTimeout: () => void;
  answeredPings: number;
  isNewSession: boolean;
}

const REGISTER = 0;
const DEREGISTER = 1;
/** Registrations alternate with pings, and a device that returns must get one within 5 s. */
const REPEATS: BackoffPolicy = { first: 1_000, growth: 2, longest: () => 2_000 };
/** The first attempt needs this long to find that a server withholds its answer, however short the timeout. */
const SHORTEST_OPENING = 5_000;
/** What comes later than this many ms after registering was not caused by it. */
const PROMPT = 500;

export class ObserveRegistration implements TokenHolder, Renewable {
  readonly trace: Trace | undefined;
  sentAt = 0;
  private readonly token: Buffer;
  private readonly device: Lease<DeviceWatch>;
  private readonly sequence = new Sequence();
  private readonly retry = new Retry(() => this.repeat(), REPEATS);
  private request: Transmission | undefined;
  private ping: Transmission | undefined;
  private attempt: RegistrationAttempt | undefined;
  /** Some servers send nothing until their first notification. */
  private manner: 'unknown' | 'answers' | 'withholds' = 'unknown';
  /** What has become of the request that was sent last. */
  private progress: 'sent' | 'withheld' | 'answered' = 'sent';
  private isAcknowledged = false;
  /** Whether the server behaves like the `coap` package. */
  private mayAddObserver = false;
  /** Counts renewals since the last answer. */
  private silentRenewals = 0;
  private registeredAt = 0;
  private closed = false;

  constructor(
    /** Of the affordance, for the trace. */
    private readonly name: string,
    private readonly transfer: CoapTransfer,
    readonly timing: ObserveTiming,
    private readonly events: RegistrationEvents,
  ) {
    this.trace = transfer.head.trace;
    this.token = transfer.endpoint.join(this);
    this.device = leaseDeviceWatch(transfer.endpoint.address);
    void this.renew();
  }

  get isRenewing(): boolean {
    return this.attempt !== undefined;
  }

  renew(): Promise<boolean> {
    if (this.attempt) return this.attempt.result;
    const { endpoint } = this.transfer;
    const { result } = this.startAttempt();
    if (!endpoint.ready()) return result;
    endpoint.reconnectIfSilent(performance.now(), Math.min(this.timing.timeout / 2, 1.5 * ACK_TIMEOUT));
    // With no answer to replay, the `coap` package adds an observer for every repeat. So these come ever more rarely.
    const wasWithheld = this.progress === 'withheld' && this.mayAddObserver;
    if (!wasWithheld || Number.isInteger(Math.log2(++this.silentRenewals))) this.register();
    if (wasWithheld) this.sendPing();
    return result;
  }

  suspected(): void {
    this.silentRenewals = 0;
  }

  timedOut(): void {
    const peer = authorityOf(this.transfer.endpoint.address);
    if (!this.closed) this.events.failed(new WotError('timeout', `${peer} does not answer`));
  }

  /** A Thing that misses the deregistration, or ignores it, gets a reset for its next notification. */
  close(): void {
    if (this.closed) return;
    this.closed = true;
    const { endpoint } = this.transfer;
    this.finishAttempt(false);
    if (this.request) endpoint.messages.sendNonConfirmable(this.requestTo(DEREGISTER));
    this.request?.close();
    endpoint.leave(this.token);
    this.device.value.remove(this);
    this.device.release();
  }

  connected(): void {
    (this.attempt ?? this.startAttempt()).isNewSession = true;
    this.register();
  }

  failed(errorFor: (outstanding: Outstanding) => WotError): void {
    if (!this.closed) this.events.failed(errorFor(this.manner === 'unknown' ? 'nothing' : 'unknown'));
  }

  /** The `coap` package forgets a message id after 247 s, and then adds an observer. A reset ends just that one. */
  rejects(packet: ParsedPacket): boolean {
    const number = this.mayAddObserver && packet.confirmable ? uintOf(packet, 'Observe') : undefined;
    return number !== undefined && this.sequence.isFromSecondObserver(packet, number, performance.now());
  }

  received(packet: ParsedPacket): void {
    const number = uintOf(packet, 'Observe');
    if (packet.ack && packet.code === EMPTY) this.acknowledged();
    else if (!isSuccess(packet)) this.events.failed(refusal(packet));
    else if (number === undefined) this.events.declined(packet);
    else if (this.isAnswer(packet, number)) this.answer(packet, number);
    else if (!this.sequence.repeatsSeparateAnswer(packet, number)) this.notification(packet, number);
  }

  /** An answer that is not piggybacked looks like a notification, and is known only by holding nothing new. */
  private isAnswer(packet: ParsedPacket, number: number): boolean {
    if (this.bearsRequestId(packet)) return true;
    if (this.progress !== 'sent') return false;
    if (this.manner === 'withholds') return !this.sequence.isAhead(number) && this.sequence.isKnown(packet);
    if (!this.sequence.answer) return true;
    if (this.sequence.answer.packet.ack && !this.isAcknowledged) return false;
    if (!this.sequence.isAhead(number)) return true;
    return this.sequence.isKnown(packet) && (this.isRenewing || performance.now() - this.registeredAt < PROMPT);
  }

  /** As a piggybacked answer does, and the `coap` package's first response to a non-confirmable request too. */
  private bearsRequestId(packet: ParsedPacket): boolean {
    if (this.transfer.head.confirmable) return packet.ack;
    return packet.messageId === this.request?.messageId && uintOf(packet, 'Observe') === 1;
  }

  private answer(packet: ParsedPacket, number: number): void {
    const now = performance.now();
    const device = this.device.value;
    if (this.manner === 'unknown') {
      const wasHeldBack = this.attempt?.answeredPings && !this.isAcknowledged && now - this.registeredAt > PROMPT;
      this.manner = wasHeldBack ? 'withholds' : 'answers';
    }
    const { sequence } = this;
    const isNews = this.manner === 'withholds' && (this.progress === 'withheld' || !sequence.isKnown(packet));
    const mayBeReplay = this.mayAddObserver && Boolean(sequence.answer?.packet.payload.equals(packet.payload));
    const isUnbroken = device.continuity.isUnbroken(number, sequence.number);
    const isUnchanged = (isUnbroken || number === sequence.number) && sequence.payload?.equals(packet.payload);
    const isFirst = !sequence.answer;
    // The `coap` package numbers the responses to each registration from 1.
    device.replacesObservers ||= number !== 1 && (packet.ack || isFirst);
    this.mayAddObserver = !device.replacesObservers && this.bearsRequestId(packet);
    this.progress = 'answered';
    this.silentRenewals = 0;
    sequence.answered(packet, number, now);
    if (isNews) return this.notification(packet, number);
    if (!mayBeReplay) sequence.payload = packet.payload;
    this.log('probe', `registered, at Observe number ${number}`);
    this.heard(packet, !isFirst, isUnbroken);
    if (mayBeReplay || !isUnchanged) this.events.answered(packet, mayBeReplay);
  }

  private notification(packet: ParsedPacket, number: number): void {
    if (!this.sequence.admits(packet, number, performance.now())) return;
    // An answer that was withheld until this change may follow, and is then no second change.
    if (this.progress === 'withheld') this.progress = 'answered';
    this.heard(packet, false, false);
    this.events.notified(packet);
  }

  private acknowledged(): void {
    this.isAcknowledged = true;
    if (this.manner === 'withholds' && this.attempt) this.withheld();
  }

  /** At first, one answered ping may only mean that the registration was lost, or that its answer takes a moment. */
  private pingAnswered(): void {
    if (!this.attempt) return;
    this.ping?.close();
    if (this.manner === 'withholds' || ++this.attempt.answeredPings > 1) this.withheld();
    else if (!this.isAcknowledged) this.register();
  }

  private withheld(): void {
    if (this.manner === 'unknown') {
      this.manner = 'withholds';
      this.mayAddObserver = !this.isAcknowledged;
      this.silentRenewals = 1;
    }
    // A server that has notified may follow its acknowledgement with that notification again, as its answer.
    if (!(this.manner === 'withholds' && this.isAcknowledged && this.sequence.payload)) this.progress = 'withheld';
    this.log('probe', 'the Thing is there, but withholds its answer');
    this.heard(undefined, true, false);
    this.events.withheld();
  }

  private heard(packet: ParsedPacket | undefined, isRenewal: boolean, isUnbroken: boolean): void {
    // A DTLS session does not survive a restart.
    const isSecure = this.transfer.endpoint.address.scheme === 'coaps';
    this.finishAttempt(!this.attempt?.isNewSession && (isSecure || isUnbroken));
    this.device.value.heard(this, packet, isRenewal);
  }

  private startAttempt(): RegistrationAttempt {
    const timeout = Math.max(this.timing.timeout, this.manner === 'unknown' ? SHORTEST_OPENING : 0);
    const cancelTimeout = startTimeout(timeout, () => this.timedOut());
    let finish!: RegistrationAttempt['finish'];
    const result = new Promise<boolean>((resolve) => (finish = resolve));
    return (this.attempt = { cancelTimeout, result, finish, answeredPings: 0, isNewSession: false });
  }

  private finishAttempt(hasKeptRunning: boolean): void {
    if (!this.attempt) return;
    this.attempt.cancelTimeout();
    this.attempt.finish(hasKeptRunning);
    this.attempt = undefined;
    this.ping?.close();
    this.retry.cancel();
    this.retry.reset();
  }

  /** Where the answer may be withheld, a ping shows whether the Thing is there (RFC 7252, 4.3). */
  private repeat(): void {
    const isDue = this.manner === 'answers' || this.sentAt > this.registeredAt;
    if (isDue && !this.isAcknowledged) this.register(true);
    else this.sendPing();
  }

  private register(isRetransmission = false): void {
    // A new message id gets a current answer, where a known one may get a replay (RFC 7252, 4.5).
    if (!this.request || !(isRetransmission || this.mayAddObserver || this.manner === 'unknown')) {
      this.request?.close();
      this.request = this.prepare(this.requestTo(REGISTER), (reply) => this.received(reply));
    }
    this.log(isRetransmission ? 'retry' : 'probe', this.manner === 'unknown' ? 'registering' : 'registering again');
    this.progress = 'sent';
    this.isAcknowledged = false;
    this.send(this.request);
    this.registeredAt = this.sentAt;
  }

  private sendPing(): void {
    this.log('probe', 'ping');
    this.ping?.close();
    this.send((this.ping = this.prepare(PING, () => this.pingAnswered())));
  }

  private send(message: Transmission): void {
    message.transmit();
    this.sentAt = performance.now();
    // A Thing that answers gets the time that RFC 7252 allows it, if the timeout leaves room for a repeat.
    const atLeast = this.manner === 'answers' ? Math.min(ACK_TIMEOUT, this.timing.timeout / 2) : 0;
    this.retry.schedule({ atLeast });
  }

  private prepare(message: CoapMessage, replied: (reply: ParsedPacket) => void): Transmission {
    return this.transfer.endpoint.messages.prepare(message, undefined, { replied });
  }

  private requestTo(observe: number): CoapMessage {
    const { head, body: payload } = this.transfer;
    const options = [...head.options, ...openingOptions(this.transfer), uintOption('Observe', observe)];
    return { code: head.method, confirmable: head.confirmable, token: this.token, options, payload };
  }

  private log(kind: TraceKind, text: string): void {
    if (this.trace?.enabled) this.trace.log(kind, `Observe ${this.name}: ${text}`);
  }
}
