import { Listeners } from '../support/listeners';
import type { Lease } from '../support/shared';
import type { Network } from './network';
import type { Trace, TraceKind } from './trace';

/** A Thing, source or host that uses a connection. A `Route` is one. */
export interface ConnectionUser {
  readonly heartbeat: number;
  readonly timeout: number;
  readonly network: Network;
}

function isStricter(user: ConnectionUser, other: ConnectionUser | undefined): boolean {
  if (!other) return true;
  if (user.heartbeat === other.heartbeat) return user.timeout < other.timeout;
  return (user.heartbeat || Infinity) < (other.heartbeat || Infinity);
}

/** Those who share a connection at present. */
export class ConnectionUsers {
  /** The one with the shortest heartbeat that is not 0, and among equals the shortest timeout. */
  strictest: ConnectionUser | undefined;
  /** Called when the settings of `strictest` change. */
  readonly changes = new Listeners();
  private readonly counts = new Map<ConnectionUser, number>();

  add(user: ConnectionUser): void {
    this.counts.set(user, (this.counts.get(user) ?? 0) + 1);
    if (!isStricter(user, this.strictest)) return;
    this.strictest = user;
    this.changes.emit();
  }

  /** Counts `user` until the lease is released. */
  addFor<T>(lease: Lease<T>, user: ConnectionUser): Lease<T> {
    let isReleased = false;
    this.add(user);
    return {
      value: lease.value,
      release: () => {
        if (!isReleased) this.remove(user);
        isReleased = true;
        lease.release();
      },
    };
  }

  /** Logs what concerns the whole connection to the trace of each user. */
  log(kind: TraceKind, text: string, payload?: unknown): void {
    for (const trace of this.traces()) if (trace.enabled) trace.log(kind, text, payload);
  }

  /** The same, as one trace. */
  get trace(): Trace {
    const traces = (): Trace[] => this.traces();
    return {
      get enabled() {
        return traces().some(({ enabled }) => enabled);
      },
      log: (kind, text, payload) => this.log(kind, text, payload),
      conceal: (secret) => traces().forEach((trace) => trace.conceal(secret)),
      concealIn: (value) => traces().forEach((trace) => trace.concealIn(value)),
    };
  }

  private traces(): Trace[] {
    return [...new Set([...this.counts.keys()].flatMap(({ network }) => network.trace ?? []))];
  }

  private remove(user: ConnectionUser): void {
    const count = (this.counts.get(user) ?? 0) - 1;
    if (count > 0) return void this.counts.set(user, count);
    this.counts.delete(user);
    if (user !== this.strictest) return;
    this.strictest = undefined;
    for (const other of this.counts.keys()) {
      if (isStricter(other, this.strictest)) this.strictest = other;
      // Stopping at an equal one keeps the removal of thousands of users linear.
      if (!isStricter(user, other)) return;
    }
    this.changes.emit();
  }
}
