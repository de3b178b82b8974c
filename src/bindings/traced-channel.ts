// Traces what passes through a Channel, so that no protocol has to.
import { toWotError } from '../errors';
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
  readonly subscribe?: (request: Request, listener: Listener) => Subscription;

  constructor(
    private readonly channel: Channel,
    private readonly route: Route,
    private readonly trace: Trace,
  ) {
    this.carriesValues = channel.carriesValues;
    if (channel.probe) this.probe = (request, abort) => this.tracedProbe(request, abort);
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

  /** Wrapped also while the trace is off, since it may be turned on during the subscription. */
  private tracedSubscribe(request: Request, listener: Listener): Subscription {
    const [number, start] = [++lastNumber, performance.now()];
    const { url, lastId } = request;
    const logState = (text: string): void => this.log('state', number, text);
    this.concealSecretsOf(request);
    this.log('request', number, words('subscribe', url, this.route.form.subprotocol, lastId && `after id ${lastId}`));
    const traced: Listener = {
      opened: () => {
        logState(`subscribed, ${since(start)} after the request`);
        listener.opened();
      },
      next: (notification) => {
        if (this.trace.enabled) this.logNotification(number, notification, url);
        listener.next(notification);
      },
      dropped: (error) => {
        this.logError(number, 'a message was dropped', error);
        listener.dropped(error);
      },
      ended: (error) => {
        this.logError(number, `the subscription ended after ${since(start)}`, error);
        listener.ended(error);
      },
      declined: () => {
        logState('the Thing does not push, so it is polled');
        listener.declined();
      },
    };
    if (listener.heard) traced.heard = () => listener.heard?.();
    if (listener.interrupted) {
      traced.interrupted = (error) => {
        this.logError(number, 'the Thing is away', error);
        listener.interrupted?.(error);
      };
    }
    const subscription = this.channel.subscribe!(request, traced);
    return {
      close: () => {
        logState('the subscription is closed');
        return subscription.close();
      },
    };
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

  private logNotification(number: number, notification: Notification, url: string): void {
    const { name, id, stored } = notification;
    const about = name !== undefined && name !== this.route.affordance?.name && JSON.stringify(name);
    const text = words(about, id && `id ${id}`, stored && '(stored)', this.factsOf(notification, url));
    this.log('notification', number, text, this.payloadOf(notification), name);
  }

  private logError(number: number, what: string, thrown: unknown): void {
    if (!this.trace.enabled) return;
    const { code, message, cause } = toWotError(thrown, 'unreachable');
    const status = cause?.status === undefined ? '' : `, status ${cause.status}`;
    this.log('error', number, `${what} (${code}${status}): ${message}`, cause?.body);
  }

  private log(kind: TraceKind, number: number, text: string, payload?: unknown, name?: string): void {
    if (!this.trace.enabled) return;
    const { op, affordance, thing } = this.route;
    const subject = words(`#${number}`, thing && op, affordance && JSON.stringify(affordance.name));
    this.trace.log(kind, words(subject, text), payload, affordance?.name ?? name);
  }
}
