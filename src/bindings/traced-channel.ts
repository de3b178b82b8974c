// Traces what passes through a Channel, so that no protocol has to.
import { toWotError, type WotError } from '../errors';
import type { Abort } from '../net/abort';
import type { Trace, TraceKind } from '../net/trace';
import type { Channel, Listener, Notification, Protocol, Reply, Request, Route, Subscription } from './binding';

/** Opens the channel of a route, traced if its network has a trace. */
export function openChannel(protocol: Protocol, route: Route): Channel {
  const channel = protocol.open(route);
  const { trace } = route.network;
  return trace ? new TracedChannel(channel, route, trace) : channel;
}

/** Numbers the exchanges, so that a reply can be matched with its request. */
let lastNumber = 0;

function words(...parts: (string | number | false | undefined)[]): string {
  return parts.filter((part) => part || part === 0).join(' ');
}

function since(start: number): string {
  return `${Math.round(performance.now() - start)} ms`;
}

class TracedChannel implements Channel {
  readonly carriesValues: boolean;
  readonly probe?: (request: Request, abort: Abort) => Promise<unknown>;
  readonly partOf?: Channel['partOf'];
  readonly subscribe?: (request: Request, listener: Listener) => Subscription;

  constructor(
    private readonly channel: Channel,
    private readonly route: Route,
    private readonly trace: Trace,
  ) {
    this.carriesValues = channel.carriesValues;
    if (channel.probe) this.probe = (request, abort) => this.tracedProbe(request, abort);
    if (channel.partOf) this.partOf = (request) => channel.partOf!(request);
    if (channel.subscribe) this.subscribe = (request, listener) => this.tracedSubscribe(request, listener);
  }

  request(request: Request, abort: Abort): Promise<Reply> {
    return this.trace.enabled ? this.tracedRequest(request, abort) : this.channel.request(request, abort);
  }

  close(): void {
    this.channel.close();
  }

  private async tracedRequest(request: Request, abort: Abort): Promise<Reply> {
    const [number, start] = [++lastNumber, performance.now()];
    const { url, body, value, actionId } = request;
    const payload = body ?? value;
    this.concealSecretsOf(request);
    const contentType = body && this.route.form.contentType;
    this.log('request', number, words(this.channel.method, url, actionId && `id ${actionId}`, contentType), payload);
    try {
      const reply = await this.channel.request(request, abort);
      const text = words(reply.status ?? 'ok', `in ${since(start)}`, this.factsOf(reply, url));
      this.log('reply', number, text, this.payloadOf(reply));
      return reply;
    } catch (error) {
      this.logError(number, `failed after ${since(start)}`, error);
      throw error;
    }
  }

  private async tracedProbe(request: Request, abort: Abort): Promise<unknown> {
    const [number, start] = [++lastNumber, performance.now()];
    try {
      const result = await this.channel.probe!(request, abort);
      this.log('probe', number, `the Thing answered a probe in ${since(start)}`);
      return result;
    } catch (error) {
      this.logError(number, `a probe failed after ${since(start)}`, error);
      throw error;
    }
  }

  private tracedSubscribe(request: Request, listener: Listener): Subscription {
    const { url, lastId } = request;
    const traced = new TracedSubscription(this, url, listener);
    this.concealSecretsOf(request);
    const text = words('subscribe', url, this.route.form.subprotocol, lastId && `after id ${lastId}`);
    this.log('request', traced.number, text);
    traced.subscription = this.channel.subscribe!(request, traced);
    return traced;
  }

  private concealSecretsOf({ value, variables }: Request): void {
    if (!this.trace.enabled) return;
    this.trace.concealIn(value, this.route.affordance?.name);
    this.trace.concealIn(variables);
  }

  private payloadOf({ body, value }: Reply): unknown {
    return this.carriesValues ? value : body;
  }

  private factsOf({ contentType, location, unconfirmed, url }: Reply, requested: string): string {
    return words(
      url !== requested && url && `from ${url}`,
      location && `location ${location}`,
      unconfirmed && '(taken by the broker)',
      contentType,
    );
  }

  logNotification(number: number, notification: Notification, url: string): void {
    if (!this.trace.enabled) return;
    const { name, id, stored } = notification;
    const about = name !== undefined && name !== this.route.affordance?.name && JSON.stringify(name);
    const text = words(about, id && `id ${id}`, stored && '(stored)', this.factsOf(notification, url));
    this.log('notification', number, text, this.payloadOf(notification), name);
  }

  logError(number: number, what: string, thrown: unknown): void {
    if (!this.trace.enabled) return;
    const { code, message, cause } = toWotError(thrown, 'unreachable');
    const status = cause?.status === undefined ? '' : `, status ${cause.status}`;
    this.log('error', number, `${what} (${code}${status}): ${message}`, cause?.body);
  }

  log(kind: TraceKind, number: number, text: string, payload?: unknown, name?: string): void {
    if (!this.trace.enabled) return;
    const { op, affordance, thing } = this.route;
    const subject = words(`#${number}`, thing && op, affordance && JSON.stringify(affordance.name));
    this.trace.log(kind, words(subject, text), payload, affordance?.name ?? name);
  }
}

/** It wraps a subscription also while the trace is off, which can change. A class, since there may be thousands. */
class TracedSubscription implements Listener, Subscription {
  readonly number = ++lastNumber;
  subscription: Subscription | undefined;
  private readonly start = performance.now();

  constructor(
    private readonly channel: TracedChannel,
    private readonly url: string,
    private readonly listener: Listener,
  ) {}

  /** A binding behaves differently for a listener that lacks this method. */
  get interrupted(): Listener['interrupted'] {
    if (!this.listener.interrupted) return undefined;
    return (error) => {
      this.channel.logError(this.number, 'the Thing is away', error);
      this.listener.interrupted?.(error);
    };
  }

  opened(): void {
    this.channel.log('state', this.number, `subscribed, ${since(this.start)} after the request`);
    this.listener.opened();
  }

  heard(): void {
    this.listener.heard?.();
  }

  next(notification: Notification): void {
    this.channel.logNotification(this.number, notification, this.url);
    this.listener.next(notification);
  }

  dropped(error: WotError): void {
    this.channel.logError(this.number, 'a message was dropped', error);
    this.listener.dropped(error);
  }

  ended(error: WotError): void {
    this.channel.logError(this.number, `the subscription ended after ${since(this.start)}`, error);
    this.listener.ended(error);
  }

  declined(): void {
    this.channel.log('state', this.number, 'the Thing does not push, so it is polled');
    this.listener.declined();
  }

  close(): void | Promise<void> {
    this.channel.log('state', this.number, 'the subscription is closed');
    return this.subscription?.close();
  }
}
