import { Backoff } from '../../net/backoff';
import type { ActionState } from '../interaction';

const USUAL_PAUSE = 5_000;
const LONGEST_PAUSE = 60_000;
/** The end of a running action is noticed within this share of the time that it ran. */
const RUNNING_SHARE = 0.1;

/** The pauses between the queries of one invocation. The last one ends with the wait limit. */
export class QueryPace {
  /** Whether the query after the latest pause is the last. */
  isOver = false;
  private readonly backoff = new Backoff({ first: 200, growth: 1.5, longest: () => this.longest, jitter: 0 });
  private readonly deadline: number;
  private state: ActionState | undefined;
  private stateSince = 0;
  private longest = USUAL_PAUSE;

  constructor(waitLimit = Infinity) {
    this.deadline = performance.now() + waitLimit;
  }

  next(state: ActionState, hasFailed: boolean): number {
    const now = performance.now();
    if (state !== this.state) this.stateSince = now;
    const byState = state === 'pending' ? LONGEST_PAUSE : (now - this.stateSince) * RUNNING_SHARE;
    this.longest = hasFailed ? USUAL_PAUSE : Math.min(Math.max(byState, USUAL_PAUSE), LONGEST_PAUSE);
    this.state = state;
    const pause = this.backoff.next();
    this.isOver = now + pause >= this.deadline;
    return Math.max(Math.min(pause, this.deadline - now), 0);
  }
}
