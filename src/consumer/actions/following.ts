import { isDeepStrictEqual } from 'node:util';
import { isOutage, toWotError, WotError, withoutStack } from '../../errors';
import { limits, overLimit } from '../../limits';
import { pause } from '../../net/pause';
import { Abort } from '../../net/abort';
import { startTimeout } from '../../net/deadline';
import { traceRetry } from '../../net/retry';
import type { Thing } from '../../td/thing';
import type { ActionStatus, InvokeOptions, Output } from '../interaction';
import { abandoned } from '../../net/queue';
import { refusalOf } from '../refusal';
import type { Session } from '../session';
import { onCancellation } from './cancellations';
import { describesHandle } from './handle';
import { outputOf, type Started } from './invoking';
import { canManage, queryStatus } from './managing';
import { QueryPace } from './query-pace';
import { convertedStatus, hasEnded } from './status';

/** The ms that the query at the end of `waitLimit` gets. */
const LAST_QUERY = 1_000;
/** An action may outlast a lost connection, so it is given up only after this many of the Thing's timeouts. */
const TIMEOUTS_TO_GIVE_UP = 6;
/** How many queries in a row may end in an internal error of the Thing. */
const MOST_INTERNAL_ERRORS = 2;
/** How many invocations that cannot be queried are remembered, to tell of their cancellation. */
const UNQUERYABLE_KEPT = 100;

/** Ends the wait for an invocation that was cancelled. No caller sees it. */
const CANCELLED = withoutStack(new WotError('rejected', 'the action was cancelled', { local: true }));

/** The long-running invocations of one Thing, each followed to its end. */
export class Following {
  private readonly waiting = new Map<Abort, object | undefined>();
  private readonly unqueryable = new Map<() => void, object | undefined>();
  private readonly thing = (): Thing => this.current().thing;

  /** `current` gives the session to query by, since the TD may change while an action runs. */
  constructor(private readonly current: () => Session) {}

  /** Resolves with the output, or with nothing where the action was cancelled or is not waited for. */
  async follow({ action, status, invocation }: Started, options: InvokeOptions): Promise<Output | undefined> {
    const report = (value: ActionStatus): void =>
      options.onStatus?.(
        {
          value: structuredClone(convertedStatus(this.current(), action, value)),
          info: this.current().values.info(action.name, 'invokeaction'),
        },
        structuredClone(invocation),
      );
    report(status);
    if (!hasEnded(status)) {
      if (options.wait === false) return undefined;
      if (!canManage(this.current(), action, 'queryaction', invocation)) {
        this.awaitCancellation({ action, status, invocation }, report, options.caller);
        return undefined;
      }
      status = await this.poll({ action, status, invocation }, report, options);
    }
    if (status.status === 'failed') throw refusalOf('the action failed', { status: 'failed', body: status.error });
    if (status.status !== 'completed') return undefined;
    return outputOf(this.current(), describesHandle(action) ? { ...action, output: undefined } : action, status.output);
  }

  abandon(caller?: object): void {
    const isTheirs = (owner: object | undefined): boolean => caller === undefined || owner === caller;
    for (const [abort, owner] of this.waiting) if (isTheirs(owner)) abort.abort(abandoned(true));
    for (const [forget, owner] of this.unqueryable) if (isTheirs(owner)) forget();
  }

  private async poll(
    { action, status, invocation }: Started,
    report: (status: ActionStatus) => void,
    { caller, waitLimit }: InvokeOptions,
  ): Promise<ActionStatus> {
    if (this.waiting.size >= limits.queuedMessages) {
      throw new WotError(
        'overloaded',
        `the action was started, but the invocations being waited for are ${overLimit('queuedMessages')}`,
      );
    }
    const abort = new Abort();
    let cancelling: Promise<void> | undefined;
    const stopListening = onCancellation(invocation, this.thing, (request) => {
      cancelling = request.then(() => abort.abort(CANCELLED), ignore);
    });
    this.waiting.set(abort, caller);
    const pace = new QueryPace(waitLimit);
    const giveUp = (): void => abort.abort(overdue(status, waitLimit));
    const cancelLimit = waitLimit ? startTimeout(waitLimit + LAST_QUERY, giveUp) : undefined;
    let failure: WotError | undefined;
    let failingSince: number | undefined;
    let internalErrors = 0;
    try {
      while (!hasEnded(status)) {
        if (pace.isOver) giveUp();
        const delay = pace.next(status.status, failure !== undefined);
        if (failure) traceRetry(this.current().settings.trace, 'the status query', delay, failure);
        await pause(delay, abort);
        failingSince ??= performance.now();
        const session = this.current();
        session.hold();
        const query = queryStatus(session, action.name, invocation, { caller: abort, isPoll: true });
        const result = await abort
          .during(query, () => session.queue.abandon(abort))
          .catch((error: unknown) => toWotError(error, 'invalid-output'))
          .finally(() => session.release());
        await cancelling;
        if (abort.reason) throw abort.reason;
        if (result instanceof WotError) {
          failure = result;
          const isTemporary = isOutage(result) || result.code === 'overloaded' || Number(result.cause?.status) >= 502;
          if (isTemporary && performance.now() - failingSince < TIMEOUTS_TO_GIVE_UP * session.settings.timeout)
            continue;
          if (result.cause?.status === 500 && ++internalErrors <= MOST_INTERNAL_ERRORS) continue;
          throw outcomeUnknown(result);
        }
        failingSince = failure = undefined;
        internalErrors = 0;
        if (!isDeepStrictEqual(result.value, status)) report((status = result.value));
      }
    } catch (error) {
      if (error !== CANCELLED) throw error;
      report((status = cancelled(status)));
    } finally {
      cancelLimit?.();
      stopListening();
      this.waiting.delete(abort);
    }
    return status;
  }

  private awaitCancellation(
    { status, invocation }: Started,
    report: (status: ActionStatus) => void,
    caller: object | undefined,
  ): void {
    const stopListening = onCancellation(invocation, this.thing, (request) => {
      request.then(() => {
        if (this.unqueryable.has(forget)) report(cancelled(status));
        forget();
      }, ignore);
    });
    const forget = (): void => {
      stopListening();
      this.unqueryable.delete(forget);
    };
    this.unqueryable.set(forget, caller);
    if (this.unqueryable.size > UNQUERYABLE_KEPT) this.unqueryable.keys().next().value?.();
  }
}

/** A cancel request that fails is the cancel node's error; the action goes on. */
function ignore(): void {}

function cancelled({ timeRequested }: ActionStatus): ActionStatus {
  return { status: 'cancelled', ...(timeRequested && { timeRequested }), timeEnded: new Date().toISOString() };
}

function overdue({ status }: ActionStatus, waitLimit: number | undefined): WotError {
  return new WotError(
    'timeout',
    `the action is still ${status} after the wait limit of ${waitLimit} ms; it was not cancelled, so query or cancel it with msg.invocation`,
  );
}

function outcomeUnknown(error: WotError): WotError {
  return error.about(
    error.details.absent
      ? 'the Thing no longer knows the invocation (it restarted, or another client cancelled it)'
      : 'the action was started, but its outcome is unknown',
  );
}
