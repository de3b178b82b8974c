import { createParser, type EventSourceMessage, type EventSourceParser } from 'eventsource-parser';
import { WotError } from '../../../errors';
import { limits, overLimit } from '../../../limits';
import { fromFieldValue } from '../../../support/http-syntax';
import type { Route } from '../../binding';
import type { BodySink } from '../compression';
import { mediaTypeOf } from '../reply';
import { eventFilter } from './event-names';
import type { HeldRequest } from './held-request';

const RFC_3339 = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/i;
const BLANK_LINE = /\n\n|\n\r|\r\r/;
/** An id goes back in a header. */
const MAX_ID = 1024;
/** Room for the name of a field, which the parser counts with a line that is not yet whole. */
const FIELD_NAME = 'data: '.length;

/** Turns a `text/event-stream` into notifications. It is read as Latin-1, so that a character is a byte. */
export class EventStream implements BodySink {
  private readonly parser: EventSourceParser;
  private readonly nameOf: ReturnType<typeof eventFilter>;
  /** The form's type is that of the data, unless it names the stream itself. */
  private readonly contentType: string | undefined;
  /** The last character, while the rest of an oversized event is passed over. */
  private skipping: string | undefined;
  private oversized = false;

  constructor(
    route: Route,
    private readonly subscription: HeldRequest,
  ) {
    this.nameOf = eventFilter(route);
    const namesStream = mediaTypeOf(route.form.responseContentType) === 'text/event-stream';
    this.contentType = namesStream ? 'application/json' : undefined;
    this.parser = createParser({
      maxBufferSize: limits.streamMessageSize + FIELD_NAME,
      onEvent: (event) => this.onEvent(event),
      onError: ({ type }) => void (this.oversized ||= type === 'max-buffer-size-exceeded'),
    });
  }

  write(chunk: Buffer): void {
    this.subscription.heard();
    const text = this.skipRest(chunk.toString('latin1'));
    if (!text) return;
    this.parser.feed(text);
    if (!this.oversized) return;
    this.oversized = false;
    this.skipping = text.slice(-1);
    this.parser.reset();
    this.refuse();
  }

  end(): void {
    this.subscription.end(new WotError('unreachable', 'the Thing closed the event stream'));
  }

  private skipRest(text: string): string {
    if (this.skipping === undefined) return text;
    const end = (this.skipping + text).search(BLANK_LINE);
    this.skipping = end < 0 ? text.slice(-1) : undefined;
    return end < 0 ? '' : text.slice(end + 1);
  }

  private onEvent({ event, id, data }: EventSourceMessage): void {
    const name = event === undefined ? undefined : this.nameOf(fromFieldValue(event));
    if (name === false) return;
    if (data.length > limits.streamMessageSize) return this.refuse();
    this.subscription.deliver({
      body: Buffer.from(data, 'latin1'),
      contentType: this.contentType,
      name,
      id: id && id.length <= MAX_ID ? fromFieldValue(id) : undefined,
      timestamp: id && RFC_3339.test(id) && !Number.isNaN(Date.parse(id)) ? id : undefined,
    });
  }

  private refuse(): void {
    this.subscription.drop(
      new WotError('invalid-output', `the size of a message is ${overLimit('streamMessageSize')}`),
    );
  }
}
