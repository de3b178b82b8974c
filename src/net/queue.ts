import { WotError } from '../errors';
import { limits, overLimit } from '../limits';
import { Abort } from './abort';
import { Quota, type Scheduled } from './scheduled';

const NO_LANES: readonly string[] = [];
/** So many reads of a batch count as one waiting message. */
const READS_PER_MESSAGE = 32;

export interface JobOptions {
  /** Whoever made the call, so that `abandon` can end its calls when it closes. */
  readonly caller?: object | undefined;
  /** When the message came, by `performance.now()`, if it has already waited. */
  readonly since?: number | undefined;
  /** No message waits for it, so the requests of messages go first. */
  readonly isPoll?: boolean | undefined;
  /** Equal for the reads of one message, which `abandon` can also end together. */
  readonly batch?: JobBatch | undefined;
}

export interface JobBatch {
  /** One of its jobs was let in, so the others are too. */
  isAdmitted?: boolean;
}

/** One message or poll on its way to a Thing. */
export class Job extends Abort implements Scheduled {
  /** `uncounted` is running without counting towards the messages that run at once. */
  stage: 'waiting' | 'ready' | 'running' | 'uncounted' | 'ended' = 'waiting';
  isWaiting = false;
  /** One of its several requests has been answered. */
  isPartlyDone = false;
  /** How many jobs had succeeded when this one came. */
  successesBefore = 0;
  /** It may share a request with others. It waits in order, but holds up no later message. */
  isBatched = false;
  prolong?: (now: number) => void;
  readonly isPoll: boolean | undefined;
  readonly batch: JobBatch | undefined;

  constructor(
    readonly work: (job: Job) => Promise<unknown>,
    readonly resolve: (result: never) => void,
    readonly reject: (error: unknown) => void,
    readonly options: JobOptions,
    readonly lanes: readonly string[],
    public deadline: number,
    readonly quota: Quota,
  ) {
    super();
    this.isPoll = options.isPoll;
    this.batch = options.batch;
  }

  /** False while it is certain that nothing was sent. */
  get started(): boolean {
    return (this.stage === 'running' || this.stage === 'uncounted') && (!this.isWaiting || this.isPartlyDone);
  }
}

/**
 * The messages to one Thing, each with a deadline, and those that share a lane strictly in order. Only a few at a time
 * go on to the scheduler of an address, so that each chooses its form by what those before it have found out.
 */
