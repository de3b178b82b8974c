// Follows a controller by its WebSocket (ws.cpp), and by polling while it has none to spare.
import { type ConnectionContext, type DeviceWebSocket, numberAt, parseObject, WotError } from '../../index';
import type { WledMirror } from './mirror';
import { hasRestarted, statusOf, type WledStatus } from './status';

const POLL_INTERVAL = 2_000;
const POLL_TIMEOUT = 5_000;
/** The ms before the next try after a socket was closed or refused. It doubles each time that one does not last. */
const BACK_OFF = { first: 30_000, longest: 600_000 };

/** A client beyond the limit evicts the oldest. Builds for the ESP32 allow 4 or more. */
function hasFreeSlot({ info }: WledStatus): boolean {
  const clients = numberAt(info, 'ws') ?? -1;
  return clients >= 0 && clients < (info.arch === 'esp8266' ? 3 : 4);
}

export class WledPush {
  private socket: DeviceWebSocket | undefined;
  private cancelPoll: (() => void) | undefined;
  private isStopped = false;
  private retryDelay = 0;
  private triedAt = -Infinity;
  private notBefore = 0;
  /** The status before the last try at a socket, or at its last check. */
  private checked: WledStatus;

  constructor(
    private readonly context: ConnectionContext,
    private readonly mirror: WledMirror,
    private readonly refresh: (signal: AbortSignal) => Promise<void>,
  ) {
    this.checked = mirror.status;
  }

  get hasSocket(): boolean {
    return this.socket !== undefined;
  }

  async start(signal: AbortSignal): Promise<void> {
    await this.refresh(signal);
    await this.openSocket(signal);
    if (!this.socket) this.pollAfter(POLL_INTERVAL);
  }

  /** The firmware does not answer every ping, so it is asked by HTTP. After a restart, it has forgotten the socket. */
  async check(signal: AbortSignal): Promise<void> {
    await this.refresh(signal);
    if (this.socket && hasRestarted(this.checked, this.mirror.status)) {
      this.socket.close();
      this.socketClosed();
    } else {
      this.checked = this.mirror.status;
    }
  }

  stop(): void {
    this.isStopped = true;
    this.cancelPoll?.();
    this.socket?.close();
  }

  private async openSocket(signal: AbortSignal): Promise<void> {
    const { status } = this.mirror;
    if (hasRestarted(this.checked, status)) this.notBefore = this.retryDelay = 0;
    if (this.socket || this.isStopped || !hasFreeSlot(status) || performance.now() < this.notBefore) return;
    this.triedAt = performance.now();
    this.checked = status;
    try {
      const receive = (message: Buffer): void => this.receive(message);
      this.socket = await this.context.openWebSocket('/ws', receive, signal, () => this.socketClosed());
      if (this.isStopped) this.socket.close();
    } catch {
      this.backOff('its WebSocket could not be opened');
    }
  }

  private receive(message: Buffer): void {
    const status = statusOf(parseObject(message.toString()));
    if (status) this.mirror.take(status);
    // When its buffer is busy, the firmware sends an error in place of the change.
    if (status && this.mirror.hasCurrentNames) this.context.changed();
    else this.pollAfter(0);
  }

  private socketClosed(): void {
    this.socket = undefined;
    this.backOff('it closed the WebSocket');
    this.pollAfter(0);
  }

  private backOff(why: string): void {
    const now = performance.now();
    if (now - this.triedAt > BACK_OFF.longest) this.retryDelay = 0;
    this.retryDelay = Math.min(this.retryDelay * 2 || BACK_OFF.first, BACK_OFF.longest);
    this.notBefore = now + this.retryDelay;
    this.context.trace.log('state', `polling the controller, since ${why}`);
  }

  private pollAfter(delay: number): void {
    this.cancelPoll?.();
    if (!this.isStopped) this.cancelPoll = this.context.startTimeout(delay, () => void this.poll());
  }

  private async poll(): Promise<void> {
    const { context } = this;
    try {
      await context.withDeadline(POLL_TIMEOUT, this.refresh);
      await context.withDeadline(POLL_TIMEOUT, (signal) => this.openSocket(signal)).catch(() => undefined);
      if (!this.socket) this.pollAfter(POLL_INTERVAL);
    } catch (error) {
      if (error instanceof WotError && error.details.busy) this.pollAfter(POLL_INTERVAL);
      else if (!this.isStopped) context.lost(error as Error);
    }
  }
}
