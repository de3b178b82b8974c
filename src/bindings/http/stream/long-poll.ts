import { essenceOf } from '../../../codecs/media-type';
import type { WotError } from '../../../errors';
import type { TcpConnection } from '../../../net/connection';
import type { BodySink } from '../../../net/http/compression';
import type { ResponseHead } from '../../../net/http/head';
import { statusError } from '../failure';
import { isDataless } from './event-names';
import { EventStream } from './event-stream';
import { HeldRequest, type HeldRequestOptions } from './held-request';
import { PollPace } from './poll-pace';

const NOTHING_NEW = new Set([204, 304, 408, 504]);
/** Apache ends a quiet poll with 502. A proxy that cannot reach the Thing says the same, but within these ms. */
const SHORTEST_PROXY_TIMEOUT = 5_000;
/** So many polls in a row that are closed or refused as busy at once are an outage. */
const MAX_FAILED_POLLS = 3;
const EMPTY = Buffer.alloc(0);

export class LongPoll extends HeldRequest {
  private readonly pace = new PollPace(this.route);
  /** What the current poll's reply has turned out to be. */
  private receiving: 'value' | 'stream' | undefined;

  constructor(options: HeldRequestOptions) {
    super('long-poll', options);
  }

  override sent(connection: TcpConnection): void {
    this.pace.sent();
    super.sent(connection);
  }

  /** A form without a subprotocol may turn out to stream. */
  stream(head: ResponseHead): BodySink | undefined {
    this.receiving = essenceOf(head.first('content-type')) === 'text/event-stream' ? 'stream' : 'value';
    if (this.receiving === 'value') return undefined;
    this.open();
    return new EventStream(this.route, this);
  }

  answered(head: ResponseHead, body: Buffer | undefined): void {
    this.heard();
    const contentType = head.first('content-type');
    const timedOut =
      NOTHING_NEW.has(head.status) || (head.status === 502 && this.pace.waited >= SHORTEST_PROXY_TIMEOUT);
    const isEmpty = timedOut || (head.ok && !body && !this.isDatalessEvent(contentType));
    if (!isEmpty && !head.ok) return this.refused(statusError(head, body));
    if (isEmpty) this.pace.endedEmpty();
    const verdict = isEmpty ? undefined : this.pace.classify(body ?? EMPTY);
    if (verdict === 'no-long-poll') return this.decline();
    // Poll again before delivering, since many Things drop the events that come between two polls.
    this.pollAgain();
    this.open();
    if (verdict === 'new') this.deliver({ body, contentType });
  }

  failed(error: WotError, hungUp: boolean): void {
    const refusedValue = this.receiving === 'value' && error.code === 'invalid-output';
    if (this.receiving === 'stream' || !(hungUp || refusedValue)) return this.end(error);
    this.pace.endedEmpty();
    if (this.pace.emptyPolls >= MAX_FAILED_POLLS) return this.end(error);
    this.watch.stopWaiting();
    this.pollAgain();
    if (!refusedValue) return;
    this.open();
    this.drop(error);
  }

  /** A short `Retry-After` is waited out, and ends no open subscription. */
  private refused(error: WotError): void {
    const { retryAfter = Infinity } = error.details;
    this.pace.endedEmpty();
    if (!this.watch.isOpen || retryAfter > this.route.timeout || this.pace.emptyPolls >= MAX_FAILED_POLLS)
      this.end(error);
    else this.pollAgain(retryAfter);
  }

  /** Only its Content-Type tells an event without data from a poll that timed out. */
  private isDatalessEvent(contentType: string | undefined): boolean {
    return isDataless(this.route.affordance) && contentType !== undefined;
  }

  /** It backs off from the second poll in a row that ended at once with nothing. */
  private pollAgain(atLeast = 0): void {
    this.receiving = undefined;
    if (this.pace.emptyPolls > 1) return void this.next.schedule({ atLeast });
    this.next.reset();
    if (atLeast > 0) this.next.runAfter(atLeast);
    else this.send();
  }
}
