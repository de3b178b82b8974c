// RTU on a serial port or through a gateway. A reply does not say which request it answers.
import type { Duplex } from 'node:stream';
import { WotError } from '../../errors';
import { Abort } from '../../net/abort';
import { startTimeout } from '../../net/deadline';
import { pause } from '../../net/pause';
import type { ReuseGuard } from '../../net/reuse-guard';
import { unlessAborted } from '../../net/unless-aborted';
import { fallenSilent, type ModbusConnection, type ModbusRequest, NO_REPLY, silenceOf } from './connection';
import { findReply, frameOf } from './rtu-frames';
import { UnansweredRequests } from './rtu-unanswered';

/** The ms that a unit has for its reply unless `modv:timeout` says otherwise, since all others wait meanwhile. */
const REPLY_TIME = 1_500;
/** A unit is taken to be slow, and not to have missed a request, for up to so many reply times. */
const SLOWEST = 3;
const LONGEST_FRAME = 256;

export interface RtuTransport {
  readonly stream: Duplex;
  readonly scheme: string;
  /** Of the port or gateway. */
  readonly name: string;
  /** The ms for one byte. It is 0 for a gateway, which keeps the line's times by itself. */
  readonly byteTime: number;
  /** Only a TCP connection has one. */
  readonly guard?: ReuseGuard | undefined;
  /** Why it ended. Without an error, it was closed. */
  explain(error?: Error): WotError;
  reset(): void;
}

