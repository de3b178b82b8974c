import { WotError } from '../../../errors';
import { tryParseAddress } from '../../../support/address';
import type { Lease } from '../../../support/shared';
import type { Listener, Notification, Subscription } from '../../binding';
import type { HttpClient } from '../client';
import type { BodySink } from '../compression';
import { proxyOf } from '../endpoint';
import { type HttpRequest, HttpExchange, type ExchangeListener } from '../exchange';
import type { ResponseHead } from '../head';
import { leaseVigil, type Vigil } from './vigil';

/** What Server-Sent Events and long polls share: one open request, the listener's rules, and the watch for life. */
export abstract class HeldRequest implements ExchangeListener, Subscription {
  protected isOpen = false;
  protected closed = false;
  private exchange: HttpExchange | undefined;
  protected readonly vigil: Lease<Vigil> | undefined;
  private unwatch: (() => void) | undefined;
  private readonly timers = new Set<NodeJS.Timeout>();

  constructor(
    protected readonly client: HttpClient,
    protected call: HttpRequest,
    protected readonly listener: Listener,
  ) {
    const { route } = client;
    const address = tryParseAddress(call.url);
    // Behind a proxy, a probe would reach nothing, or only the proxy.
    if (address && !proxyOf(route, address)) this.vigil = leaseVigil(address, route.network);
  }

  abstract start(): this;
  abstract stream(head: ResponseHead): BodySink | undefined;
  abstract answered(head: ResponseHead, body: Buffer | undefined): void;
  abstract failed(error: WotError, hungUp: boolean): void;

  close(): void {
    this.closed = true;
    for (const timer of this.timers) clearTimeout(timer);
    this.exchange?.cancel();
    this.unwatch?.();
    this.vigil?.release();
  }

  heard(): void {
    this.vigil?.value.heard();
  }

  deliver(notification: Notification): void {
    if (!this.closed) this.listener.next(notification);
  }

  drop(error: WotError): void {
    if (!this.closed) this.listener.dropped(error);
  }

  end(error: WotError): void {
    if (this.closed) return;
    this.close();
    this.listener.ended(error);
  }

  /** The Thing has ended its reply, having asked for a pause of `retry` ms before the next. */
  streamEnded(_retry: number | undefined): void {
    this.end(new WotError('unreachable', 'the Thing closed the event stream'));
  }

  protected ask(): void {
    if (!this.closed) this.exchange = new HttpExchange(this.client, this.call, this, 'streamMessageSize').start();
  }

  protected open(): void {
    if (this.isOpen || this.closed) return;
    this.isOpen = true;
    this.unwatch = this.vigil?.value.watch((error) => this.end(error));
    this.listener.opened();
  }

  protected decline(): void {
    if (this.closed) return;
    this.close();
    this.listener.declined();
  }

  protected checkForLife(): Promise<WotError | undefined> {
    return this.vigil?.value.check() ?? Promise.resolve(undefined);
  }

  /** For a request that the Thing has neither answered nor refused: it stands if the device is running. */
  protected openIfAlive(check: Promise<WotError | undefined>): void {
    void check.then((error) => {
      if (!error) this.open();
      else if (!this.isOpen) this.end(error);
    });
  }

  protected after(delay: number, action: () => void): void {
    if (this.closed) return;
    const timer = setTimeout(() => {
      this.timers.delete(timer);
      action();
    }, delay);
    this.timers.add(timer);
  }
}
