// Some servers attend to one connection until it closes, so keeping it alive would starve all the others.
import type { Socket } from 'node:net';
import { startTimeout } from '../../net/deadline';

/** The ms that a new connection waits behind an older one: at first, and once one has had to give way. */
const FIRST_WAIT = 600;
const LATER_WAIT = 50;

/** The open connections to one server, oldest first. */
interface ServerConnections {
  readonly turns: Set<Turn>;
  wait: number;
  stopTimer: (() => void) | undefined;
}

const rows = new Map<string, ServerConnections>();
const gaveWay = new WeakSet<Socket>();

/** Whether the pack closed this connection for the sake of another, so that its end says nothing about the Thing. */
export function hasGivenWay(stream: Socket): boolean {
  return gaveWay.has(stream);
}

/** The place of one connection, for as long as it is open. */
export class Turn {
  private readonly row: ServerConnections;
  /** A later connection was answered while this one was open, so it is in nobody's way. */
  private isOvertaken = false;

  /** `giveWay` closes the connection as soon as it is idle. It is called only once the connection `isServed`. */
  constructor(
    private readonly stream: Socket,
    private readonly giveWay?: () => void,
    private isServed = false,
  ) {
    const server = `${stream.remoteAddress} ${stream.remotePort}`;
    const row = rows.get(server) ?? { turns: new Set(), wait: FIRST_WAIT, stopTimer: undefined };
    this.row = row;
    if (stream.destroyed) return;
    rows.set(server, row);
    row.turns.add(this);
    stream.once('close', () => {
      if (this.isFirst || row.turns.size <= 2) this.stopWatching();
      row.turns.delete(this);
      if (row.turns.size === 0) rows.delete(server);
      this.watch();
    });
    this.watch();
  }

  /** Call at the connection's first reply. */
  served(): void {
    this.isServed = true;
    for (const turn of this.row.turns) {
      if (turn === this) break;
      turn.isOvertaken = true;
    }
    if (this.isFirst) this.watch();
    else this.stopWatching();
  }

  private get isFirst(): boolean {
    const [first] = this.row.turns;
    return first === this;
  }

  private stopWatching(): void {
    this.row.stopTimer?.();
    this.row.stopTimer = undefined;
  }

  private watch(): void {
    const { row } = this;
    const [first] = row.turns;
    if (row.stopTimer || row.turns.size < 2 || !first?.isServed || first.isOvertaken) return;
    row.stopTimer = startTimeout(row.wait, () => {
      row.wait = LATER_WAIT;
      gaveWay.add(first.stream);
      first.giveWay?.();
    });
  }
}
