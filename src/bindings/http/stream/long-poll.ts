import { essenceOf } from '../../../codecs/media-type';
import type { WotError } from '../../../errors';
import type { BodySink } from '../compression';
import { statusError } from '../failure';
import type { ResponseHead } from '../head';
import { isDataless } from './event-names';
import { EventStream } from './event-stream';
import { HeldRequest } from './held-request';
import { PollPace } from './poll-pace';

/** A poll that has not been refused by then counts as taken. */
const WAIT_FOR_REFUSAL = 300;
/** A small device may have no socket for the first poll while it answers the check for life. */
const WAIT_FOR_KNOCK = 200;
const NOTHING_NEW = new Set([204, 304, 408, 504]);
/** Apache ends a quiet poll with 502. A proxy that cannot reach the Thing says the same, but within these ms. */
const PROXY_PATIENCE = 5_000;
/** Polls that are hung up on or put off at once, in a row, that make an outage. */
const MAX_HANG_UPS = 3;
const EMPTY = Buffer.alloc(0);

export class LongPoll extends HeldRequest {
  private readonly pace = new PollPace(this.client.route);
  /** Begun ahead of the first poll, which would keep a device that serves one connection at a time from answering. */
  private readonly life = this.checkForLife();
  private sends = 0;
  /** What the current poll's reply has turned out to be. */
  private receiving: 'value' | 'stream' | undefined;

  start(): this {
    let begun = false;
    const begin = (): void => {
      if (!begun) this.ask();
      begun = true;
    };
    void this.life.then(begin);
    this.after(WAIT_FOR_KNOCK, begin);
    return this;
  }

  sent(): void {
    this.pace.asked();
    if (this.isOpen) return;
    const send = ++this.sends;
    const wait = Math.min(WAIT_FOR_REFUSAL, this.client.route.timeout / 2);
    this.after(wait, () => send === this.sends && this.openIfAlive(this.life));
  }

  /** A form without a subprotocol may turn out to stream. */
  stream(head: ResponseHead): BodySink | undefined {
    this.receiving = essenceOf(head.first('content-type')) === 'text/event-stream' ? 'stream' : 'value';
    if (this.receiving === 'value') return undefined;
    this.open();
    return new EventStream(this.client.route, this);
  }

  answered(head: ResponseHead, body: Buffer | undefined): void {
    this.vigil?.value.pollEnded();
    const contentType = head.first('content-type');
    const ranOut = NOTHING_NEW.has(head.status) || (head.status === 502 && this.pace.waited >= PROXY_PATIENCE);
    const blank = ranOut || (head.ok && !body && !this.isDatalessEvent(contentType));
    if (!blank && !head.ok) return this.refused(statusError(head, body));
    const verdict = blank ? 'blank' : this.pace.judge(body ?? EMPTY);
    if (verdict === 'no-long-poll') return this.decline();
    // The next poll leaves first, since a Thing keeps nothing for a client that is not asking.
    this.pollAgain(blank ? this.pace.pauseAfterBlank() : 0);
    this.open();
    if (verdict === 'news') this.deliver({ body, contentType });
  }

  failed(error: WotError, hungUp: boolean): void {
    const refusedValue = this.receiving === 'value' && error.code === 'invalid-output';
    if (this.receiving === 'stream' || !(hungUp || refusedValue)) return this.end(error);
    const pause = this.pace.pauseAfterBlank();
    if (this.pace.blanks >= MAX_HANG_UPS) return this.end(error);
    // A poll that was hung up on is no longer waiting to count as taken.
    this.sends++;
    this.pollAgain(pause);
    if (!refusedValue) return;
    this.open();
    this.drop(error);
  }

  /** A Thing that is busy for a moment is not away. */
  private refused(error: WotError): void {
    const { retryAfter = Infinity } = error.details;
    const pause = this.pace.pauseAfterBlank();
    if (!this.isOpen || retryAfter > this.client.route.timeout || this.pace.blanks >= MAX_HANG_UPS) this.end(error);
    else this.pollAgain(Math.max(retryAfter, pause));
  }

  /** Only its Content-Type tells an event without data from a poll that ran out. */
  private isDatalessEvent(contentType: string | undefined): boolean {
    return isDataless(this.client.route.affordance) && contentType !== undefined;
  }

  private pollAgain(pause: number): void {
    this.receiving = undefined;
    if (pause > 0) this.after(pause, () => this.ask());
    else this.ask();
  }
}
