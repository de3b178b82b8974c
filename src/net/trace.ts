export type TraceKind = 'request' | 'reply' | 'notification' | 'retry' | 'probe' | 'state' | 'error';

/** Where a Thing or source logs its traffic. It takes secrets out by itself. */
export interface Trace {
  /** Check it before making the text, so that tracing costs nothing while it is off. It can change at any time. */
  readonly enabled: boolean;
  /** `payload` is bytes or a value. It is hidden whole if it belongs to an `affordance` that is a secret. */
  log(kind: TraceKind, text: string, payload?: unknown, affordance?: string): void;
  /** Masks a secret that was made at run time in all later lines. Call it also while the trace is off. */
  conceal(secret: string): void;
  /** Conceals the parts of an outgoing value that are secrets by their name or schema, since a Thing may echo them. */
  concealIn(value: unknown, affordance?: string): void;
}
