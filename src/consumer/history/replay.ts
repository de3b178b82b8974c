import { isDeepStrictEqual } from 'node:util';
import { toWotError, type WotError } from '../../errors';
import { limits } from '../../limits';
import { startTimeout } from '../../net/deadline';
import type { Output, Watcher, WatchState } from '../interaction';

/** An event can be in the log a moment before it arrives on the subscription's own connection. */
const SETTLING = 250;

export interface ReplayWatcher extends Watcher {
  /** An event from before the subscription was opened. */
  past(output: Output): void;
}

/**
 * Puts past events in front of live ones. The subscription opens first and is held back while the history is read, so
 * there is no gap; what is then in both is dropped from the live side, so there is no duplicate.
 */
export class Replay implements Watcher {
  private held: Output[] | undefined;
  private last: Output | undefined;
  /** How many of each event were sent in each of the latest seconds, by `secondOf`. */
  private readonly sent = new Map<string, number>();
  private replayed = false;
  private cancelSettling: (() => void) | undefined;
  private closed = false;

  constructor(
    /** The events after a time in ms, or all, oldest first. */
    private readonly readPast: (since: number | undefined) => Promise<Output[]>,
    private readonly watcher: ReplayWatcher,
  ) {}

  next(output: Output): void {
    if (this.held && this.held.length >= limits.historyEntries) this.release([]);
    if (this.held) this.held.push(output);
    else this.watcher.next(this.noteSent(output));
  }

  error(error: WotError): void {
    this.watcher.error(error);
  }

  state(state: WatchState): void {
    this.watcher.state(state);
    // After an outage, only a time by the Thing's own clock tells where in its log to go on.
    const canReplay = !this.last || this.last.stamped || !this.replayed;
    if ((state.state === 'connected' || state.state === 'polling') && canReplay && !this.held) void this.replay();
  }

  close(): void {
    this.closed = true;
    this.cancelSettling?.();
  }

  private async replay(): Promise<void> {
    const held = (this.held = []);
    const past = await this.readUnsent().catch((error: unknown) => toWotError(error, 'invalid-output'));
    if (this.closed || this.held !== held) return;
    if (Array.isArray(past)) {
      this.cancelSettling = startTimeout(SETTLING, () => this.release(past));
    } else {
      this.watcher.error(past);
      this.release([]);
    }
  }

  private noteSent(output: Output): Output {
    const { sent } = this;
    const key = secondOf(output);
    sent.set(key, (sent.get(key) ?? 0) + 1);
    if (sent.size > limits.historyEntries)
      for (const old of [...sent.keys()].slice(0, sent.size / 10)) sent.delete(old);
    return (this.last = output);
  }

  /** A log of whole seconds gives what came just after the last event the same time, so there they are counted. */
  private async readUnsent(): Promise<Output[]> {
    const lastAt = this.replayed && this.last ? Date.parse(this.last.info.timestamp) : undefined;
    if (lastAt === undefined) return this.readPast(undefined);
    const second = Math.floor(lastAt / 1000) * 1000;
    const sent = new Map(this.sent);
    return (await this.readPast(second - 1)).filter((output) => {
      const time = Date.parse(output.info.timestamp);
      const left = sent.get(secondOf(output)) ?? 0;
      sent.set(secondOf(output), left - 1);
      // Where the clock was set back, what was sent before the last event bears a later time.
      if (time >= second + 1000) return left <= 0;
      return time > lastAt || (left <= 0 && (time === second || time === lastAt));
    });
  }

  private release(past: Output[]): void {
    this.cancelSettling?.();
    const live = this.held ?? [];
    this.held = undefined;
    this.replayed = true;
    const fresh = withoutOverlap(past, live);
    for (const output of past) this.watcher.past(this.noteSent(output));
    for (const output of fresh) this.next(output);
  }
}

function secondOf({ info }: Output): string {
  return `${Math.floor(Date.parse(info.timestamp) / 1000)} ${String(info.affordance)}`;
}

/** A live event with the Thing's time is known by it. Those without can only be the end of the history, in order. */
function withoutOverlap(past: Output[], live: Output[]): Output[] {
  const isSame = (a: Output, b: Output): boolean =>
    a.info.affordance === b.info.affordance &&
    isDeepStrictEqual(a.value ?? null, b.value ?? null) &&
    // Logs often keep whole seconds only.
    (!b.stamped || Math.abs(Date.parse(a.info.timestamp) - Date.parse(b.info.timestamp)) < 1000);
  for (let overlap = Math.min(past.length, live.length); overlap > 0; overlap--) {
    if (past.slice(-overlap).every((output, index) => isSame(output, live[index]!))) return live.slice(overlap);
  }
  const isLogged = (output: Output): boolean =>
    past.some((logged) => logged.info.timestamp === output.info.timestamp && isSame(logged, output));
  return live.filter((output) => !output.stamped || !isLogged(output));
}
