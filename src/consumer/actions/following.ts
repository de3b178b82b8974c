import { isDeepStrictEqual } from 'node:util';
import { isOutage, toWotError, WotError } from '../../errors';
import { limits, overLimit } from '../../limits';
import { Abort } from '../../support/abort';
import type { ActionStatus, InvokeOptions, Output } from '../interaction';
import { abandoned, pause } from '../queue';
import { refusalOf } from '../refusal';
import type { Session } from '../session';
import { onCancellation } from './cancellations';
import { describesHandle } from './handle';
import { outputOf, type Started } from './invoking';
import { canManage, queryAction } from './managing';
import { hasEnded } from './status';

const FIRST_POLL = 200;
const SLOWEST_POLL = 5_000;
/** An action may outlast a lost connection, so it is given up only after this many of the Thing's timeouts. */
const PATIENCE = 6;
/** How many queries in a row may end in an internal error of the Thing. */
const STUMBLES = 2;
/** How many invocations that cannot be queried are remembered, to tell of their cancellation. */
const UNQUERYABLE_KEPT = 100;

/** Ends the wait for an invocation that was cancelled. No caller sees it. */
const CANCELLED = new WotError('rejected', 'the action was cancelled', { local: true });

/** The long-running invocations of one Thing, each followed to its end. */
export class Following {
  private readonly waiting = new Map<Abort, object | undefined>();
  private readonly unqueryable = new Map<() => void, object | undefined>();

  /** `current` gives the session to query by, since the TD may change while an action runs. */
  constructor(private readonly current: () => Session) {}

  /** Resolves with the output, or with nothing where the action was cancelled or is not waited for. */
  async follow({ action, status, invocation }: Started, options: InvokeOptions): Promise<Output | undefined> {
    const report = (value: ActionStatus): void =>
      options.onStatus?.(
        { value: structuredClone(value), info: this.current().values.info(action.name, 'invokeaction') },
        structuredClone(invocation),
      );
    report(status);
    if (!hasEnded(status)) {
      if (options.wait === false) return undefined;
      if (!canManage(this.current(), action, 'queryaction', invocation)) {
        this.awaitCancellation({ action, status, invocation }, report, options.caller);
        return undefined;
      }
      status = await this.poll({ action, status, invocation }, report, options.caller);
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
    caller: object | undefined,
  ): Promise<ActionStatus> {
    if (this.waiting.size >= limits.queuedMessages) {
      throw new WotError(
        'overloaded',
        `the action was started, but the invocations being waited for are ${overLimit('queuedMessages')}`,
      );
    }
    const abort = new Abort();
    let cancelling: Promise<void> | undefined;
    const stopListening = onCancellation(invocation, (request) => {
      cancelling = request.then(() => abort.abort(CANCELLED), ignore);
    });
    this.waiting.set(abort, caller);
    let heardAt = performance.now();
    let stumbles = 0;
    try {
      for (let delay = FIRST_POLL; !hasEnded(status); delay = Math.min(delay * 1.5, SLOWEST_POLL)) {
        await pause(delay, abort);
        abort.onAbort = () => this.current().queue.abandon(abort);
        const session = this.current();
        session.hold();
        const result = await queryAction(session, action.name, invocation, { caller: abort })
          .catch((error: unknown) => toWotError(error, 'invalid-output'))
          .finally(() => session.release());
        await cancelling;
        if (abort.reason) throw abort.reason;
        if (result instanceof WotError) {
          const mayPass = isOutage(result) || result.code === 'overloaded' || Number(result.cause?.status) >= 502;
          if (mayPass && performance.now() - heardAt < PATIENCE * session.settings.timeout) continue;
          if (result.cause?.status === 500 && ++stumbles <= STUMBLES) continue;
          throw lostTrack(result);
        }
        heardAt = performance.now();
        stumbles = 0;
        if (!isDeepStrictEqual(result.value, status)) report((status = result.value));
      }
    } catch (error) {
      if (error !== CANCELLED) throw error;
      report((status = cancelled(status)));
    } finally {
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
    const stopListening = onCancellation(invocation, (request) => {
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

function lostTrack(error: WotError): WotError {
  return error.about(
    error.details.absent
      ? 'the Thing no longer knows the invocation (it restarted, or another client cancelled it)'
      : 'the action was started, but its outcome is unknown',
  );
}
