import type { Socket } from 'node:net';

// Silence is counted in ticks, not in time, so that a stall of this process is never blamed on the peer.
const TICK = 1_000;
const TICKS_BEFORE_PING = 2;
const TICKS_BEFORE_DEATH = 6;
/** The least time that a peer gets to acknowledge a command before its silence counts. */
const GRACE = 500;

/** Notices a frozen or cut-off peer. Any byte is a sign of life, so a busy connection pays nothing per message. */
export class Heartbeat {
  private readonly timer = setInterval(() => this.tick(), TICK);
  private stopped = false;
  private heard = 0;
  private silentTicks = 0;

  constructor(
    private readonly socket: Pick<Socket, 'bytesRead'>,
    private readonly peer: { ping(): void; silent(): void },
  ) {}

  /**
   * Call on sending a command that the peer acknowledges at once, and call the result if the command is given up on.
   * A peer that has said nothing since is then dead, so that the command does not arrive when the network returns.
   */
  expectAnswer(): () => void {
    const { bytesRead } = this.socket;
    const sentAt = performance.now();
    const judge = (): void => {
      if (!this.stopped && this.socket.bytesRead === bytesRead) this.peer.silent();
    };
    // The immediate lets bytes be read that arrived while this process was busy.
    return () => void setTimeout(() => setImmediate(judge), Math.max(sentAt + GRACE - performance.now(), 0)).unref();
  }

  stop(): void {
    this.stopped = true;
    clearInterval(this.timer);
  }

  private tick(): void {
    this.silentTicks = this.socket.bytesRead === this.heard ? this.silentTicks + 1 : 0;
    this.heard = this.socket.bytesRead;
    if (this.silentTicks === TICKS_BEFORE_PING) this.peer.ping();
    else if (this.silentTicks === TICKS_BEFORE_DEATH) this.peer.silent();
  }
}
