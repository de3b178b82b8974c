import { toWotError, WotError, withoutStack } from '../../../errors';
import type { Abort } from '../../../net/abort';
import { silenceOf } from '../../../net/connection';
import { Deadline, withDeadline } from '../../../net/deadline';
import { type LivenessWatch, watchLiveness } from '../../../net/liveness';
import { type Address, parseAddress } from '../../../support/address';
import type { Lease } from '../../../support/shared';
import type { Listener, Notification, Request, Route, Subscription } from '../../binding';
import { HttpClient } from '../../../net/http/client';
import { proxyOf } from '../../../net/http/endpoint';
import { probeServer } from '../../../net/http/probe';
import { type CallbackHandler, type CallbackResponse, type CallbackRequest, GONE } from './callbacks';
import { checkWebhook } from './check';
import { answerTo } from './data-response';
import { notificationsOf } from './envelopes';
import { type CheckedWebhook, leaseOrigin, type WebhookOrigin } from './origin';
import { isThrottled, WebhookRegistration } from './registration';
import { callbackSite } from './site';

/** `Subscription.close` settles within a second. */
const CLOSE_TIMEOUT = 950;
const CLOSED = withoutStack(new WotError('unreachable', 'the subscription was closed', { local: true }));
/** A Thing may send a property's value to each new subscriber. For this many ms after a renewal, that is no change. */
const INITIAL_VALUE_TIME = 1_000;
/** The least ms between renewals of a subscription that cannot be cancelled, since each may leave one behind. */
const UNCANCELLED_RENEWAL_INTERVAL = 600_000;

/** A subscription that the Thing delivers by calling back. */
export class Webhook implements Subscription, CheckedWebhook, CallbackHandler {
  private readonly address: Address;
  private readonly origin: Lease<WebhookOrigin>;
  private readonly client: HttpClient<Route>;
  private root = '';
  private registration: WebhookRegistration | undefined;
  private watch: LivenessWatch | undefined;
  /** The requests that are under way: those of the start, or of one check. */
  private task: { readonly deadline: Deadline; readonly done: Promise<unknown> } | undefined;
  private lastStamped: { readonly id: string; readonly timestamp: string; readonly body: Buffer } | undefined;
  private renewedAt = -Infinity;
  private isSuspected = false;
  private isOpen = false;
  private isClosed = false;

  constructor(
    private readonly route: Route,
    private readonly request: Request,
    private readonly listener: Listener,
  ) {
    this.address = parseAddress(request.url);
    this.origin = leaseOrigin(this.address);
    this.client = new HttpClient(route);
    this.run((abort) => this.start(abort)).catch((error: unknown) => this.end(toWotError(error, 'unreachable')));
  }

  get isSuperseded(): boolean {
    return this.registration?.isSuperseded === true;
  }

  async verify(isOldest: boolean): Promise<boolean> {
    const { route, client, registration: current, isSuspected } = this;
    if (this.isClosed || !current) return false;
    this.isSuspected = false;
    const origin = this.origin.value;
    const isForOthers = origin.webhooks.size > 1;
    const support = origin.supportFor(`${route.op} ${current.isCancellable} ${current.location !== undefined}`);
    const check = async (abort: Abort): Promise<boolean> => {
      const register = (): Promise<WebhookRegistration> => this.register(abort);
      const result = await checkWebhook({ support, client, current, isForOthers, register }, abort);
      current.trace('probe', `checked: ${result}`);
      // The consumer then reads what has changed meanwhile.
      if (result === 'forgotten' && !this.isClosed) this.listener.opened();
      if (result !== 'unknown') return result === 'intact';
      if (isSuspected && performance.now() - this.renewedAt >= UNCANCELLED_RENEWAL_INTERVAL) await register();
      else if (isOldest) await this.probeServer(abort);
      return false;
    };
    return this.run(check).catch((error: unknown) => {
      if (this.isClosed) return false;
      // A busy Thing is running, and is asked again after the next heartbeat.
      if (isThrottled(error) && !this.registration?.isCancelled) return true;
      throw error;
    });
  }

