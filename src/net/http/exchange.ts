// A request and all that it leads to, up to the final reply: credentials, challenges, redirects and the size limit.
import { toWotError, WotError } from '../../errors';
import { limits, overLimit } from '../../limits';
import { originOf, tryParseAddress } from '../../support/address';
import { ByteCollector } from '../../support/byte-collector';
import { resolveUrl } from '../../support/url-reference';
import type { TcpConnection } from '../connection';
import type { OutgoingRequest } from '../network';
import type { TraceKind } from '../trace';
import type { HttpClient, HttpTarget } from './client';
import type { BodySink } from './compression';
import type { ResponseHead } from './head';
import { withoutCredentials, isRedirect, redirected } from './redirect';
import type { HttpRequest, HttpTransfer, ResponseReceiver } from './transport';
import { isHangUp, transportError } from './transport-error';

const MAX_REDIRECTS = 10;
/** The first challenge, and a nonce or token that went stale just then. */
const MAX_CHALLENGES = 3;

/** For the trace. A query that a server has written may hold tokens that the trace does not know. */
function withoutQuery(url: string): string {
  const address = tryParseAddress(url);
  return address ? originOf(address) + address.path : 'an invalid URL';
}

/** Exactly one of `answered`, `failed` and the end of a stream comes, unless the exchange is cancelled. */
export interface ExchangeListener {
  sent?(connection: TcpConnection): void;
  /** May take the body of a successful reply as it comes, in place of `answered`. */
  stream?(head: ResponseHead): BodySink | undefined;
  answered(head: ResponseHead, body: Buffer | undefined): void;
  /** `hungUp` says that the Thing took the request and closed the connection. */
  failed(error: WotError, hungUp: boolean): void;
}

/** Calls back only after `start` has returned, except for `sent`. Callbacks, since promises cost too much here. */
export class HttpExchange implements ResponseReceiver, BodySink {
  private target!: HttpTarget;
  private outgoing!: { -readonly [Member in keyof OutgoingRequest]: OutgoingRequest[Member] };
  private transfer: HttpTransfer | undefined;
  private head: ResponseHead | undefined;
  private sink: BodySink = this;
  private body = new ByteCollector();
  private over = false;
  private everSent = false;
  /** Whether the connection that this request left by was an old one; undefined until it has left. */
  private reused: boolean | undefined;
  private retried = false;
  private challenges = 0;
  private redirects = 0;
  private isCrossOrigin = false;
  private afterCommand = false;

  constructor(
    private readonly client: HttpClient,
    private request: HttpRequest,
    private readonly listener: ExchangeListener,
    private readonly limit: keyof typeof limits = client.settings.sizeLimit ?? 'replySize',
  ) {}

  get isCommand(): boolean {
    return !this.request.repeatable;
  }

  start(): this {
    try {
      this.prepare();
      this.authorize();
    } catch (error) {
      queueMicrotask(() => this.fail(error));
    }
    return this;
  }

  cancel(): void {
    this.over = true;
    this.transfer?.cancel(this.isCommand && !this.head);
    this.transfer = undefined;
    if (this.sink !== this) this.sink.destroy?.();
  }

  onSend(connection: TcpConnection, reused: boolean): void {
    this.everSent = true;
    this.reused = reused;
    this.listener.sent?.(connection);
  }

  onHead(head: ResponseHead): void {
    this.head = head;
    if (this.redirects > 0) head.url = this.target.url;
    head.afterCommand = this.afterCommand;
    this.sink = (head.ok && this.listener.stream?.(head)) || this;
    if (this.sink !== this) this.trace('reply', `${head.status}, a stream`);
    const coding = head.list('content-encoding');
    if (coding === undefined || this.over) return;
    const { decompressing } = require('./compression') as typeof import('./compression');
    const inner = this.sink;
    this.sink = decompressing(coding, inner, (error) => this.fail(error));
  }

  onData(chunk: Buffer): void {
    this.sink.write(chunk);
  }

  onEnd(): void {
    this.transfer = undefined;
    this.sink.end();
  }

  onError(error: unknown): void {
    this.transfer = undefined;
    const hungUp = isHangUp(error);
    const stale = hungUp && !this.head && (this.reused === undefined || (this.reused && this.request.repeatable));
    if (!stale || this.retried)
      return this.fail(transportError(error, this.target.endpoint.address, this.client.settings.lenient), hungUp);
    this.retried = true;
    this.trace('retry', 'the server had closed the connection; taking a new one');
    this.proceed(() => this.authorize());
  }

