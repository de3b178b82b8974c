import { essenceOf } from '../../../codecs/media-type';
import { WotError } from '../../../errors';
import { toFieldValue } from '../../../support/http-syntax';
import type { Notification } from '../../binding';
import type { BodySink } from '../compression';
import { statusError } from '../failure';
import type { ResponseHead } from '../head';
import { EventStream } from './event-stream';
import { HeldRequest } from './held-request';

/** Many servers send their headers only with the first event. */
const WAIT_FOR_HEADERS = 2_500;
/** A stream that ends within these ms was never meant to stay open: the first, and those after it. */
const AT_ONCE = 100;
const BRIEF = 2_000;
const SHORTEST_RETRY = 100;
/** A restart can look the same, and must not keep the node waiting. */
const LONGEST_RETRY = 3_000;

export class ServerSentEvents extends HeldRequest {
  private waiting = false;
  private begunAt = 0;
  private retry: number | undefined;
  private lastId: string | undefined;

  start(): this {
    this.ask();
    return this;
  }

  sent(): void {
    if (this.waiting) return;
    this.waiting = true;
    this.after(
      Math.min(WAIT_FOR_HEADERS, this.client.route.timeout / 2),
      () => this.isOpen || this.openIfAlive(this.checkForLife()),
    );
  }

  stream(head: ResponseHead): BodySink | undefined {
    // Firmware often labels a stream as plain text, or not at all.
    if (head.status === 204 || /json|html/.test(essenceOf(head.first('content-type')))) return undefined;
    this.begunAt = performance.now();
    this.open();
    return new EventStream(this.client.route, this);
  }

  override deliver(notification: Notification): void {
    this.lastId = notification.id ?? this.lastId;
    super.deliver(notification);
  }

  /** Scripts that cannot hold a connection send what is new, say when to ask again, and end. */
  override streamEnded(retry = this.retry): void {
    const isBrief = performance.now() - this.begunAt < (this.retry === undefined ? AT_ONCE : BRIEF);
    if (retry === undefined || !isBrief) return super.streamEnded(retry);
    this.retry = retry;
    const id = this.lastId && toFieldValue(this.lastId);
    if (id) this.call = { ...this.call, headers: { ...this.call.headers, 'last-event-id': id } };
    this.after(Math.min(Math.max(retry, SHORTEST_RETRY), LONGEST_RETRY), () => this.ask());
  }

  answered(head: ResponseHead, body: Buffer | undefined): void {
    const type = essenceOf(head.first('content-type'));
    if (!head.ok) this.end(statusError(head, body));
    else if (this.client.route.op.startsWith('observe') && type.includes('json')) this.decline();
    else {
      const text = `the Thing answered ${head.status} with ${type || 'nothing'} in place of an event stream`;
      this.end(new WotError('invalid-output', `${text}; check the address and the subprotocol`));
    }
  }

  failed(error: WotError): void {
    this.end(error);
  }
}
