import type { Route } from '../../binding';

/** A reply within these ms was not held back, even by a slow device on Wi-Fi. */
const PROMPT = 250;

/** The replies that show that a server answers every poll at once, and so does not long poll. */
interface Threshold {
  /** This many equal replies in a row, each within `prompt` ms. */
  readonly repeats: number;
  readonly prompt: number;
  /** Or this many replies of any kind in a row, each within `instant` ms. */
  readonly instants: number;
  readonly instant: number;
}

/** The form reads the property by the same request, so it is most likely a plain read. */
const ALSO_A_READ: Threshold = { repeats: 3, prompt: 2_000, instants: 4, instant: PROMPT };
/** The form names no subprotocol. */
const UNDECLARED: Threshold = { repeats: 3, prompt: PROMPT, instants: 50, instant: 20 };
/** A property that is declared to be a long poll may change fast, but not to the same value. */
const DECLARED_PROPERTY: Threshold = { ...UNDECLARED, instants: 2_000 };
/** A declared event, or a server that has held a poll. Events may be equal, and their backlog may have any length. */
const KNOWN_LONG_POLL: Threshold = { ...UNDECLARED, repeats: 200, instants: Infinity };

function thresholdFor({ form, op }: Route): Threshold {
  const property = op.startsWith('observe');
  if (form.subprotocol !== undefined) return property ? DECLARED_PROPERTY : KNOWN_LONG_POLL;
  return property && form.ops.some((other) => other.startsWith('read')) ? ALSO_A_READ : UNDECLARED;
}

/** Tells from the timing of its replies whether a server holds polls. */
export class PollPace {
  /** The polls in a row that ended promptly and brought nothing. */
  emptyPolls = 0;
  private threshold: Threshold;
  private sentAt = 0;
  private lastBody: Buffer | undefined;
  private repeats = 0;
  private instants = 0;

  constructor(private readonly route: Route) {
    this.threshold = thresholdFor(route);
  }

  sent(): void {
    this.sentAt = performance.now();
  }

  /** The ms since the current poll was sent. */
  get waited(): number {
    return performance.now() - this.sentAt;
  }

  endedEmpty(): void {
    const held = this.waited >= PROMPT;
    if (held) this.threshold = KNOWN_LONG_POLL;
    this.repeats = this.instants = 0;
    this.lastBody = undefined;
    this.emptyPolls = held ? 0 : this.emptyPolls + 1;
  }

  /** Whether a reply with a body is new, repeats the last one, or shows that this is no long poll. */
  classify(body: Buffer): 'new' | 'repeat' | 'no-long-poll' {
    const { waited } = this;
    const prompt = waited < this.threshold.prompt;
    // A plain read may be slow the first time, only because the device had to wake up.
    if (!prompt && (this.lastBody || this.threshold !== ALSO_A_READ)) this.threshold = KNOWN_LONG_POLL;
    const { threshold } = this;
    this.repeats = prompt && this.lastBody?.equals(body) ? this.repeats + 1 : 0;
    this.instants = waited < threshold.instant ? this.instants + 1 : 0;
    this.lastBody = body;
    this.emptyPolls = 0;
    if (this.repeats >= threshold.repeats || this.instants >= threshold.instants) return 'no-long-poll';
    return this.repeats > 0 && threshold !== KNOWN_LONG_POLL && this.route.op.startsWith('observe') ? 'repeat' : 'new';
  }
}
