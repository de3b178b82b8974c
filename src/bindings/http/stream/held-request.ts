import { WotError } from '../../../errors';
import type { BackoffPolicy } from '../../../net/backoff';
import type { TcpConnection } from '../../../net/connection';
import type { HttpClient } from '../../../net/http/client';
import type { BodySink } from '../../../net/http/compression';
import { type ExchangeListener, HttpExchange } from '../../../net/http/exchange';
import type { ResponseHead } from '../../../net/http/head';
import type { StreamServer } from '../../../net/http/stream-server';
import { type StreamKind, StreamWatch } from '../../../net/http/stream-watch';
import type { HttpRequest } from '../../../net/http/transport';
import { Retry } from '../../../net/retry';
import type { Lease } from '../../../support/shared';
import type { Listener, Notification, Route, Subscription } from '../../binding';

/** The pause between polls that the server answers at once with nothing. It ends at the default poll interval. */
const EMPTY_POLLS: BackoffPolicy = { first: 100, growth: 2, longest: (elapsed) => (elapsed < 60_000 ? 2_000 : 5_000) };

export interface HeldRequestOptions {
  readonly client: HttpClient<Route>;
  readonly request: HttpRequest;
  readonly listener: Listener;
  /** Undefined where the server cannot be probed. */
  readonly server: Lease<StreamServer> | undefined;
}

/** What Server-Sent Events and long polls share: one request that the server holds open, and the rules of `Listener`. */
export abstract class HeldRequest implements ExchangeListener, Subscription {
  protected readonly route: Route;
  protected request: HttpRequest;
  protected readonly watch: StreamWatch;
  /** Schedules the next request of this subscription. */
  protected readonly next = new Retry(() => this.send(), EMPTY_POLLS);
  private closed = false;
  private exchange: HttpExchange | undefined;

  constructor(
    kind: StreamKind,
    private readonly options: HeldRequestOptions,
  ) {
    this.route = options.client.settings;
    this.request = options.request;
    this.watch = new StreamWatch(kind, this.route, options.server, this);
  }

  abstract stream(head: ResponseHead): BodySink | undefined;
  abstract answered(head: ResponseHead, body: Buffer | undefined): void;
  abstract failed(error: WotError, hungUp: boolean): void;

  start(): this {
    this.watch.begin(() => this.send());
    return this;
  }

  close(): void {
    this.closed = true;
    this.next.stop();
    this.exchange?.cancel();
    this.watch.stop();
  }

  sent(connection: TcpConnection): void {
    this.watch.sent(connection);
  }

  open(): void {
    if (this.watch.isOpen || this.closed) return;
    this.watch.opened();
    this.options.listener.opened();
  }

  heard(): void {
    this.watch.heard();
  }

  deliver(notification: Notification): void {
    if (!this.closed) this.options.listener.next(notification);
  }

  drop(error: WotError): void {
    if (!this.closed) this.options.listener.dropped(error);
  }

  end(error: WotError): void {
    if (this.closed) return;
    this.close();
    this.options.listener.ended(error);
  }

  /** The Thing has ended its reply, having asked for a pause of `retry` ms before the next. */
  streamEnded(_retry: number | undefined): void {
    this.end(new WotError('unreachable', 'the Thing closed the event stream'));
  }

  protected send(): void {
    if (this.closed) return;
    this.exchange = new HttpExchange(this.options.client, this.request, this, 'streamMessageSize').start();
  }

  protected decline(): void {
    if (this.closed) return;
    this.close();
    this.options.listener.declined();
  }
}
