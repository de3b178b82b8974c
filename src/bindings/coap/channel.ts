import type { CoapMethod, Option, ParsedPacket } from 'coap-packet';
import { toWotError, type WotError } from '../../errors';
import type { Limits } from '../../limits';
import type { Abort } from '../../net/abort';
import { type Address, originOf, parseAddress, tryParseAddress } from '../../support/address';
import type { Lease } from '../../support/shared';
import type { Channel, Listener, Reply, Request, Route, Subscription } from '../binding';
import { mediaTypeOf } from './content-formats';
import { type CoapEndpoint, leaseEndpoint } from './endpoint';
import { CoapExchange } from './exchange';
import { CoapObservation } from './observation';
import { locationOf, uintOf, uintOption } from './options';
import { minPollingInterval } from './polling-interval';
import { authorized, type CoapTarget, targetOf } from './target';
import { isSafe, type Terms, termsOf } from './terms';
import { perform, type CoapTransfer } from './transfer';

export function openChannel(route: Route): Channel {
  return new CoapChannel(route);
}

class CoapChannel implements Channel {
  readonly carriesValues = false;
  method: CoapMethod;
  private readonly terms: Terms;
  /** Without `cov:accept`, a read asks for the form's media type until the Thing objects. */
  private accept: number | undefined;
  private formOptions: Option[] | undefined;
  private last: CoapTarget | undefined;
  /** Keeps the socket open between requests. */
  private ownEndpoint: Lease<CoapEndpoint> | undefined;

  constructor(private readonly route: Route) {
    this.terms = termsOf(route.form, route.op);
    this.method = this.terms.method;
    this.accept = this.terms.accept ?? (isSafe(this.method) && route.thing ? this.terms.responseFormat : undefined);
  }

  async request(request: Request, abort: Abort): Promise<Reply> {
    let lease: Lease<CoapEndpoint> | undefined;
    const { method, accept } = this;
    try {
      const url = this.needsKey(request.url) ? await authorized(request, method, this.route.security) : request.url;
      if (abort.reason) throw abort.reason;
      const target = this.targetFor(url);
      lease = this.leaseFor(target.peer);
      const transfer = this.transferTo(lease.value, target, request, this.route.sizeLimit ?? 'replySize');
      return this.replyOf(await perform(transfer, abort), target.address);
    } catch (thrown) {
      const error = toWotError(thrown, 'invalid-input');
      if (this.adapt(error, method, accept)) return await this.request(request, abort);
      throw error;
    } finally {
      if (lease !== this.ownEndpoint) lease?.release();
    }
  }

  /** Any response will do. Not every device answers a ping. */
  async probe({ url }: Request, abort: Abort): Promise<void> {
    const { peer, options } = targetOf(`${originOf(parseAddress(url))}/.well-known/core`, this.route.security);
    const lease = this.leaseFor(peer);
    const { trace } = this.route.network;
    const exchange = new CoapExchange(lease.value, { method: 'GET', confirmable: true, options, trace }, abort);
    try {
      await exchange.ask([]);
    } finally {
      exchange.close();
      if (lease !== this.ownEndpoint) lease.release();
    }
  }