export class Queue {
  /** In the order of their deadlines, so that one timer serves all. */
  private readonly jobs = new Set<Job>();
  private readonly ready = new Set<Job>();
  private readonly lanes = new Map<string, Set<Job>>();
  private readonly quota: Quota;
  private running = 0;
  /** By how much the batched jobs count for less than one waiting message each. */
  private discount = 0;
  private successes = 0;
  private paused = false;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly concurrency: number,
    private readonly timeout: number,
  ) {
    this.quota = new Quota(concurrency);
  }

  run<T>(work: (job: Job) => Promise<T>, options: JobOptions, lanes = NO_LANES): Promise<T> {
    if (options.isPoll) return this.runAtOnce(work, options);
    return new Promise<T>((resolve, reject) => {
      const job = this.admit(new Job(work, resolve, reject, options, lanes, this.deadlineFor(options), this.quota));
      for (const lane of lanes) this.lanes.set(lane, (this.lanes.get(lane) ?? new Set<Job>()).add(job));
      if (!this.isFirstInItsLanes(job)) return;
      if (this.running < this.concurrency && this.ready.size === 0) this.start(job, 'running');
      else this.makeReady(job);
    });
  }

  /** For work that must not hold up messages: a poll, which waits in the scheduler, or a read that sends nothing. */
  runAtOnce<T>(work: (job: Job) => Promise<T>, options: JobOptions): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      const job = new Job(work, resolve, reject, options, NO_LANES, this.deadlineFor(options), this.quota);
      this.start(this.admit(job), 'uncounted');
    });
  }

  /** For a read that may share a request with others, so that all of them must reach the scheduler. */
  runBatched<T>(work: (job: Job) => Promise<T>, options: JobOptions): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      const job = new Job(work, resolve, reject, options, NO_LANES, this.deadlineFor(options), this.quota);
      job.isBatched = true;
      // Thousands may wait, and moving each after every reply would cost more than the requests.
      job.prolong = (now) => now + this.timeout * 0.95 > job.deadline && this.prolong(job);
      this.admit(job);
      if (options.isPoll || (this.running < this.concurrency && this.ready.size === 0)) this.start(job, 'uncounted');
      else this.makeReady(job);
    });
  }

  /** Gives a job that makes several requests a new deadline for its next one. */
  renew(job: Job): void {
    job.isPartlyDone = true;
    this.prolong(job);
  }

  /** Ends the jobs of one caller or batch, or all. None of them that was still waiting is sent. */
  abandon(caller?: object): void {
    this.abortAll(
      [...this.jobs].filter((job) => caller === undefined || job.options.caller === caller || job.batch === caller),
      (job) => abandoned(job.started),
    );
    if (this.jobs.size > 0) return;
    clearTimeout(this.timer);
    this.timer = undefined;
  }

  /** Ends the jobs that there are now, unless they end by themselves within `delay` ms. */
  cutShort(delay: number, reasonFor: (job: Job) => WotError): void {
    const jobs = [...this.jobs];
    if (jobs.length > 0) setTimeout(() => this.abortAll(jobs, reasonFor), delay).unref();
  }

  private prolong(job: Job): void {
    if (!this.jobs.delete(job)) return;
    job.deadline = performance.now() + this.timeout;
    this.jobs.add(job);
  }

  private deadlineFor({ since }: JobOptions): number {
    return (since ?? performance.now()) + this.timeout;
  }

  private admit(job: Job): Job {
    const { batch } = job;
    const isExempt = batch?.isAdmitted || (job.isBatched && job.isPoll);
    if (!isExempt && this.jobs.size - this.running - this.discount >= limits.queuedMessages) {
      throw new WotError(
        'overloaded',
        `the messages waiting for it are ${overLimit('queuedMessages')}; nothing was sent`,
      );
    }
    if (batch) batch.isAdmitted = true;
    this.discount += discountOf(job);
    job.successesBefore = this.successes;
    this.jobs.add(job);
    this.timer ??= setTimeout(this.expire, job.deadline - performance.now());
    return job;
  }

  private readonly expire = (): void => {
    const now = performance.now();
    // A job with no time left to be answered in is better not sent.
    const overdue = [...this.jobs].filter((job) => job.deadline <= now + (job.started ? 1 : this.timeout / 100));
    this.abortAll(overdue, (job) => this.timedOut(job));
    const [next] = this.jobs;
    this.timer = next && setTimeout(this.expire, next.deadline - now);
  };

  private timedOut(job: Job): WotError {
    // A Thing that answered others in the meantime is slow or busy, but not away.
    const local = this.successes > job.successesBefore;
    const why = job.waitingFor ? `: ${job.waitingFor}` : '';
    if (job.started) return new WotError('timeout', `no answer within ${this.timeout} ms${why}`, { local });
    const text = `it waited ${this.timeout} ms behind other messages${why}; nothing was sent`;
    return new WotError('timeout', text, { unsent: true, local });
  }

  private abortAll(jobs: Job[], reasonFor: (job: Job) => WotError): void {
    this.paused = true;
    for (const job of jobs) {
      if (job.stage === 'ended') continue;
      const reason = reasonFor(job);
      job.abort(reason);
      if (this.end(job)) job.reject(reason);
    }
    this.paused = false;
    this.startReady();
  }

  private start(job: Job, stage: 'running' | 'uncounted'): void {
    job.stage = stage;
    if (stage === 'running') this.running++;
    job.work(job).then(
      (result) => {
        this.successes++;
        if (this.end(job)) job.resolve(result as never);
      },
      (error) => this.end(job) && job.reject(error),
    );
  }

  private end(job: Job): boolean {
    if (job.stage === 'ended') return false;
    if (job.stage === 'running') this.running--;
    if (job.stage === 'ready') this.ready.delete(job);
    job.stage = 'ended';
    this.jobs.delete(job);
    this.discount -= discountOf(job);
    if (job.lanes.length > 0) this.leaveLanes(job);
    this.startReady();
    return true;
  }

  private leaveLanes(job: Job): void {
    for (const lane of job.lanes) this.lanes.get(lane)?.delete(job);
    for (const lane of job.lanes) {
      const [next] = this.lanes.get(lane) ?? [];
      if (!next) this.lanes.delete(lane);
      else if (next.stage === 'waiting' && this.isFirstInItsLanes(next)) this.makeReady(next);
    }
  }

  private isFirstInItsLanes(job: Job): boolean {
    return job.lanes.every((lane) => this.lanes.get(lane)?.values().next().value === job);
  }

  private makeReady(job: Job): void {
    job.stage = 'ready';
    this.ready.add(job);
  }

  private startReady(): void {
    if (this.paused || this.ready.size === 0) return;
    for (const job of this.ready) {
      if (this.running >= this.concurrency) return;
      this.ready.delete(job);
      this.start(job, job.isBatched ? 'uncounted' : 'running');
    }
  }
}

/** Polls cannot pile up, since each waits for its last. */
function discountOf({ isBatched, isPoll, batch }: Job): number {
  if (isBatched && isPoll) return 1;
  return batch ? 1 - 1 / READS_PER_MESSAGE : 0;
}

/** The error of a call whose node or Thing was closed. */
export function abandoned(sent: boolean): WotError {
  const outcome = sent ? 'before the Thing had finished' : 'while it waited; nothing was sent';
  return new WotError('unreachable', `the flow was stopped or redeployed ${outcome}`, { unsent: !sent, local: true });
}

/** The error of a call to an address that the Thing has left. */
export function addressChanged({ started }: Job): WotError {
  const outcome = started ? 'before it had answered' : 'while the message waited; nothing was sent';
  return new WotError('unreachable', `the Thing changed its address ${outcome}`, { unsent: !started, local: true });
}
