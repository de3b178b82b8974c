import { WotError } from '../../../errors';
import { Abort } from '../../../net/abort';
import type { Reply, Request, Route } from '../../binding';
import { HttpClient } from '../client';
import type { HttpRequest } from '../exchange';
import { isRefusal } from '../failure';
import { send } from '../send';
import { type CallbackResponse, Callback, type CallbackHandler, type CallbackRequest, GONE } from './callbacks';
import { cancelCall, type Receipt, receiptOf, subscribeCall } from './calls';

/** Short enough for a node to close in time. */
const CANCEL_TIMEOUT = 900;
const MAX_ABANDONED = 256;

/** Who has each way of cancelling now. A Thing that has restarted gives its ids out again. */
const holders = new Map<string, WebhookRegistration>();
/** Subscriptions that Things may still hold, since they could not be told. Oldest first. */
const abandoned = new Set<WebhookRegistration>();

/** One entry in a Thing's list of subscribers, with its callback URL. */
export class WebhookRegistration implements CallbackHandler {
  readonly callback: Callback;
  receipt: Receipt | undefined;
  /** The Thing answered its cancellation with an error. */
  wasRefused = false;
  private cancellation: HttpRequest | undefined;
  private cancelling: Promise<void> | undefined;
  /** Its id may be another subscriber's by now. */
  private outdated = false;

  /** `handler` hears nothing once the registration has been cancelled or abandoned. */
  constructor(
    private readonly route: Route,
    private readonly request: Request,
    root: string,
    private handler: CallbackHandler | undefined,
  ) {
    this.callback = new Callback(root, this);
  }

  /** Whether the TD or the reply gave a way to cancel it. */
  get isCancellable(): boolean {
    return this.cancellation !== undefined || this.wasRefused;
  }

  /** Whether it can be cancelled without ending another of ours too. A Thing need not read a body that it never asked for. */
  get isDistinct(): boolean {
    const { cancellation, callback, receipt } = this;
    const { affordance } = this.route;
    const isDescribed = affordance?.kind === 'event' && affordance.cancellation !== undefined;
    return (
      cancellation !== undefined &&
      (receipt?.id !== undefined || (isDescribed && callback.isNamedIn(cancellation.body)))
    );
  }

  /** The Thing has given its id to a later subscription of ours, and so has forgotten this one. */
  get isSuperseded(): boolean {
    return (holders.get(this.key) ?? this) !== this;
  }

  private get key(): string {
    return `${this.cancellation?.url} ${this.cancellation?.body?.toString()}`;
  }

  async subscribe(abort: Abort): Promise<void> {
    const { route, request, callback } = this;
    // Cancelling one of these afterwards would end the new subscription too.
    const indistinct = [...abandoned].filter((earlier) => earlier.request.url === request.url && !earlier.isDistinct);
    try {
      await Promise.all(indistinct.map((earlier) => earlier.cancel()));
      const call = subscribeCall(route, request, callback.url);
      this.receipt = receiptOf(route, call.url, await this.send(call, abort));
      this.cancellation = cancelCall(route, request, this.receipt, callback.url);
    } catch (error) {
      callback.close();
      throw error;
    }
    for (const earlier of indistinct) earlier.forget();
    if (this.cancellation) holders.set(this.key, this);
    for (const earlier of abandoned) if (earlier.isLeftOverBy(this)) void earlier.cancel();
  }

  /** Reads the subscription's own resource, which the profile does not promise. */
  read(url: string, abort: Abort): Promise<Reply> {
    return this.send({ method: 'GET', url, headers: { accept: '*/*' }, body: undefined, repeatable: true }, abort);
  }

  /** Tells the Thing, and goes on taking deliveries that are on their way. Settles within a second. */
  withdraw(): Promise<void> {
    return (this.cancelling ??= this.tell().finally(() => (this.cancelling = undefined)));
  }

  /** Never rejects. */
  cancel(): Promise<void> {
    this.handler = undefined;
    return this.withdraw().then(() => void (abandoned.has(this) || this.callback.close()));
  }

  /** For a Thing that is away. It is told when it is back, or when it calls. */
  abandon(restarted: boolean): void {
    this.handler = undefined;
    this.keepForLater(restarted);
  }

  delivered(delivery: CallbackRequest): CallbackResponse {
    if (this.handler) return this.handler.delivered(delivery);
    // The Thing still has it, so the id is still ours.
    void this.cancel();
    return GONE;
  }

  refused(error: WotError): void {
    this.handler?.refused(error);
  }

  /** A counted id is safe to cancel only if the count has gone on since. */
  private isLeftOverBy(later: WebhookRegistration): boolean {
    if (later.request.url !== this.request.url) return false;
    const counted = ({ receipt }: WebhookRegistration): number =>
      Number(/^\D{0,20}(\d{1,6})$/.exec(String(receipt?.id))?.[1]);
    return Number.isNaN(counted(this)) || (!this.outdated && counted(later) > counted(this));
  }

  private forget(): void {
    this.cancellation = undefined;
    abandoned.delete(this);
    this.callback.close();
  }

  private keepForLater(restarted: boolean): void {
    this.outdated ||= restarted;
    if (holders.get(this.key) === this) holders.delete(this.key);
    if (!this.cancellation) return this.callback.close();
    abandoned.add(this);
    const [oldest] = abandoned;
    if (oldest && abandoned.size > MAX_ABANDONED) oldest.forget();
  }

  private async tell(): Promise<void> {
    abandoned.delete(this);
    if (!this.cancellation || this.isSuperseded) return;
    holders.delete(this.key);
    const abort = new Abort();
    const timer = setTimeout(() => abort.abort(new WotError('timeout', 'no answer')), CANCEL_TIMEOUT);
    try {
      await this.send(this.cancellation, abort);
      this.cancellation = undefined;
    } catch (error) {
      this.wasRefused = isRefusal(error);
      if (this.wasRefused) this.cancellation = undefined;
      else this.keepForLater(!abort.reason);
    } finally {
      clearTimeout(timer);
    }
  }

  /** By a client of its own, since a registration outlives its channel. */
  private async send(call: HttpRequest, abort: Abort): Promise<Reply> {
    const client = new HttpClient(this.route);
    try {
      return await send(client, call, abort);
    } finally {
      client.close();
    }
  }
}