export class RtuConnection implements ModbusConnection {
  readonly guard: ReuseGuard | undefined;
  isReused = false;
  private readonly ended = new Abort();
  private readonly unanswered: UnansweredRequests;
  private unread: Buffer = Buffer.alloc(0);
  private bytesRead = 0;
  /** How many requests in a row have timed out without a byte. */
  private silences = 0;
  /** The adapter was seen to give back what it sends. */
  private echoes = false;
  private onData: (() => void) | undefined;
  /** No frame leaves before this `performance.now()`. */
  private quietUntil = 0;
  /** Settles when the last request has had its reply or its time, even if it was given up. */
  private idle: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly transport: RtuTransport,
    private readonly lost: () => void,
  ) {
    this.guard = transport.guard;
    this.unanswered = new UnansweredRequests(transport.name);
    transport.stream
      .on('data', (chunk: Buffer) => this.read(chunk))
      .on('error', (error) => this.fail(transport.explain(error)))
      .on('end', () => this.close())
      .on('close', () => this.close());
  }

  async exchange(request: ModbusRequest, abort: Abort): Promise<Buffer> {
    await unlessAborted(this.idle, abort);
    const { bytesRead } = this;
    const running = this.run(request, abort);
    this.idle = running.catch(() => undefined);
    abort.waitingFor = silenceOf(request.unit, this.transport.scheme);
    try {
      return await unlessAborted(running, abort);
    } catch (error) {
      // As over Modbus TCP, a silent connection may be dead, and deliver a write when the gateway is back. One read
      // proves nothing, since the unit may be off, or the device may ignore a new connection at first.
      const isSilent = this.guard !== undefined && this.bytesRead === bytesRead;
      if (isSilent && (request.writes || ((error as WotError).code === 'timeout' && ++this.silences > 1)))
        this.fail(fallenSilent());
      throw error;
    }
  }

  close(): void {
    const error = this.transport.explain();
    const isRefusal = this.guard !== undefined && this.bytesRead === 0 && this.onData !== undefined;
    const advice = 'check whether the gateway wants modbus+tcp, or has too many clients';
    this.fail(isRefusal ? new WotError('unreachable', `${error.message}; ${advice}`) : error);
  }

  private async run(request: ModbusRequest, abort: Abort): Promise<Buffer> {
    const { unit, timeout = REPLY_TIME + 2 * LONGEST_FRAME * this.transport.byteTime } = request;
    await this.send(request, abort);
    if (request.isBroadcast) return NO_REPLY;
    let awaitsEcho = this.echoes;
    let doubtful: Buffer | undefined;
    for (let wait = timeout; ;) {
      const reply = await this.nextReply(request, wait);
      if (!reply) break;
      // The receipt of a single write is a copy of it.
      if (awaitsEcho && reply.equals(request.pdu)) {
        awaitsEcho = false;
        continue;
      }
      const owner = this.unanswered.answer(request, reply);
      if (owner.is === 'own') return reply;
      if (owner.is !== 'unsure') continue;
      doubtful = reply;
      // If that was a late reply, the next may take as long.
      wait = Math.max(timeout, ...owner.ages.filter((age) => age < SLOWEST * timeout).map((age) => 1.25 * age));
    }
    if (doubtful) {
      // The unit has missed one of the requests, and it is not known which. For a write, that reply is an exception.
      this.unanswered.forget(unit);
      return request.writes ? doubtful : this.run(request, abort);
    }
    const noise = this.unread.length > 0 ? `, and ${this.unread.length} bytes came that are no reply` : '';
    const advice =
      unit === 0 && request.writes
        ? 'no device answers as unit 0, so give the form tw:broadcast'
        : `${silenceOf(unit, this.transport.scheme)}, or raise modv:timeout`;
    throw new WotError('timeout', `no reply within ${Math.round(timeout)} ms${noise}: ${advice}`);
  }

  private async send(request: ModbusRequest, abort: Abort): Promise<void> {
    const { stream, byteTime } = this.transport;
    // A late reply may still be arriving, but noise must not hold the line for ever.
    const latest = performance.now() + LONGEST_FRAME * byteTime;
    for (let rest; (rest = Math.min(this.quietUntil, latest) - performance.now()) > 0;)
      await pause(Math.ceil(rest), this.ended);
    const reason = abort.reason ?? this.ended.reason;
    if (reason) throw reason;
    const frame = frameOf(request);
    this.unread = Buffer.alloc(0);
    const written = new Promise<void>((resolve, reject) => {
      stream.write(frame, (error) => (error ? reject(this.transport.explain(error)) : resolve()));
    });
    if (!request.isBroadcast) this.unanswered.add(request);
    await unlessAborted(written, this.ended);
  }

  /** Undefined where none has come in time. */
  private nextReply(request: ModbusRequest, timeout: number): Promise<Buffer | undefined> {
    return new Promise((resolve, reject) => {
      const end = (outcome?: Buffer | WotError): void => {
        this.onData = undefined;
        this.ended.off(end);
        cancel();
        if (outcome instanceof WotError) reject(outcome);
        else resolve(outcome);
      };
      const cancel = startTimeout(timeout, end);
      this.onData = () => {
        const found = findReply(this.unread, request);
        if (!found) return;
        this.echoes ||= !found.pdu.equals(request.pdu) && this.unread.subarray(0, found.end).includes(frameOf(request));
        this.unread = this.unread.subarray(found.end);
        this.isReused = true;
        this.guard?.replied();
        end(found.pdu);
      };
      this.ended.on(end);
      this.onData();
      if (this.ended.reason) end(this.ended.reason);
    });
  }

  private read(chunk: Buffer): void {
    const { byteTime } = this.transport;
    this.bytesRead += chunk.length;
    this.silences = 0;
    this.unread = Buffer.concat([this.unread, chunk]).subarray(-4 * LONGEST_FRAME);
    // Frames are 3.5 characters apart, and at least 1.75 ms (2.5.1.1).
    if (byteTime > 0) this.quietUntil = performance.now() + Math.max(3.5 * byteTime, 1.75) + 1;
    this.onData?.();
  }

  private fail(error: WotError): void {
    if (this.ended.reason) return;
    this.ended.abort(error);
    this.transport.reset();
    this.guard?.closed();
    this.lost();
  }
}
