import type { Route } from '../../binding';

/** A reply sooner than this was not held back, even by a slow device on Wi-Fi. */
const PROMPT = 250;
const LONGEST_PAUSE = 1_000;

/** How much it takes to show that a server answers every poll at once. */
interface Proof {
  /** This many equal replies in a row, each within `prompt` ms. */
  readonly repeats: number;
  readonly prompt: number;
  /** Or this many replies of any kind in a row, each within `instant` ms. */
  readonly instants: number;
  readonly instant: number;
}

/** The form reads by the very same request, so it is all but certain. */
const LITTLE: Proof = { repeats: 3, prompt: 2_000, instants: 4, instant: PROMPT };
/** The form names no subprotocol. */
const SOME: Proof = { repeats: 3, prompt: PROMPT, instants: 50, instant: 20 };
/** A property that is declared to be a long poll may change fast, but not to the same value. */
const MUCH: Proof = { ...SOME, instants: 2_000 };
/** Equal events are still events, and their backlog may have any length. */
const MOST: Proof = { ...SOME, repeats: 200, instants: Infinity };

function proofFor({ form, op }: Route): Proof {
  const property = op.startsWith('observe');
  if (form.subprotocol !== undefined) return property ? MUCH : MOST;
  return property && form.ops.some((other) => other.startsWith('read')) ? LITTLE : SOME;
}

/** Tells from the replies' timing whether a server holds polls, and keeps the client from spinning if it does not. */
export class PollPace {
  /** Prompt replies in a row that brought nothing. */
  blanks = 0;
  /** It becomes the most once the server has been seen to hold a poll. */
  private proof: Proof;
  private askedAt = 0;
  private lastBody: Buffer | undefined;
  private repeats = 0;
  private instants = 0;

  constructor(private readonly route: Route) {
    this.proof = proofFor(route);
  }

  asked(): void {
    this.askedAt = performance.now();
  }

  /** The ms since the current poll left. */
  get waited(): number {
    return performance.now() - this.askedAt;
  }

  /** After a poll that brought nothing: the ms to wait before the next. */
  pauseAfterBlank(): number {
    const held = this.waited >= PROMPT;
    if (held) this.proof = MOST;
    this.repeats = this.instants = 0;
    this.lastBody = undefined;
    this.blanks = held ? 0 : this.blanks + 1;
    return this.blanks < 2 ? 0 : Math.min(25 * 2 ** this.blanks, LONGEST_PAUSE);
  }

  /** What a reply with a body is: news, the last one over again, or proof that this is no long poll. */
  judge(body: Buffer): 'news' | 'repeat' | 'no-long-poll' {
    const { waited } = this;
    const prompt = waited < this.proof.prompt;
    // A plain read may be slow the first time, only because the device had to wake up.
    if (!prompt && (this.lastBody || this.proof !== LITTLE)) this.proof = MOST;
    this.repeats = prompt && this.lastBody?.equals(body) ? this.repeats + 1 : 0;
    this.instants = waited < this.proof.instant ? this.instants + 1 : 0;
    this.lastBody = body;
    this.blanks = 0;
    if (this.repeats >= this.proof.repeats || this.instants >= this.proof.instants) return 'no-long-poll';
    return this.repeats > 0 && this.proof !== MOST && this.route.op.startsWith('observe') ? 'repeat' : 'news';
  }
}
