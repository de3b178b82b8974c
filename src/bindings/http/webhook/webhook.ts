import { toWotError, WotError } from '../../../errors';
import { Abort } from '../../../net/abort';
import { parseAddress } from '../../../support/address';
import type { Lease } from '../../../support/shared';
import type { Listener, Notification, Request, Route, Subscription } from '../../binding';
import { isGatewayFailure, isRefusal } from '../failure';
import { proxyOf } from '../endpoint';
import { probeServer } from '../probe';
import { CANCELLED } from '../transport';
import { type CallbackResponse, type CallbackRequest, GONE } from './callbacks';
import { answerTo } from './data-response';
import { notificationsOf } from './envelopes';
import { Overlap } from './overlap';
import { WebhookRegistration } from './registration';
import { leaseSentinel, type Sentinel, type Ward } from './sentinel';
import { callbackSite } from './site';

/** Quiet ms after which a subscription is looked up, or replaced if the Thing may have restarted unseen. */
const SHORT_QUIET = 2_500;
/** Quiet ms after which one that cannot be looked up is replaced anyway, in case the Thing has dropped it. */
const LONG_QUIET = 30_000;
/** Cancellations refused in a row that show that replaced subscriptions only pile up in the Thing. */
const MAX_REFUSALS = 2;
/** For deliveries to a replaced subscription that are still on their way. */
const LINGER = 1_000;
/** On closing, for a subscription that is being made: only its reply says how to cancel it. */
const WAIT_FOR_RECEIPT = 400;
const CLOSE_TIME = 950;
/** A restart between subscribing and watching would go unseen, but a Thing may ignore the probe. */
const WAIT_FOR_SENTINEL = 250;

async function within(ms: number, work: Promise<unknown>): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  await Promise.race([work, new Promise((resolve) => (timer = setTimeout(resolve, ms)))]);
  clearTimeout(timer);
}

/** A subscription that the Thing delivers by calling back, kept true for as long as it stands. */
export class Webhook implements Subscription, Ward {
  private root = '';
  private current: WebhookRegistration | undefined;
  private replaced: WebhookRegistration | undefined;
  private sentinel: Lease<Sentinel> | undefined;
  /** The one thing that is being asked of the Thing. */
  private task: { readonly abort: Abort; readonly done: Promise<void> } | undefined;
  private overlap: Overlap | undefined;
  private linger: NodeJS.Timeout | undefined;
  private lastBody: Buffer | undefined;
  private lastStamped: { readonly id: string; readonly timestamp: string; readonly body: Buffer } | undefined;
  /** What reading the subscription's `Location` shows: nothing, that it exists, or that it is ours. */
  private lookUp: 'untried' | 'useless' | 'exists' | 'names-callback' = 'untried';
  private confirmedAt = 0;
  private inDoubt = false;
  private wasUnbroken = false;
  private refusals = 0;
  private isOpen = false;
  private closed = false;

  constructor(
    private readonly route: Route,
    private readonly request: Request,
    private readonly listener: Listener,
  ) {
    this.run((abort) => this.start(abort));
  }

  async close(): Promise<void> {
    if (this.closed) return;
    const { task } = this;
    const wait = (this.root && !this.current) || this.overlap ? WAIT_FOR_RECEIPT : 0;
    this.stop();
    const timer = setTimeout(() => task?.abort.abort(CANCELLED), wait);
    await within(CLOSE_TIME, Promise.all([task?.done, this.current?.cancel()]));
    clearTimeout(timer);
  }

  round(unbroken: boolean): void {
    const pilesUp = this.refusals >= MAX_REFUSALS;
    this.inDoubt ||= !unbroken && (this.wasUnbroken || !pilesUp);
    this.wasUnbroken = unbroken;
    const quiet = performance.now() - this.confirmedAt;
    if (this.task || this.overlap || quiet < SHORT_QUIET) return;
    if (this.lookUp !== 'useless') return this.run((abort) => this.verify(abort));
    const { current } = this;
    const isDue = this.inDoubt ? current?.isCancellable : current?.isDistinct && !pilesUp && quiet >= LONG_QUIET;
    if (current && isDue) this.run((abort) => this.replace(current, abort));
  }

  lost(error: WotError, restarted: boolean): void {
    if (this.closed) return;
    this.stop();
    this.task?.abort.abort(CANCELLED);
    this.current?.abandon(restarted);
    this.listener.ended(error);
  }

  private stop(): void {
    this.closed = true;
    this.endOverlap();
    this.sentinel?.value.wards.delete(this);
    this.sentinel?.release();
  }

  private run(work: (abort: Abort) => Promise<void>): void {
    const abort = new Abort();
    const { timeout } = this.route;
    const timer = setTimeout(() => abort.abort(new WotError('timeout', `no answer within ${timeout} ms`)), timeout);
    const done = work(abort)
      .catch((error: unknown) => this.lost(toWotError(error, 'unreachable'), abort.reason === undefined))
      .finally(() => {
        clearTimeout(timer);
        this.task = undefined;
      });
    this.task = { abort, done };
  }

