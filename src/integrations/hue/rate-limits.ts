// When each request to a bridge leaves. A bridge answers 429 to more than 3 at once, and its Zigbee network carries
// about 10 commands to lights, or 1 to a group, each second.
import { type BaseContext, WotError } from '../../index';

/** The third request is a command. Those go one at a time, which keeps their order. */
const READS_AT_ONCE = 2;
const COMMAND_INTERVAL = 100;
const GROUP_INTERVAL = 1_000;
const FIRST_RETRY = 250;
const LONGEST_RETRY = 2_000;

type Attempt<T> = () => Promise<T>;

export interface CommandTraits {
  readonly isForGroup: boolean;
  /** Equal for commands that set the same values, whose order cannot matter. */
  readonly effect: string;
}

/** Runs work in the order of its arrival, so much at once. */
class Slots {
  private readonly waiting: (() => void)[] = [];

  constructor(private free: number) {}

  async run<T>(work: Attempt<T>): Promise<T> {
    if (this.free > 0) this.free--;
    else await new Promise<void>((resolve) => this.waiting.push(resolve));
    try {
      return await work();
    } finally {
      const next = this.waiting.shift();
      if (next) next();
      else this.free++;
    }
  }
}

/** `time` is by `performance.now()`. Rejects once the signal is aborted. */
async function waitUntil(time: number, context: BaseContext, signal: AbortSignal): Promise<void> {
  signal.throwIfAborted();
  const delay = Math.ceil(time - performance.now());
  if (delay <= 0) return;
  await new Promise<void>((resolve) => {
    const end = (): void => {
      cancel();
      signal.removeEventListener('abort', end);
      resolve();
    };
    const cancel = context.startTimeout(delay, end);
    signal.addEventListener('abort', end);
  });
  signal.throwIfAborted();
}

/** Tries until the bridge is not busy, or the signal is aborted. The request keeps its turn meanwhile. */
async function whileBusy<T>(context: BaseContext, signal: AbortSignal, attempt: Attempt<T>): Promise<T> {
  for (let delay = FIRST_RETRY; ; delay = Math.min(2 * delay, LONGEST_RETRY)) {
    signal.throwIfAborted();
    try {
      return await attempt();
    } catch (error) {
      const { busy, retryAfter } = error instanceof WotError ? error.details : {};
      if (!busy && retryAfter === undefined) throw error;
      const wait = Math.max(retryAfter ?? 0, delay);
      if (context.trace.enabled) context.trace.log('state', `the bridge is busy; trying again in ${wait} ms`);
      await waitUntil(performance.now() + wait, context, signal);
    }
  }
}

export class BridgeLimits {
  private readonly reads = new Slots(READS_AT_ONCE);
  private readonly commands = new Slots(1);
  private readonly groupCommands = new Slots(1);
  private pending = 0;
  private nextCommandAt = 0;
  private nextGroupCommandAt = 0;
  /** The latest run of commands with one effect. It starts when the run before it has ended. */
  private batch: { effect: string; started: Promise<unknown>; ended: Promise<unknown> } | undefined;

  get isIdle(): boolean {
    return this.pending === 0 && performance.now() > Math.max(this.nextCommandAt, this.nextGroupCommandAt);
  }

  read<T>(context: BaseContext, signal: AbortSignal, attempt: Attempt<T>): Promise<T> {
    return this.counted(this.reads.run(() => whileBusy(context, signal, attempt)));
  }

  /** Lights pass waiting groups only within a batch, so that "everything off" does not take a second for each room. */
  command<T>(context: BaseContext, signal: AbortSignal, traits: CommandTraits, attempt: Attempt<T>): Promise<T> {
    const { isForGroup, effect } = traits;
    const send = async (): Promise<T> => {
      await waitUntil(this.nextCommandAt, context, signal);
      const now = performance.now();
      this.nextCommandAt = now + COMMAND_INTERVAL;
      if (isForGroup) this.nextGroupCommandAt = now + GROUP_INTERVAL;
      return attempt();
    };
    const sendInTurn = (): Promise<T> => this.commands.run(() => whileBusy(context, signal, send));
    const sendToGroup = (): Promise<T> =>
      this.groupCommands.run(() => waitUntil(this.nextGroupCommandAt, context, signal).then(sendInTurn));

    const earlier = this.batch?.ended ?? Promise.resolve();
    if (this.batch?.effect !== effect) this.batch = { effect, started: earlier, ended: earlier };
    const result = this.batch.started.then(isForGroup ? sendToGroup : sendInTurn);
    this.batch.ended = Promise.allSettled([earlier, result]).then(() => undefined);
    return this.counted(result);
  }

  private counted<T>(request: Promise<T>): Promise<T> {
    this.pending++;
    return request.finally(() => this.pending--);
  }
}

const bridges = new Map<string, BridgeLimits>();

/** Shared by all connections and sources at an origin. Ask for each request, since idle ones are dropped. */
export function limitsOf(url: string): BridgeLimits {
  for (const [other, limits] of bridges) if (limits.isIdle) bridges.delete(other);
  const limits = bridges.get(url) ?? new BridgeLimits();
  bridges.set(url, limits);
  return limits;
}