  subscribe(request: Request, listener: Listener): Subscription {
    const { affordance, form, op, security, timeout, heartbeat } = this.route;
    const timing = { timeout, heartbeat, minInterval: minPollingInterval(form) ?? 0 };
    const isEvent = op.startsWith('subscribe');
    let observation: CoapObservation | undefined;
    let lease: Lease<CoapEndpoint> | undefined;
    let closed = false;
    const close = (): void => {
      closed = true;
      observation?.close();
      if (lease !== this.ownEndpoint) lease?.release();
    };
    const start = (url: string): void => {
      if (closed) return;
      const { method, accept } = this;
      const target = this.targetFor(url);
      lease ??= this.leaseFor(target.peer);
      const transfer = this.transferTo(lease.value, target, request, this.route.sizeLimit ?? 'streamMessageSize');
      const replyOf = (packet: ParsedPacket): Reply => this.replyOf(packet, target.address);
      observation = new CoapObservation(
        { name: affordance?.name ?? op, transfer, timing, isEvent, replyOf },
        {
          opened: () => listener.opened(),
          next: (notification) => listener.next(notification),
          dropped: (error) => listener.dropped(error),
          declined: decline,
          ended: (error) => {
            if (this.adapt(error, method, accept)) start(url);
            // Small stacks refuse an option that they do not know, although they should ignore this one.
            else if (error.cause?.status === '4.02' && !isEvent) decline();
            else end(error);
          },
        },
      );
    };
    const decline = (): void => {
      close();
      listener.declined();
    };
    const end = (error: unknown): void => {
      if (closed) return;
      close();
      listener.ended(toWotError(error, 'invalid-input'));
    };
    Promise.resolve(this.needsKey(request.url) ? authorized(request, this.method, security) : request.url)
      .then(start)
      .catch(end);
    return { close };
  }

  close(): void {
    this.ownEndpoint?.release();
    this.ownEndpoint = undefined;
  }

  private needsKey(url: string): boolean {
    if (!this.route.security.authorize) return false;
    const own = tryParseAddress(this.route.form.href.replace(/\{[?&/].*/s, ''));
    return own !== undefined && originOf(own) === originOf(parseAddress(url));
  }

  private targetFor(url: string): CoapTarget {
    if (this.last?.url !== url) this.last = targetOf(url, this.route.security);
    return this.last;
  }

  private leaseFor(peer: Address): Lease<CoapEndpoint> {
    const { security, network } = this.route;
    this.ownEndpoint ??= leaseEndpoint(peer, security, network);
    const { scheme, host, port } = this.ownEndpoint.value.address;
    const isOwn = peer.host === host && peer.port === port && peer.scheme === scheme;
    return isOwn ? this.ownEndpoint : leaseEndpoint(peer, security, network);
  }

  private transferTo(endpoint: CoapEndpoint, target: CoapTarget, { body }: Request, limit: keyof Limits): CoapTransfer {
    const { terms, method, accept } = this;
    this.formOptions ??= [
      ...(accept === undefined ? [] : [uintOption('Accept', accept)]),
      ...(terms.hopLimit === undefined ? [] : [uintOption('Hop-Limit', terms.hopLimit)]),
    ];
    const options = target.options.concat(this.formOptions);
    const head = { method, confirmable: terms.confirmable, options, trace: this.route.network.trace };
    return { endpoint, head, terms, body, limit };
  }

  /** Drops an Accept option or method that the TD did not name and the Thing refused. True if another try is worth making. */
  private adapt(error: WotError, method: CoapMethod, accept: number | undefined): boolean {
    const status = error.cause?.status;
    const { trace } = this.route.network;
    if ((status === '4.06' || status === '4.02') && accept !== undefined && this.terms.accept === undefined) {
      this.accept = this.formOptions = undefined;
      if (trace?.enabled) trace.log('retry', `${method} got ${status}; trying without the Accept option`);
      return true;
    }
    if (status === '4.05' && this.terms.otherMethod && method !== this.terms.otherMethod) {
      this.method = this.terms.otherMethod;
      if (trace?.enabled) trace.log('retry', `${method} got ${status}; trying ${this.method}`);
      return true;
    }
    return false;
  }

  private replyOf(packet: ParsedPacket, requested: Address): Reply {
    const reply: Reply = { body: packet.payload, contentType: this.mediaTypeOf(packet), status: packet.code };
    if (packet.code === '2.01') {
      reply.location = locationOf(packet, requested);
      reply.accepted = true;
    }
    return reply;
  }

  /** The form's own spelling comes first, since it may have parameters that a number cannot carry. */
  private mediaTypeOf(packet: ParsedPacket): string | undefined {
    const format = uintOf(packet, 'Content-Format');
    if (format === undefined) return undefined;
    return format === this.terms.responseFormat ? this.route.form.responseContentType : mediaTypeOf(format);
  }
}
