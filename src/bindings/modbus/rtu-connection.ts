// RTU on a serial port or through a gateway. A reply does not say which request it answers.
import type { Duplex } from 'node:stream';
import { WotError } from '../../errors';
import { Abort } from '../../net/abort';
import { startTimeout } from '../../net/deadline';
import { pause } from '../../net/pause';
import type { ReuseGuard } from '../../net/reuse-guard';
import { unlessAborted } from '../../net/unless-aborted';
import { fallenSilent, type ModbusConnection, type ModbusRequest, NO_REPLY, silenceOf } from './connection';
import { findReply, frameOf, looksAlike } from './rtu-frames';

/** The ms that a unit has for its reply unless `modv:timeout` says otherwise, since all others wait meanwhile. */
const REPLY_TIME = 1_500;
/** The ms that the units get to act on a broadcast (Modbus over Serial Line, 2.4.1). */
const TURNAROUND = 100;
const LONGEST_FRAME = 256;

export interface RtuTransport {
  readonly stream: Duplex;
  readonly scheme: string;
  /** The ms for one byte. It is 0 for a gateway, which keeps the line's times by itself. */
  readonly byteTime: number;
  /** Only a TCP connection has one. */
  readonly guard?: ReuseGuard | undefined;
  /** Why it ended. Without an error, it was closed. */
  explain(error?: Error): WotError;
  reset(): void;
}

/** By unit and function, the last read that got no reply, or two if they differ. It outlasts a gateway's connection. */
export type UnansweredReads = Map<number, ModbusRequest[]>;

const keyOf = ({ unit, pdu }: ModbusRequest): number => unit * 0x100 + pdu.readUInt8();

export class RtuConnection implements ModbusConnection {
  readonly guard: ReuseGuard | undefined;
  isReused = false;
  private readonly ended = new Abort();
  private unread: Buffer = Buffer.alloc(0);
  private bytesRead = 0;
  private onData: (() => void) | undefined;
  /** No frame leaves before this `performance.now()`. */
  private quietUntil = 0;
  /** Settles when the last request has had its reply or its time, even if it was given up. */
  private idle: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly transport: RtuTransport,
    private readonly unanswered: UnansweredReads,
    private readonly lost: () => void,
  ) {
    this.guard = transport.guard;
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
      // As over Modbus TCP, a silent connection may be dead, and deliver a write when the gateway is back.
      const isSuspect = request.writes || (error as WotError).code === 'timeout';
      if (this.guard && isSuspect && this.bytesRead === bytesRead) this.fail(fallenSilent());
      throw error;
    }
  }

  close(): void {
    this.fail(this.transport.explain());
  }

  private async run(request: ModbusRequest, abort: Abort): Promise<Buffer> {
    const { unit, timeout = REPLY_TIME + 2 * LONGEST_FRAME * this.transport.byteTime } = request;
    const key = keyOf(request);
    const earlier = this.unanswered.get(key) ?? [];
    const isAmbiguous = earlier.some((other) => looksAlike(other, request));
    await this.send(request, abort);
    if (request.isBroadcast) return NO_REPLY;
    if (!request.writes)
      this.unanswered.set(
        key,
        isAmbiguous ? [earlier.find((other) => looksAlike(other, request))!, request] : [request],
      );
    let reply = await this.nextReply(request, timeout);
    if (reply && isAmbiguous) {
      // It may be the late reply to the other read. A unit answers in order, so this one is repeated once it is quiet.
      for (let more = 0; more < 8 && (await this.nextReply(request, timeout)); more++);
      this.unanswered.set(key, [request]);
      await this.send(request, abort);
      reply = await this.nextReply(request, timeout);
    }
    if (!reply) {
      const noise = this.unread.length > 0 ? `, and ${this.unread.length} bytes came that are no reply` : '';
      const advice = `${silenceOf(unit, this.transport.scheme)}, or raise modv:timeout`;
      throw new WotError('timeout', `no reply within ${Math.round(timeout)} ms${noise}: ${advice}`);
    }
    // After an equal read that timed out, this may be that one's reply, with its own still to come.
    if (earlier.length === 0 || isAmbiguous) this.unanswered.delete(key);
    return reply;
  }

  private async send(request: ModbusRequest, abort: Abort): Promise<void> {
    const { stream, byteTime } = this.transport;
    const rest = this.quietUntil - performance.now();
    if (rest > 0) await pause(Math.ceil(rest), this.ended);
    const reason = abort.reason ?? this.ended.reason;
    if (reason) throw reason;
    const frame = frameOf(request);
    this.unread = Buffer.alloc(0);
    const written = new Promise<void>((resolve, reject) => {
      stream.write(frame, (error) => (error ? reject(this.transport.explain(error)) : resolve()));
    });
    if (request.isBroadcast) this.quietUntil = performance.now() + frame.length * byteTime + TURNAROUND;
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
    this.unread = Buffer.concat([this.unread, chunk]).subarray(-4 * LONGEST_FRAME);
    // Frames are 3.5 characters apart, and at least 1.75 ms (2.5.1.1).
    if (byteTime > 0)
      this.quietUntil = Math.max(this.quietUntil, performance.now() + Math.max(3.5 * byteTime, 1.75) + 1);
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
