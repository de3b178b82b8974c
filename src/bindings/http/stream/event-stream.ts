import { createParser, type EventSourceMessage, type EventSourceParser } from 'eventsource-parser';
import { essenceOf } from '../../../codecs/media-type';
import { WotError } from '../../../errors';
import { limits, overLimit } from '../../../limits';
import type { BodySink } from '../../../net/http/compression';
import { hasRoomFor, noRoomError } from '../../../support/footprint';
import { fromFieldValue } from '../../../support/http-syntax';
import type { Route } from '../../binding';
import { datalessEvents, eventFilter } from './event-names';
import type { HeldRequest } from './held-request';

const RFC_3339 = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/i;
const BLANK_LINE = /\n\n|\n\r|\r\r/;
const BEFORE_BLANK_LINE = /(?<=\n)(?=[\r\n])|(?<=\r)(?=\r)/g;
/** An id is sent back in `Last-Event-ID`, so it must fit a header. */
const MAX_ID = 1024;
/** The most that the parser keeps in memory, which is for lines with nothing but `data`. */
const BYTES_PER_CHARACTER = 8;

/** Turns a `text/event-stream` into notifications. It is read as Latin-1, so that a character is a byte. */
export class EventStream implements BodySink {
  private readonly parser: EventSourceParser;
  private readonly nameOf: ReturnType<typeof eventFilter>;
  /** Things send these by name alone, which the parser would skip. So every event is given one more line of data. */
  private readonly dataless: ReadonlySet<string>;
  /** The form's type is that of the data, unless it names the stream itself. */
  private readonly contentType: string | undefined;
  /** The rest of an oversized event is being skipped. */
  private skipping = false;
  /** The characters of the chunks that brought data for the event under way. */
  private held = 0;
  private lastCharacter = '';
  private retry: number | undefined;

  constructor(
    route: Route,
    private readonly subscription: HeldRequest,
  ) {
    this.nameOf = eventFilter(route);
    this.dataless = datalessEvents(route);
    const namesStream = essenceOf(route.form.responseContentType) === 'text/event-stream';
    this.contentType = namesStream ? 'application/json' : undefined;
    this.parser = createParser({
      // It counts the names of fields too. The exact limit applies to whole events.
      maxBufferSize: 2 * limits.streamMessageSize,
      onEvent: (event) => this.onEvent(event),
      onRetry: (ms) => (this.retry = ms),
      onError: ({ type }) => void (this.skipping ||= type === 'max-buffer-size-exceeded'),
    });
  }

  write(chunk: Buffer): void {
    this.subscription.heard();
    const text = chunk.toString('latin1');
    const before = this.lastCharacter;
    const joined = before + text;
    this.lastCharacter = text.slice(-1);
    if (!this.skipping) return this.feed(this.padded(before, text), joined);
    const blankLine = joined.search(BLANK_LINE);
    if (blankLine < 0) return;
    this.skipping = false;
    this.feed(this.padded('', joined.slice(blankLine + 2)), joined);
  }

  end(): void {
    this.subscription.streamEnded(this.retry);
  }

  private padded(before: string, text: string): string {
    return this.dataless.size > 0 ? (before + text).replace(BEFORE_BLANK_LINE, 'data:\n').slice(before.length) : text;
  }

  private feed(text: string, joined: string): void {
    // The parser counts only the data, but keeps each line, and with it the chunk that it came in.
    if (text.includes('data')) this.held += text.length;
    this.parser.feed(text);
    const lacksRoom = !hasRoomFor(this.held * BYTES_PER_CHARACTER);
    this.skipping ||= lacksRoom;
    if (!this.skipping) return;
    // The parser holds a last CR back, so the event may be over already.
    this.skipping = !BLANK_LINE.test(joined.slice(-2));
    this.parser.reset();
    this.held = 0;
    if (lacksRoom) this.subscription.drop(noRoomError());
    else this.refuse();
  }

  private onEvent({ event, id, data }: EventSourceMessage): void {
    this.held = 0;
    if (this.dataless.size > 0) {
      if (data === '' && (event === undefined || !this.dataless.has(fromFieldValue(event)))) return;
      data = data.slice(0, -1);
    }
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
