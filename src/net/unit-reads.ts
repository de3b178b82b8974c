// The reads that wait for one unit. They take one turn at a time, and what it reads is chosen when it has come.
import { setImmediate } from 'node:timers/promises';
import type { WotError } from '../errors';
import { isOutage, toWotError } from '../errors';
import { Abort } from './abort';
import { pause } from './pause';
import type { MergeableRead, ReadMerger } from './read-merger';
import { type RequestTraits, type Scheduled, SHORTEST_WAIT, tooLate } from './scheduled';
import { UnitState } from './unit-state';

/** What the reads of a unit need of its scheduler. */
export interface SharedLine {
  /** How many commands have asked for a turn. */
  readonly commands: number;
  /** How many units have been read. */
  readonly unitCount: number;
  send<T>(attempt: () => Promise<T>, job: Scheduled, traits: RequestTraits): Promise<T>;
}

export interface UnitRead extends MergeableRead {
  readonly job: Scheduled;
  readonly traits: RequestTraits;
  /** Equal for equal reads. */
  readonly key: string;
}

interface WaitingRead extends UnitRead {
  readonly since: number;
  readonly commandsBefore: number;
  settle(outcome: PromiseSettledResult<unknown>): void;
}

/** One request, from asking for its turn to its reply. */
class ReadTurn extends Abort implements Scheduled {
  deadline = Infinity;
  /** Empty until it is sent. */
  reads: readonly WaitingRead[] = [];
  sentAt = Infinity;
  /** How many of `reads` still want the reply. */
  wanted = 0;
  readonly isPoll;
  readonly quota;

  constructor({ isPoll, quota }: Scheduled) {
    super();
    this.isPoll = isPoll;
    this.quota = quota;
  }
}

/** Polls and messages wait apart, so that the scheduler can rank them. */
interface ReadLane {
  readonly waiting: Set<WaitingRead>;
  turn?: ReadTurn | undefined;
}

const fail = (reads: Iterable<WaitingRead>, reason: WotError): void => {
  for (const read of [...reads]) read.settle({ status: 'rejected', reason });
};

export class UnitReads {
  private readonly polls: ReadLane = { waiting: new Set() };
  private readonly messages: ReadLane = { waiting: new Set() };
  private readonly state = new UnitState();

  constructor(
    private readonly line: SharedLine,
    private readonly merger: ReadMerger,
  ) {}

  read({ part, sendAlone, job, traits, key }: UnitRead): Promise<unknown> {
    const lane = job.isPoll ? this.polls : this.messages;
    return new Promise((resolve, reject) => {
      if (job.reason) throw job.reason;
      const since = performance.now();
      if (!this.canAwaitProbe(job)) throw this.state.outage!.error;
      const settle = (outcome: PromiseSettledResult<unknown>): void => {
        if (!lane.waiting.delete(waiting)) return;
        job.off(aborted);
        job.isWaiting = false;
        if (outcome.status === 'fulfilled') resolve(outcome.value);
        else reject(outcome.reason as Error);
      };
      const aborted = (reason: WotError): void => {
        const { turn } = lane;
        const isSent = !job.isWaiting;
        settle({ status: 'rejected', reason });
        if (turn && (isSent ? --turn.wanted === 0 : lane.waiting.size === 0)) turn.abort(reason);
      };
      const waiting = { part, sendAlone, job, traits, key, since, commandsBefore: this.line.commands, settle };
      job.isWaiting = true;
      job.on(aborted);
      lane.waiting.add(waiting);
      if (!lane.turn) void this.serve(lane);
    });
  }

  /** The ms until a unit that is down is asked again. Alone on its line it holds up nobody, so only a gateway is spared. */
  private restOf({ isPoll }: Scheduled): number {
    const { outage } = this.state;
    if (!outage || !(this.line.unitCount > 1 || (isPoll && outage.error.cause))) return 0;
    return outage.probeAt - performance.now();
  }

  private canAwaitProbe(job: Scheduled): boolean {
    const rest = this.restOf(job);
    return rest <= 0 || rest <= (job.deadline - performance.now()) / 2;
  }