  private async start(abort: Abort): Promise<void> {
    const { route, request } = this;
    const site = callbackSite();
    const address = parseAddress(request.url);
    const proxy = proxyOf(route, address);
    // A frozen device would take a subscription when it thaws, long after its id could be heard.
    const localAddress = await probeServer(proxy ? parseAddress(proxy.url) : address, route.network, abort);
    if (this.closed) return;
    this.root = site.rootFor(localAddress);
    this.sentinel = leaseSentinel(address, route);
    await within(Math.min(WAIT_FOR_SENTINEL, route.timeout / 4), this.sentinel.value.standing);
    if (this.closed) return;
    await this.register(abort);
    if (this.closed) return;
    this.sentinel.value.wards.add(this);
    this.open();
    await this.verify(abort);
  }

  private async register(abort: Abort): Promise<void> {
    const registration: WebhookRegistration = new WebhookRegistration(this.route, this.request, this.root, {
      delivered: (delivery) => this.take(registration, delivery),
      refused: (error) => void (this.closed || this.listener.dropped(error)),
    });
    await registration.subscribe(abort);
    if (this.closed) return registration.cancel();
    this.replaced = this.current;
    this.current = registration;
    this.confirm();
  }

  private async verify(abort: Abort): Promise<void> {
    const { current, lookUp } = this;
    const location = current?.receipt?.location;
    if (!current || !location || this.closed) return void (this.lookUp = 'useless');
    const found = await current.read(location, abort).catch((error: unknown) => toWotError(error, 'unreachable'));
    const ours = !(found instanceof WotError) && current.callback.isNamedIn(found.body);
    if (lookUp === 'untried') {
      this.lookUp = found instanceof WotError ? 'useless' : ours ? 'names-callback' : 'exists';
      return;
    }
    const gone =
      found instanceof WotError
        ? [404, 410].includes(Number(found.cause?.status))
        : lookUp === 'names-callback' && !ours;
    if (gone || (!ours && current.isSuperseded))
      throw new WotError('unreachable', 'the Thing has forgotten the subscription');
    if (found instanceof WotError && (found.cause === undefined || isGatewayFailure(found))) throw found;
    this.confirm();
  }

  private async replace(old: WebhookRegistration, abort: Abort): Promise<void> {
    this.overlap = new Overlap();
    // Things send a property's value to each new subscriber, and that is no change.
    if (this.route.op.startsWith('observe') && this.lastBody) this.overlap.isCopy(this, this.lastBody);
    if (!old.isDistinct || !(await this.replaceWithoutGap(old, abort))) await this.replaceWithGap(old, abort);
    this.refusals = old.wasRefused ? this.refusals + 1 : 0;
    if (!this.closed) this.linger = setTimeout(() => this.endOverlap(), LINGER);
  }

  /** Subscribes anew before cancelling. False where that leaves open whether the Thing is full, or away behind a proxy. */
  private async replaceWithoutGap(old: WebhookRegistration, abort: Abort): Promise<boolean> {
    try {
      await this.register(abort);
      await old.withdraw();
    } catch (error) {
      if (isGatewayFailure(error)) return false;
      // A Thing that will not take a second subscription still has the first.
      if (!isRefusal(error)) throw error;
      this.confirm();
    }
    return true;
  }

  private async replaceWithGap(old: WebhookRegistration, abort: Abort): Promise<void> {
    await old.withdraw();
    try {
      if (!this.closed) await this.register(abort);
    } catch (error) {
      if (!old.wasRefused || !isRefusal(error)) throw error;
      this.confirm();
    }
  }

  private endOverlap(): void {
    clearTimeout(this.linger);
    void this.replaced?.cancel();
    this.replaced = this.overlap = undefined;
  }

  private take(from: WebhookRegistration, delivery: CallbackRequest): CallbackResponse {
    if (this.closed) return GONE;
    // The first delivery may overtake the reply to the subscription.
    this.open();
    this.confirm();
    const notifications = notificationsOf(this.route, delivery);
    const isResent = this.isResent(delivery, notifications[0]);
    for (const notification of notifications) {
      if (this.closed || this.overlap?.isCopy(from, notification.body) || isResent) continue;
      this.lastBody = notification.body;
      this.listener.next(notification);
    }
    return answerTo(this.route, notifications[0]);
  }

  /** A Thing that missed the answer sends again. Without an id and a time, that looks like a second event. */
  private isResent({ body }: CallbackRequest, { id, timestamp }: Notification = {}): boolean {
    const last = this.lastStamped;
    if (id === undefined || timestamp === undefined) return false;
    this.lastStamped = { id, timestamp, body };
    return last?.id === id && last.timestamp === timestamp && last.body.equals(body);
  }

  private confirm(): void {
    this.confirmedAt = performance.now();
    this.inDoubt = false;
  }

  private open(): void {
    if (this.isOpen) return;
    this.isOpen = true;
    this.listener.opened();
  }
}
