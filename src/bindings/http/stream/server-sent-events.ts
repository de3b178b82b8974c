import { essenceOf } from '../../../codecs/media-type';
import { WotError } from '../../../errors';
import type { BodySink } from '../compression';
import { statusError } from '../failure';
import type { Head } from '../head';
import { EventStream } from './event-stream';
import { HeldRequest } from './held-request';

/** Many servers send their headers only with the first event. */
const WAIT_FOR_HEADERS = 2_500;

export class ServerSentEvents extends HeldRequest {
  private waiting = false;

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

  stream(head: Head): BodySink | undefined {
    // Firmware often labels a stream as plain text, or not at all.
    if (head.status === 204 || /json|html/.test(essenceOf(head.first('content-type')))) return undefined;
    this.open();
    return new EventStream(this.client.route, this);
  }

  answered(head: Head, body: Buffer | undefined): void {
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