  private async serve(lane: ReadLane): Promise<void> {
    for (let [first] = lane.waiting; first; [first] = lane.waiting) {
      const turn = (lane.turn = new ReadTurn(first.job));
      const rest = this.restOf(first.job);
      try {
        if (rest > 0) await pause(rest, turn);
        const { commands } = this.line;
        await this.line.send(() => this.attempt(lane, turn, commands), turn, first.traits);
      } catch (error) {
        this.failed(lane, turn, toWotError(error, 'invalid-output'));
      }
    }
    lane.turn = undefined;
  }

  private async attempt(lane: ReadLane, turn: ReadTurn, commands: number): Promise<void> {
    // Node-RED hands a message to the nodes on its wires in one phase of the event loop.
    await setImmediate();
    if (turn.reason) throw turn.reason;
    // The reads of a busy device are sent again as they were.
    if (turn.reads.length === 0) this.fill(turn, eligibleIn(lane, commands));
    const { reads } = turn;
    if (reads.length === 0) return;
    const outcomes = await this.merger.send(reads, turn);
    this.answered(lane, reads);
    reads.forEach((read, index) => read.settle(outcomes[index]!));
  }

  private fill(turn: ReadTurn, eligible: readonly WaitingRead[]): void {
    const first = this.state.firstOf(eligible);
    if (!first) return;
    turn.reads = this.merger.select(first, eligible) as WaitingRead[];
    turn.wanted = turn.reads.length;
    turn.sentAt = performance.now();
    turn.deadline = turn.reads.reduce((latest, { job }) => Math.max(latest, job.deadline), 0);
    for (const { job, part } of turn.reads) {
      job.isWaiting = false;
      job.waitingFor = part.waitingFor;
    }
  }

  /** A poll, or the rest of a read of several properties, is not late while the unit keeps answering. */
  private answered({ waiting }: ReadLane, reads: readonly WaitingRead[]): void {
    this.state.answered(reads.map(({ part }) => part));
    const now = performance.now();
    const batches = new Set(reads.map(({ job }) => job.batch));
    for (const { job } of waiting) if (job.isPoll || (job.batch && batches.has(job.batch))) job.prolong?.(now);
  }

  private failed(lane: ReadLane, turn: ReadTurn, error: WotError): void {
    const { reads, reason } = turn;
    if (reason && (reads.length === 0 || reason.code !== 'timeout')) return;
    // There is no connection, or none that these reads may use.
    if (reads.length === 0) return fail(lane.waiting, error);
    const shouldSplit = this.merger.shouldSplit(reads, error);
    if (error.details.unsent) return fail(isOutage(error) ? lane.waiting : reads, error);

    const isUnanswered = error.code === 'timeout' || (error.code === 'unreachable' && error.cause !== undefined);
    if (isUnanswered) this.state.unanswered(error);
    else if (!isOutage(error)) this.answered(lane, reads);
    if (isUnanswered && this.state.outage && !reason) {
      fail(this.polls.waiting, error);
      // A later message may meet a unit that is back.
      const isLost = ({ since, job }: WaitingRead): boolean => since <= turn.sentAt || !this.canAwaitProbe(job);
      fail([...this.messages.waiting].filter(isLost), error);
    } else if (shouldSplit) {
      for (const { job } of reads) job.isWaiting = true;
    } else {
      fail(reads, error);
    }
  }
}

/** The reads that may go in a turn which was asked for after so many commands. */
function eligibleIn({ waiting }: ReadLane, commands: number): WaitingRead[] {
  const now = performance.now();
  const keys = new Set<string>();
  return [...waiting].filter((read) => {
    const { job, key, since, commandsBefore } = read;
    if (job.deadline - now < Math.min(SHORTEST_WAIT, now - since)) return fail([read], tooLate());
    if (job.isPoll) return true;
    // A message never overtakes a write. Equal ones get a request each, since a register may clear when it is read.
    return commandsBefore <= commands && !keys.has(key) && keys.add(key);
  });
}
