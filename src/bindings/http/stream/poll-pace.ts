import type { Route } from '../../binding';

/** A reply sooner than this was not held back, even by a slow device on Wi-Fi. */
const PROMPT = 250;
/** Changes come this fast only out of a backlog. */
const INSTANT = 20;
const LONGEST_PAUSE = 1_000;

/** Tells from the replies' timing whether a server holds polls, and keeps the client from spinning if it does not. */
export class PollPace {
  private askedAt = 0;
  private everHeld = false;
  private lastBody: Buffer | undefined;
  private repeats = 0;
  private instants = 0;
  /** Prompt replies in a row that brought nothing. */
  blanks = 0;
  private readonly property: boolean;
  private readonly declared: boolean;
  private readonly alsoReads: boolean;

  constructor({ form, op }: Route) {
    this.property = op.startsWith('observe');
    this.declared = form.subprotocol !== undefined;
    this.alsoReads = this.property && !this.declared && form.ops.some((other) => other.startsWith('read'));
  }

  asked(): void {
    this.askedAt = performance.now();
  }

  /** After a poll that brought nothing: the ms to wait before the next. */
  pauseAfterBlank(): number {
    const held = performance.now() - this.askedAt >= PROMPT;
    this.everHeld ||= held;
    this.repeats = this.instants = 0;
    this.lastBody = undefined;
    this.blanks = held ? 0 : this.blanks + 1;
    return this.blanks < 2 ? 0 : Math.min(25 * 2 ** this.blanks, LONGEST_PAUSE);
  }

  /** What a reply with a body is: news, the last one over again, or proof that this is no long poll. */
  judge(body: Buffer): 'news' | 'repeat' | 'no-long-poll' {
    const waited = performance.now() - this.askedAt;
    // A form that reads by the same request is answered at once by definition, however slow the device is.
    const prompt = waited < (this.alsoReads ? 8 * PROMPT : PROMPT);
    this.repeats = prompt && this.lastBody?.equals(body) ? this.repeats + 1 : 0;
    this.instants = waited < (this.alsoReads ? PROMPT : INSTANT) ? this.instants + 1 : 0;
    this.everHeld ||= !prompt && this.lastBody !== undefined;
    this.lastBody = body;
    this.blanks = 0;
    // Equal events are still events, and a declared long poll may have a backlog of any length.
    const doubtful = !this.everHeld && (this.property || !this.declared);
    const instantsAllowed = doubtful && !this.declared ? (this.alsoReads ? 3 : 50) : this.property ? 2_000 : Infinity;
    if (this.repeats >= (doubtful ? 3 : 200) || this.instants > instantsAllowed) return 'no-long-poll';
    return doubtful && this.property && this.repeats > 0 ? 'repeat' : 'news';
  }
}
