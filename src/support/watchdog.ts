import { createContext, Script } from 'node:vm';

/** The ms of allowance that are regained for each ms that passes. */
const REFILL = 0.2;
/** Runs shorter than this many ms do not count against the allowance. */
const FREE = 5;

let runner: { script: Script; context: { task?: () => boolean } } | undefined;

/** Interrupts work that takes too long, and keeps a stream of slow runs from taking over the process. */
export class Watchdog {
  /** The ms left for slow runs. One run may take half of them, so that some remain for the next. */
  private allowance = Infinity;
  private lastRun = performance.now();

  /** `longest` is the most ms that one run may take. */
  constructor(private readonly longest: number) {}

  /** The result of `task`, or undefined if there was not the time. */
  run(task: () => boolean): boolean | undefined {
    const start = performance.now();
    this.allowance = Math.min(2 * this.longest, this.allowance + (start - this.lastRun) * REFILL);
    this.lastRun = start;
    const timeout = Math.floor(this.allowance / 2);
    if (timeout <= FREE) return undefined;
    // Only a script can be given a timeout, but that ends whatever the script calls, regular expressions included.
    runner ??= { script: new Script('task()'), context: createContext({}) };
    runner.context.task = task;
    try {
      return runner.script.runInContext(runner.context, { timeout }) as boolean;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ERR_SCRIPT_EXECUTION_TIMEOUT') return undefined;
      throw error;
    } finally {
      runner.context.task = undefined;
      const elapsed = performance.now() - start;
      if (elapsed > FREE) this.allowance -= Math.min(elapsed, timeout);
    }
  }
}
