// The trace of one Thing or source: it writes to Node-RED's log, and keeps the latest lines for the sidebar.
import type { WotError } from '../../../src/errors';
import type { Trace, TraceKind } from '../../../src/net/trace';
import { Redactor } from '../../../src/security/redactor';
import { Listeners } from '../../../src/support/listeners';
import type { Thing } from '../../../src/td/thing';
import { LINES_KEPT } from '../../admin/sidebar/trace-lines';
import type { TraceLine } from '../../admin/sidebar/view-model';
import { conceal } from '../hidden-secrets';
import type { Redaction } from './redaction';

const ERRORS_KEPT = 10;
const LABEL_SHOWN = 80;
/** A validation error quotes the start of a long value. The start of a secret would not be recognised. */
const CUT_QUOTE = /(?<=the text )"(?:[^"\\]|\\.){0,100}?\\?…"?/g;

/** What is traced. Its members are read for each line, so they may change. */
export interface TraceSubject {
  readonly label: string;
  readonly thing?: Thing | undefined;
  /** As the user gave them, perhaps with a key. */
  readonly addresses: readonly string[];
  /** Secrets that are not among its credentials. */
  readonly keys?: readonly string[];
  /** Masks its credentials. */
  readonly redact?: (text: string) => string;
}

export class Tracer implements Trace {
  enabled: boolean;
  subject: TraceSubject = { label: '', addresses: [] };
  /** Oldest first. */
  readonly lines: TraceLine[] = [];
  /** By message, so that an error which repeats is redacted once. */
  private readonly errorOf = new Map<string, TraceLine>();
  private readonly listeners = new Listeners();
  /** Each keeps only its latest secrets, and tokens that are renewed must not push out a password that was written. */
  private readonly tokens = new Redactor([]);
  private readonly written = new Redactor([]);
  private lastRedaction: Redaction | undefined;

  /** `write` is undefined where nothing is to be logged. */
  constructor(private readonly write: ((line: string) => void) | undefined) {
    this.enabled = write !== undefined;
  }

  /** Oldest first. */
  get errors(): TraceLine[] {
    return [...this.errorOf.values()];
  }

  get redaction(): Redaction {
    const { subject, lastRedaction } = this;
    if (lastRedaction && lastRedaction.thing === subject.thing) return lastRedaction;
    const { Redaction } = require('./redaction') as typeof import('./redaction');
    const redact = (text: string): string =>
      this.written.redact(this.tokens.redact(conceal(this.subject.redact?.(text) ?? text)));
    return (this.lastRedaction = new Redaction(redact, subject.thing, subject.addresses, subject.keys));
  }

  log(kind: TraceKind, text: string, payload?: unknown, affordance?: string): void {
    if (!this.enabled) return;
    const { redaction } = this;
    const shown = payload === undefined ? '' : redaction.payload(payload, affordance);
    this.add({ time: Date.now(), kind, text: redaction.text(text) + (shown && ` | ${shown}`) });
  }

  conceal(secret: string): void {
    this.tokens.add(secret);
  }

  concealIn(value: unknown, affordance?: string): void {
    for (const secret of this.redaction.secretsIn(value, affordance)) this.written.add(secret);
  }

  /** Keeps an error that a flow or the sidebar was given, also while the trace is off. */
  failed(error: WotError, verb = '', affordances: readonly string[] = []): void {
    // A copy, since a slice would keep all of a long message in memory.
    const key = Buffer.from(error.message.slice(0, 1_000)).toString();
    const earlier = this.errorOf.get(key);
    const text = earlier?.text ?? this.describe(error, verb, affordances);
    const line: TraceLine = { time: Date.now(), kind: 'error', text, count: (earlier?.count ?? 0) + 1 };
    this.errorOf.delete(key);
    this.errorOf.set(key, line);
    const [oldest = ''] = this.errorOf.keys();
    if (this.errorOf.size > ERRORS_KEPT) this.errorOf.delete(oldest);
    if (this.enabled) this.add({ time: line.time, kind: 'error', text });
  }

  /** Records until the returned function is called, whether or not anything is logged. */
  watch(listener: () => void): () => void {
    const remove = this.listeners.add(listener);
    this.enabled = true;
    return () => {
      remove();
      this.enabled = this.write !== undefined || this.listeners.size > 0;
    };
  }

  private describe({ code, message, cause }: WotError, verb: string, affordances: readonly string[]): string {
    const { redaction } = this;
    const status = cause?.status === undefined ? '' : `, status ${cause.status}`;
    // These quote the value, which is not known here if the trace was off or the value never left.
    const mayQuote =
      /^(invalid-(in|out)put|rejected|unauthorized)$/.test(code) && redaction.names.isHeldBy(affordances);
    const subject = [verb, ...affordances.map((name) => JSON.stringify(name))].join(' ');
    const text = mayQuote
      ? `${subject} failed; the reason is left out, since it may quote a secret`
      : message.replace(CUT_QUOTE, '"…"');
    return redaction.text(`${text} (${code}${status})`);
  }

  private add(line: TraceLine): void {
    if (this.lines.push(line) > LINES_KEPT) this.lines.shift();
    this.write?.(`${this.redaction.text(this.subject.label, LABEL_SHOWN)}: ${line.kind} ${line.text}`);
    this.listeners.emit();
  }
}