  async close(): Promise<void> {
    if (this.isClosed) return;
    this.stop();
    // Only the reply to a subscription says how to cancel it, so one that is under way is waited for.
    if (!this.root) this.task?.deadline.abort(CLOSED);
    await withDeadline(
      CLOSE_TIMEOUT,
      () => CLOSED,
      async (deadline) => {
        deadline.on((reason) => this.task?.deadline.abort(reason));
        await this.task?.done;
        await this.registration?.cancel(deadline);
      },
    );
    this.client.close();
  }

  end(error: WotError): void {
    if (this.isClosed) return;
    this.stop();
    this.task?.deadline.abort(CLOSED);
    this.registration?.abandon();
    this.client.close();
    this.listener.ended(error);
  }

  delivered(delivery: CallbackRequest): CallbackResponse {
    if (this.isClosed) return GONE;
    // The first delivery may overtake the reply to the subscription.
    this.open();
    this.watch?.heard();
    const notifications = notificationsOf(this.route, delivery);
    const isResent = this.isResent(delivery, notifications[0]);
    const mayBeInitial = this.route.op.startsWith('observe') && performance.now() - this.renewedAt < INITIAL_VALUE_TIME;
    for (const notification of isResent ? [] : notifications) {
      if (!this.isClosed) this.listener.next(mayBeInitial ? { ...notification, stored: true } : notification);
    }
    return answerTo(this.route, notifications[0]);
  }

  refused(error: WotError): void {
    if (!this.isClosed) this.listener.dropped(error);
  }

  private stop(): void {
    this.isClosed = true;
    this.watch?.stop();
    this.origin.value.webhooks.delete(this);
    this.origin.release();
  }

  private run<T>(work: (abort: Abort) => Promise<T>): Promise<T> {
    const deadline = new Deadline(this.route.timeout, () => silenceOf(this.address, false));
    const result = work(deadline).finally(() => deadline.clear());
    this.task = { deadline, done: result.catch(() => undefined) };
    return result;
  }

  private async start(abort: Abort): Promise<void> {
    const site = callbackSite();
    // A frozen device would accept a subscription when it resumes, too late for us to learn its id.
    const localAddress = await this.probeServer(abort);
    this.root = site.rootFor(localAddress);
    await this.register(abort);
    if (this.isClosed) return;
    const { heartbeat, timeout } = this.route;
    const origin = this.origin.value;
    this.watch = watchLiveness(this.address, {
      heartbeat,
      timeout,
      probe: () => origin.check(),
      suspected: () => {
        this.isSuspected = true;
        void origin.check();
      },
      lost: (error) => this.end(error),
    });
    this.open();
  }

  private probeServer(abort: Abort): Promise<string> {
    const proxy = proxyOf(this.route, this.address);
    return probeServer(proxy ? parseAddress(proxy.url) : this.address, this.route.network, abort);
  }

  /** Each registration has a URL of its own, so that one that the Thing failed to cancel delivers no second copy. */
  private async register(abort: Abort): Promise<WebhookRegistration> {
    if (this.isClosed) throw CLOSED;
    const previous = this.registration;
    const next = new WebhookRegistration(this.route, this.request, this.root, this);
    if (previous) {
      this.renewedAt = performance.now();
      previous.isMuted = !previous.isCancelled;
    }
    await next.subscribe(this.client, abort).finally(() => previous && (previous.isMuted = false));
    previous?.discard();
    const { webhooks } = this.origin.value;
    webhooks.delete(this);
    if (this.isClosed) next.abandon();
    else webhooks.add(this);
    return (this.registration = next);
  }

  /** A Thing that missed our answer sends again. Without an id and a time, that looks like a second event. */
  private isResent({ body }: CallbackRequest, { id, timestamp }: Notification = {}): boolean {
    const last = this.lastStamped;
    if (id === undefined || timestamp === undefined) return false;
    this.lastStamped = { id, timestamp, body };
    return last?.id === id && last.timestamp === timestamp && last.body.equals(body);
  }

  private open(): void {
    if (this.isOpen) return;
    this.isOpen = true;
    this.listener.opened();
  }
}