  write(chunk: Buffer): void {
    if (this.body.size + chunk.length <= limits[this.limit]) this.body.add(chunk);
    else this.fail(new WotError('invalid-output', `the size of the reply is ${overLimit(this.limit)}`));
  }

  end(): void {
    const { head } = this;
    if (this.over || !head) return;
    const body = this.body.bytes;
    if (head.status === 429 && !this.isCrossOrigin) this.client.settings.security.throttled?.(this.outgoing);
    const location = isRedirect(head.status) && !this.client.settings.ignoresRedirects && head.first('location');
    if (location) this.proceed(() => this.follow(head.status, location));
    else if (head.status === 401) this.answerChallenge(head, body).catch((error: unknown) => this.fail(error));
    else this.finish(head, body);
  }

  /** Finds the request's target, and takes out what that origin must not get. */
  private prepare(): void {
    this.target = this.client.targetOf(this.request.url);
    // After a cross-origin redirect, send no credentials, even if a later one leads back (RFC 9110, 15.4).
    this.isCrossOrigin ||= !this.target.isSameOrigin;
    if (this.isCrossOrigin) {
      const { keys, sealBody } = this.client.settings.security;
      this.request = withoutCredentials(this.request, keys, sealBody !== undefined);
      this.target = this.client.targetOf(this.request.url);
    }
    const { method, headers, body } = this.request;
    this.outgoing = { method, target: this.target.path, headers, body };
  }

  private authorize(): void {
    const { authorize } = this.client.settings.security;
    if (!authorize || this.isCrossOrigin) return this.send();
    this.outgoing.target = this.target.path;
    this.outgoing.headers = { ...this.request.headers };
    const pending = authorize(this.outgoing);
    if (pending) pending.then(() => this.send()).catch((error: unknown) => this.fail(error));
    else this.send();
  }

  private send(): void {
    if (this.over) return;
    if (this.head) {
      this.head = undefined;
      this.body = new ByteCollector();
    }
    this.reused = undefined;
    const { transport, dial } = this.target.endpoint;
    this.transfer = transport.send(this.outgoing, this, dial, this.retried);
  }

  private follow(status: number, location: string): void {
    if (++this.redirects > MAX_REDIRECTS) {
      throw new WotError('rejected', `the Thing redirected more than ${MAX_REDIRECTS} times`, { cause: { status } });
    }
    const url = resolveUrl(location, this.target.url);
    if (!/^https?:\/\/[^/]/i.test(url)) {
      throw new WotError('rejected', 'the Thing redirected to what is not an HTTP address', { cause: { status } });
    }
    this.trace('retry', `${status}, following the redirect to `, url);
    const before = this.request;
    this.request = redirected(before, status, url);
    this.afterCommand ||= this.request.repeatable && !before.repeatable;
    this.challenges = 0;
    this.prepare();
    this.authorize();
  }

  private async answerChallenge(head: ResponseHead, body: Buffer | undefined): Promise<void> {
    const { challenged } = this.client.settings.security;
    const answerable = challenged && !this.isCrossOrigin && this.challenges++ < MAX_CHALLENGES;
    const again = answerable && (await challenged(this.outgoing, head.list('www-authenticate')));
    if (this.over) return;
    if (!again) return this.finish(head, body);
    this.trace('retry', '401, answering the challenge');
    this.authorize();
  }

  private proceed(step: () => void): void {
    try {
      step();
    } catch (error) {
      this.fail(error);
    }
  }

  private finish(head: ResponseHead, body: Buffer | undefined): void {
    this.over = true;
    if (!this.request.isTraced) this.trace('reply', String(head.status));
    this.listener.answered(head, body);
  }

  private trace(kind: TraceKind, text: string, url?: string): void {
    const { trace } = this.client.settings.network;
    if (!trace?.enabled) return;
    trace.log(kind, `${this.request.method} ${withoutQuery(this.target.url)}: ${text}${url ? withoutQuery(url) : ''}`);
  }

  /** Only the exchange knows whether an earlier request of it has arrived, so `unsent` is settled here. */
  private fail(error: unknown, hungUp = false): void {
    if (this.over) return;
    this.cancel();
    const { code, message, details } = toWotError(error, 'unreachable');
    this.listener.failed(new WotError(code, message, { ...details, unsent: !this.everSent }), hungUp && this.everSent);
  }
}
