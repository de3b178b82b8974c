// When each request to a bridge leaves. A bridge answers 429 to more than 3 at once, and its Zigbee network carries
// about 10 commands to lights, or 1 to a group, each second.
import { type BaseContext, RequestQueue, wait, WotError } from '../../index';

/** This leaves room for one command. Commands go one at a time, which keeps their order. */
const READS_AT_ONCE = 2;
const COMMAND_INTERVAL = 100;
const GROUP_INTERVAL = 1_000;
const FIRST_RETRY = 250;
const LONGEST_RETRY = 2_000;

export interface CommandTraits {
  readonly isForGroup: boolean;
  /** Equal for commands that set the same values, whose order cannot matter. */
  readonly effect: string;
}

/** Tries until the bridge is not busy, or the signal is aborted. The request keeps its turn meanwhile. */
async function whileBusy<T>(context: BaseContext, signal: AbortSignal, attempt: () => Promise<T>): Promise<T> {
  for (let delay = FIRST_RETRY; ; delay = Math.min(2 * delay, LONGEST_RETRY)) {
    try {
      return await attempt();
    } catch (error) {
      const { busy, retryAfter } = error instanceof WotError ? error.details : {};
      if (!busy && retryAfter === undefined) throw error;
      const pause = Math.max(retryAfter ?? 0, delay);
      if (context.trace.enabled) context.trace.log('state', `the bridge is busy; trying again in ${pause} ms`);
      await wait(context, pause, signal);
    }
  }
}

export class BridgeLimits {
  private readonly reads = new RequestQueue(READS_AT_ONCE);
  private readonly commands = new RequestQueue();
  private readonly groupCommands = new RequestQueue();
  private pending = 0;
  private nextCommandAt = 0;
  private nextGroupCommandAt = 0;
  /** The latest run of commands with one effect. It starts when the run before it has ended. */
  private batch: { effect: string; started: Promise<unknown>; ended: Promise<unknown> } | undefined;

  get isIdle(): boolean {
    return this.pending === 0 && performance.now() > Math.max(this.nextCommandAt, this.nextGroupCommandAt);
  }

  read<T>(context: BaseContext, signal: AbortSignal, attempt: () => Promise<T>): Promise<T> {
    return this.counted(this.reads.run(signal, () => whileBusy(context, signal, attempt)));
  }

  /** A light's command overtakes a waiting group's only if both set the same values, as in "everything off". */
  command<T>(context: BaseContext, signal: AbortSignal, traits: CommandTraits, attempt: () => Promise<T>): Promise<T> {
    const { isForGroup, effect } = traits;
    const send = async (): Promise<T> => {
      await wait(context, this.nextCommandAt - performance.now(), signal);
      const now = performance.now();
      this.nextCommandAt = now + COMMAND_INTERVAL;
      if (isForGroup) this.nextGroupCommandAt = now + GROUP_INTERVAL;
      return attempt();
    };
    const sendInTurn = (): Promise<T> => this.commands.run(signal, () => whileBusy(context, signal, send));
    const sendToGroup = (): Promise<T> =>
      this.groupCommands.run(signal, () =>
        wait(context, this.nextGroupCommandAt - performance.now(), signal).then(sendInTurn),
      );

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
