// One call from its first request to its last reply: credentials, challenges, redirects and the size limit.
import { toWotError, WotError } from '../../errors';
import { limits, overLimit } from '../../limits';
import type { OutgoingRequest } from '../../security/security';
import { ByteCollector } from '../../support/byte-collector';
import { resolveUrl } from '../../support/url-reference';
import type { HttpClient, HttpTarget } from './client';
import type { BodySink } from './compression';
import { isHangUp, transportError } from './failure';
import { ResponseHead } from './head';
import { withoutCredentials, isRedirect, redirected } from './redirect';
import type { ResponseReceiver, HttpTransfer } from './transport';

const MAX_REDIRECTS = 10;
/** The first challenge, and a nonce or token that went stale just then. */
const MAX_CHALLENGES = 3;

export interface HttpRequest {
  readonly method: string;
  readonly url: string;
  /** Lower-case names. Shared between calls, and so never changed. */
  readonly headers: Record<string, string>;
  readonly body: Buffer | undefined;
  /** It changes nothing, so it may be sent again when a kept-alive connection turns out to be dead. */
  readonly repeatable: boolean;
}

/** Exactly one of `answered`, `failed` and the end of a stream comes, unless the exchange is cancelled. */
export interface ExchangeListener {
  sent?(reused: boolean): void;
  /** May take the body of a successful reply as it comes, in place of `answered`. */
  stream?(head: ResponseHead): BodySink | undefined;
  answered(head: ResponseHead, body: Buffer | undefined): void;
  /** `hungUp` says that the Thing took the request and closed the connection. */
  failed(error: WotError, hungUp: boolean): void;
}

/** Calls back only after `start` has returned, but for `sent`. Callbacks, since promises cost too much here. */
export class HttpExchange implements ResponseReceiver, BodySink {
  private target!: HttpTarget;
  private request!: { -readonly [Member in keyof OutgoingRequest]: OutgoingRequest[Member] };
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
    private call: HttpRequest,
    private readonly outcome: ExchangeListener,
    private readonly limit: keyof typeof limits = client.route.sizeLimit ?? 'replySize',
  ) {}

  get isCommand(): boolean {
    return !this.call.repeatable;
  }

  start(): this {
    try {
      this.aim();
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

  onSend(reused: boolean): void {
    this.everSent = true;
    this.reused = reused;
    this.outcome.sent?.(reused);
  }

  onHead(status: number, headers: readonly Buffer[]): void {
    const head = (this.head = new ResponseHead(status, headers));
    if (this.redirects > 0) head.url = this.target.url;
    head.afterCommand = this.afterCommand;
    this.sink = (head.ok && this.outcome.stream?.(head)) || this;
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
    const stale = hungUp && !this.head && (this.reused === undefined || (this.reused && this.call.repeatable));
    if (!stale || this.retried)
      return this.fail(transportError(error, this.target.endpoint.address, this.client.route.lenient), hungUp);
    this.retried = true;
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
    if (head.status === 429 && !this.isCrossOrigin) this.client.route.security.throttled?.(this.request);
    const location = isRedirect(head.status) && head.first('location');
    if (location) this.proceed(() => this.follow(head.status, location));
    else if (head.status === 401) this.answerChallenge(head, body).catch((error: unknown) => this.fail(error));
    else this.finish(head, body);
  }

  /** Decides where the call goes, and what of it may go there. */
  private aim(): void {
    this.target = this.client.targetOf(this.call.url);
    // Once a stranger has had a say in the address, the credentials stay out of it for good.
    this.isCrossOrigin ||= !this.target.home;
    if (this.isCrossOrigin) {
      const { keys, sealBody } = this.client.route.security;
      this.call = withoutCredentials(this.call, keys, sealBody !== undefined);
      this.target = this.client.targetOf(this.call.url);
    }
    const { method, headers, body } = this.call;
    this.request = { method, target: this.target.path, headers, body };
  }

  private authorize(): void {
    const { authorize } = this.client.route.security;
    if (!authorize || this.isCrossOrigin) return this.send();
    this.request.target = this.target.path;
    this.request.headers = { ...this.call.headers };
    const pending = authorize(this.request);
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
    this.transfer = transport.send(this.request, this, dial, this.retried);
  }

  private follow(status: number, location: string): void {
    if (++this.redirects > MAX_REDIRECTS) {
      throw new WotError('rejected', `the Thing redirected more than ${MAX_REDIRECTS} times`, { cause: { status } });
    }
    const url = resolveUrl(location, this.target.url);
    if (!/^https?:\/\/[^/]/i.test(url)) {
      throw new WotError('rejected', 'the Thing redirected to what is not an HTTP address', { cause: { status } });
    }
    const before = this.call;
    this.call = redirected(before, status, url);
    this.afterCommand ||= this.call.repeatable && !before.repeatable;
    this.challenges = 0;
    this.aim();
    this.authorize();
  }

  private async answerChallenge(head: ResponseHead, body: Buffer | undefined): Promise<void> {
    const { challenged } = this.client.route.security;
    const answerable = challenged && !this.isCrossOrigin && this.challenges++ < MAX_CHALLENGES;
    const again = answerable && (await challenged(this.request, head.list('www-authenticate')));
    if (this.over) return;
    if (again) this.authorize();
    else this.finish(head, body);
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
    this.outcome.answered(head, body);
  }

  /** Only the exchange knows whether an earlier request of it has arrived, so `unsent` is settled here. */
  private fail(error: unknown, hungUp = false): void {
    if (this.over) return;
    this.cancel();
    const { code, message, details } = toWotError(error, 'unreachable');
    this.outcome.failed(new WotError(code, message, { ...details, unsent: !this.everSent }), hungUp && this.everSent);
  }
}
