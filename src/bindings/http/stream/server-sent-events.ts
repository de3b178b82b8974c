import { essenceOf } from '../../../codecs/media-type';
import { WotError } from '../../../errors';
import type { BodySink } from '../../../net/http/compression';
import type { ResponseHead } from '../../../net/http/head';
import { toFieldValue } from '../../../support/http-syntax';
import type { Notification } from '../../binding';
import { statusError } from '../failure';
import { EventStream } from './event-stream';
import { HeldRequest, type HeldRequestOptions } from './held-request';

/** A stream that ends within these ms was never meant to stay open: the first, and those after it. */
const BRIEF_FIRST_STREAM = 100;
const BRIEF_LATER_STREAM = 2_000;
const SHORTEST_RETRY = 100;
/** The stream may also have ended for a restart, after which a subscription is to be back within 5 s. */
const LONGEST_RETRY = 3_000;

export class ServerSentEvents extends HeldRequest {
  private begunAt = 0;
  private retry: number | undefined;
  private lastId: string | undefined;

  constructor(options: HeldRequestOptions) {
    super('sse', options);
  }

  stream(head: ResponseHead): BodySink | undefined {
    // Firmware often labels a stream as plain text, or not at all.
    if (head.status === 204 || /json|html/.test(essenceOf(head.first('content-type')))) return undefined;
    this.begunAt = performance.now();
    this.open();
    return new EventStream(this.route, this);
  }

  override deliver(notification: Notification): void {
    this.lastId = notification.id ?? this.lastId;
    super.deliver(notification);
  }

  /**
   * A script that cannot hold a connection sends what is new and ends. It is asked again after its `retry:` time
   * (HTML Standard, Server-sent events, "reestablish the connection"), and the subscription stays open meanwhile.
   */
  override streamEnded(retry = this.retry): void {
    const isBrief =
      performance.now() - this.begunAt < (this.retry === undefined ? BRIEF_FIRST_STREAM : BRIEF_LATER_STREAM);
    if (retry === undefined || !isBrief) return super.streamEnded(retry);
    this.retry = retry;
    const id = this.lastId && toFieldValue(this.lastId);
    if (id) this.request = { ...this.request, headers: { ...this.request.headers, 'last-event-id': id } };
    this.next.runAfter(Math.min(Math.max(retry, SHORTEST_RETRY), LONGEST_RETRY));
  }

  answered(head: ResponseHead, body: Buffer | undefined): void {
    const type = essenceOf(head.first('content-type'));
    if (!head.ok) this.end(statusError(head, body));
    else if (this.route.op.startsWith('observe') && type.includes('json')) this.decline();
    else {
      const text = `the Thing answered ${head.status} with ${type || 'nothing'} in place of an event stream`;
      this.end(new WotError('invalid-output', `${text}; check the address and the subprotocol`));
    }
  }

  failed(error: WotError): void {
    this.end(error);
  }
}
