import { WotError } from '../../../errors';
import type { Abort } from '../../../net/abort';
import { silenceOf } from '../../../net/connection';
import { withDeadline } from '../../../net/deadline';
import type { TraceKind } from '../../../net/trace';
import { type Address, parseAddress } from '../../../support/address';
import type { Lease } from '../../../support/shared';
import type { Reply, Request, Route } from '../../binding';
import { HttpClient } from '../../../net/http/client';
import type { HttpRequest } from '../../../net/http/transport';
import { isRefusal } from '../failure';
import { send } from '../send';
import { type CallbackResponse, Callback, type CallbackHandler, type CallbackRequest, GONE } from './callbacks';
import { cancelCall, receiptOf, subscribeCall } from './calls';
import { leaseOrigin, type WebhookOrigin } from './origin';

const MAX_LEFTOVERS = 1_000;

/** The latest registration that each cancellation request would end. A restarted Thing gives its ids out again. */
const byCancellation = new Map<string, WebhookRegistration>();
/** Registrations that a Thing may still have, since it could not be reached to cancel them. Oldest first. */
const leftovers = new Set<WebhookRegistration>();

/** Unlike `isBusy`, it leaves out a bare 503, which is how a proxy reports that the Thing is away. */
export function isThrottled(error: unknown): boolean {
  return error instanceof WotError && (error.cause?.status === 429 || error.details.retryAfter !== undefined);
}

/** The Thing itself answered, and said no. */
export function isDenial(error: unknown): boolean {
  const isForbidden = error instanceof WotError && error.code === 'unauthorized' && !error.details.unsent;
  return isForbidden || (isRefusal(error) && !isThrottled(error));
}

/** One entry in a Thing's list of subscribers, with its callback URL. */
export class WebhookRegistration implements CallbackHandler {
  readonly callback: Callback;
  /** Its own URL at the Thing, if it has one. */
  location: string | undefined;
  /** The Thing has given its id to a later registration, which cancelling this one would end. */
  isSuperseded = false;
  /** The Thing has confirmed that it is cancelled. */
  isCancelled = false;
  /** Its deliveries are acknowledged and dropped. */
  isMuted = false;
  private readonly address: Address;
  private readonly origin: Lease<WebhookOrigin>;
  private cancellation: HttpRequest | undefined;
  private isCancelling = false;

  /** `handler` is not called after `discard` or `abandon`. */
  constructor(
    private readonly route: Route,
    private readonly request: Request,
    root: string,
    private handler: CallbackHandler | undefined,
  ) {
    this.address = parseAddress(request.url);
    this.origin = leaseOrigin(this.address);
    this.callback = new Callback(root, this);
    route.network.trace?.conceal(this.callback.token);
  }

  /** Whether the TD or the reply gave a way to cancel it. */
  get isCancellable(): boolean {
    return this.cancellation !== undefined;
  }

  private get key(): string {
    return `${this.cancellation?.url} ${this.cancellation?.body?.toString()}`;
  }

  /** Leftovers are cancelled first, while none of their ids can be that of this registration. */
  async subscribe(client: HttpClient<Route>, abort: Abort): Promise<void> {
    const { route, request, callback, origin } = this;
    const earlier = [...leftovers].filter((leftover) => leftover.origin.value === origin.value);
    for (const leftover of earlier) void leftover.cancel();
    try {
      await origin.value.inOrder('subscribe', abort, async () => {
        const call = subscribeCall(route, request, callback.url);
        const receipt = receiptOf(route, call.url, await send(client, call, abort));
        this.location = receipt.location;
        this.cancellation = cancelCall(route, request, receipt, callback.url);
        const previous = byCancellation.get(this.key);
        if (previous) previous.isSuperseded = true;
        if (this.cancellation) byCancellation.set(this.key, this);
      });
    } catch (error) {
      this.discard();
      throw error;
    }
    for (const leftover of earlier) leftover.discard();
    this.trace('state', this.cancellation ? 'registered' : 'registered, with no way to cancel it');
  }

  /** Undefined where the Thing denies it. The HTTP Webhook Profile does not promise that `location` can be read. */
  read(client: HttpClient<Route>, abort: Abort): Promise<Reply | undefined> {
    if (!this.location) return Promise.resolve(undefined);
    const call = { method: 'GET', url: this.location, headers: { accept: '*/*' }, body: undefined, repeatable: true };
    return unlessDenied(send(client, call, abort));
  }

  /** Resolves to whether the Thing confirmed it. Deliveries that are on their way are still taken. */
  unsubscribe(client: HttpClient<Route>, abort: Abort): Promise<boolean> {
    return this.origin.value.inOrder('cancel', abort, async () => {
      if (!this.cancellation || this.isSuperseded) return false;
      const isConfirmed = (await unlessDenied(send(client, this.cancellation, abort))) !== undefined;
      this.isCancelled ||= isConfirmed;
      this.trace('state', isConfirmed ? 'cancelled' : 'not cancelled: the Thing refused');
      return isConfirmed;
    });
  }

  /** Ends it for good, and never rejects. It has a client of its own, since a leftover outlives its channel. */
  async cancel(abort?: Abort): Promise<void> {
    if (this.isCancelled) return this.discard();
    if (this.isCancelling) return;
    this.isCancelling = true;
    this.handler = undefined;
    const client = new HttpClient(this.route);
    // A subscription that waits for this needs the other half of the timeout.
    const timeout = this.route.timeout / 2;
    const late = (): WotError => silenceOf(this.address, false);
    await withDeadline(timeout, late, (deadline) => this.unsubscribe(client, deadline), abort).then(
      () => this.discard(),
      () => this.abandon(),
    );
    client.close();
    this.isCancelling = false;
  }

  /** For a Thing that is away. It is cancelled before the next subscription there, or when the Thing calls it. */
  abandon(): void {
    this.handler = undefined;
    if (!this.cancellation || this.isCancelled) return this.discard();
    leftovers.add(this);
    const [oldest] = leftovers;
    if (leftovers.size > MAX_LEFTOVERS) oldest?.discard();
  }

  /** Forgets it without telling the Thing. From now on its URL answers 410. */
  discard(): void {
    if (byCancellation.get(this.key) === this) byCancellation.delete(this.key);
    this.handler = this.cancellation = undefined;
    leftovers.delete(this);
    this.callback.close();
    this.origin.release();
  }

  delivered(delivery: CallbackRequest): CallbackResponse {
    if (this.handler) return this.isMuted ? { status: 200 } : this.handler.delivered(delivery);
    void this.cancel();
    return GONE;
  }

  refused(error: WotError): void {
    this.handler?.refused(error);
  }

  trace(kind: TraceKind, text: string): void {
    const { network, affordance, op } = this.route;
    if (network.trace?.enabled) network.trace.log(kind, `webhook for ${affordance?.name ?? op} ${text}`);
  }
}

function unlessDenied(reply: Promise<Reply>): Promise<Reply | undefined> {
  return reply.catch((error: unknown) => {
    if (isDenial(error)) return undefined;
    throw error;
  });
}
