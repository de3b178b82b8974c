// Some servers attend to one connection until it closes, so keeping it alive would block all the others.
import type { Socket } from 'node:net';
import { startTimeout } from './deadline';

/** The ms that a new connection waits behind an older one: at first, and once the server has been seen to block. */
const FIRST_WAIT = 600;
const LATER_WAIT = 50;

/** The open connections to one server, oldest first. */
interface ServerConnections {
  readonly turns: Turn[];
  wait: number;
  stopTimer?: (() => void) | undefined;
}

const servers = new Map<string, ServerConnections>();

/** The place of one connection among those to its server, for as long as it is open. */
export class Turn {
  private readonly server: ServerConnections;
  private isServed = false;
  /** A later connection was answered while this one was open, so this one blocks no other. */
  private isOvertaken = false;

  /** `closeWhenIdle` is called if the connection has been answered and the later ones are not. */
  constructor(
    stream: Socket,
    private readonly closeWhenIdle?: () => void,
  ) {
    const key = `${stream.remoteAddress} ${stream.remotePort}`;
    const { turns } = (this.server = servers.get(key) ?? { turns: [], wait: FIRST_WAIT });
    if (stream.destroyed) return;
    servers.set(key, this.server);
    turns.push(this);
    stream.once('close', () => {
      if (turns[0] === this || turns.length <= 2) this.stopTimer();
      turns.splice(turns.indexOf(this), 1);
      if (turns.length === 0) servers.delete(key);
      this.startTimer();
    });
    this.startTimer();
  }

  /** Call at the connection's first reply. */
  served(): void {
    const { turns } = this.server;
    this.isServed = true;
    if (turns[0] === this) return this.startTimer();
    for (const earlier of turns.slice(0, turns.indexOf(this))) earlier.isOvertaken = true;
    this.stopTimer();
  }

  private stopTimer(): void {
    this.server.stopTimer?.();
    this.server.stopTimer = undefined;
  }

  private startTimer(): void {
    const { server } = this;
    const [first, second] = server.turns;
    if (!second || !first?.isServed || first.isOvertaken) return;
    server.stopTimer ??= startTimeout(server.wait, () => {
      server.wait = LATER_WAIT;
      first.closeWhenIdle?.();
    });
  }
}
