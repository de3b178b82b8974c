import type { CallResult, LiveBatch, LiveCall, RouteResult } from '../../../admin/sidebar/view-model';
import type { DescribeRequest, ProblemView } from '../../../admin/view-model';
import { mayWrite } from '../../api';
import { ask } from '../page';

/** In ms: between two requests for updates, and before a session that failed is opened again. */
const PAUSE = 100;
const RETRY = 3_000;

const sleep = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));

/** Follows one Thing until it is closed. The runtime ends the session by itself when the requests stop. */
export class Live {
  private session: Promise<{ session?: string; problem?: ProblemView }> | undefined;
  private closed = false;

  constructor(
    private readonly request: DescribeRequest & { draft: boolean },
    private readonly onBatch: (batch: LiveBatch) => void,
  ) {
    void this.run();
  }

  /** A value or an action's status comes as an update. */
  call(call: LiveCall): Promise<RouteResult<CallResult>> {
    return this.askSession('live/call', call);
  }

  report(): Promise<RouteResult<{ report: string }>> {
    return this.askSession('live/report', {});
  }

  close(): void {
    this.closed = true;
    const end = (opened?: { session?: string }): unknown => opened?.session && ask('live/close', opened);
    void this.session?.then(end);
  }

  private async askSession<Result>(path: string, body: object): Promise<RouteResult<Result>> {
    const { session, problem } = (await this.session) ?? {};
    return problem ? ({ problem } as RouteResult<Result>) : ask<Result>(path, { session, ...body });
  }

  private async run(): Promise<void> {
    while (!this.closed) {
      this.session = ask<{ session: string }>(mayWrite() ? 'live/open' : 'live/watch', this.request);
      const { session, problem: refusal } = await this.session;
      const problem = session ? await this.follow(session) : refusal;
      if (problem && !this.closed) this.onBatch({ updates: [], health: 'unknown', problems: [problem] });
      await sleep(problem ? RETRY : PAUSE);
    }
  }

  private async follow(session: string): Promise<ProblemView | undefined> {
    while (!this.closed) {
      const batch = await ask<LiveBatch>('live/updates', { session });
      if (batch.problem || batch.ended || this.closed) return batch.problem;
      this.onBatch(batch as LiveBatch);
      await sleep(PAUSE);
    }
    return undefined;
  }
}
