import type { Listener, Notification, Request, Subscription } from '../../bindings/binding';
import { toWotError, WotError } from '../../errors';
import type { JsonObject } from '../../support/json';
import { startTimeout } from '../../net/deadline';
import type { Candidate } from '../forms';
import type { Output } from '../interaction';
import type { Plan } from '../plan';
import type { PreparedForm } from '../prepared-form';
import type { Session } from '../session';
import type { Attempt, AttemptListener } from './feed';
import { outputsOf } from './notifications';
import { pollEvery } from './polling';

export interface SubscribeOptions {
  readonly variables: JsonObject | undefined;
  readonly group: string | undefined;
  /** The ms between polls that the user asked for, and those to use where neither user nor form says. */
  readonly poll: number | undefined;
  readonly defaultPoll: number;
  /** Kept from one try to the next, to resume after. */
  lastId?: string | undefined;
}

/** One try at a subscription: each of its forms in turn, until one is established. */
export class Subscribing implements Listener, Subscription {
  private readonly untried: Candidate[];
  private via!: PreparedForm;
  private subscription: Subscription | undefined;
  private stopWaiting: (() => void) | undefined;
  private isEstablished = false;
  private isInterrupted = false;
  private failure: WotError | undefined;

  constructor(
    private readonly session: Session,
    private readonly plan: Plan,
    private readonly options: SubscribeOptions,
    private readonly listener: AttemptListener,
  ) {
    this.untried = [...session.origins.inOrder(plan.candidates)];
    if (!this.tryNext()) throw this.failure ?? session.whyNot(plan.affordance, plan.op);
  }

  close(): void | Promise<void> {
    this.stopWaiting?.();
    return this.subscription?.close();
  }

  opened(): void {
    this.establish();
    const { candidate } = this.via;
    this.isInterrupted = false;
    this.session.invalidateReads();
    this.session.answered(candidate, !candidate.protocol.readsWait);
    this.listener.opened('connected');
  }

  heard(): void {
    this.session.health.answered();
  }

  next(notification: Notification): void {
    const { plan, via } = this;
    const isEvent = plan.op === 'subscribeevent' || plan.op === 'subscribeallevents';
    this.session.invalidateReads();
    // A broker also delivers retained messages from before the Thing went offline.
    if (via.candidate.protocol.readsWait && !this.isInterrupted) this.heard();
    if (notification.id !== undefined) this.options.lastId = notification.id;
    if (notification.stored && isEvent) return;
    // A payload that holds several properties comes whenever any one of them changes.
    const sample = !isEvent && (notification.stored || via.form.mapping?.unwrap) ? 'state' : 'change';
    let outputs: Output[];
    try {
      outputs = outputsOf(this.session, plan, via, notification);
    } catch (error) {
      return this.dropped(toWotError(error, 'invalid-output'));
    }
    for (const output of outputs) this.listener.next(output, sample);
  }

  dropped(error: WotError): void {
    this.listener.dropped(error);
  }

  interrupted(error: WotError): void {
    this.establish();
    this.isInterrupted = true;
    this.session.health.failed(error);
    this.listener.interrupted(error);
  }

  ended(error: WotError): void {
    this.stopWaiting?.();
    this.subscription = undefined;
    if (this.isEstablished) this.session.streamEnded(error);
    else this.session.failed(this.via.candidate, error);
    if (!this.failure || this.failure.details.absent || this.isEstablished) this.failure = error;
    if (this.isEstablished || !this.tryNext()) this.listener.ended(this.failure);
  }

  declined(): void {
    this.establish();
    this.subscription = this.poll()(this.listener);
  }

  private establish(): void {
    this.stopWaiting?.();
    this.stopWaiting = undefined;
    this.isEstablished = true;
  }

  private tryNext(): boolean {
    for (let candidate = this.untried.shift(); candidate; candidate = this.untried.shift()) {
      try {
        this.open(candidate);
        return true;
      } catch (error) {
        this.failure ??= toWotError(error, 'invalid-td');
      }
    }
    return false;
  }

  private open(candidate: Candidate): void {
    const { variables, group, lastId } = this.options;
    const via = (this.via = this.plan.prepare(candidate));
    if (candidate.deliveryMode === 'poll' || !via.channel.subscribe) {
      this.subscription = this.poll()(this.listener);
      return;
    }
    const request = { ...via.request({ variables }), group, lastId };
    const scheduler = this.session.schedulerFor(candidate);
    // A broker's subscriptions reach no device.
    if (scheduler.pause === 0 || candidate.protocol.readsWait) return this.subscribe(request);
    this.stopWaiting = scheduler.openInTurn(() => {
      try {
        this.subscribe(request);
      } catch (error) {
        this.ended(toWotError(error, 'invalid-td'));
      }
    });
  }

  private subscribe(request: Request): void {
    const { timeout } = this.session.settings;
    const endTurn = this.stopWaiting;
    this.subscription = this.via.channel.subscribe?.(request, this);
    const cancelTimeout = startTimeout(timeout, () => {
      void this.subscription?.close();
      this.ended(new WotError('timeout', `no answer within ${timeout} ms`));
    });
    this.stopWaiting = () => {
      cancelTimeout();
      endTurn?.();
    };
  }

  private poll(): Attempt {
    const { session, plan, via, options } = this;
    const interval = options.poll ?? via.candidate.protocol.pollInterval?.(via.form) ?? options.defaultPoll;
    return pollEvery(session, interval, async (call) => {
      const { reply } = await plan.request({ variables: options.variables }, call, [via.candidate]);
      return outputsOf(session, plan, via, reply);
    });
  }
}
