export type TraceKind = 'request' | 'reply' | 'notification' | 'retry' | 'probe' | 'state' | 'error';

/** Where a Thing or source logs its traffic. It takes secrets out by itself. */
export interface Trace {
  /** Check it before making the text, so that tracing costs nothing while it is off. It can change at any time. */
  readonly enabled: boolean;
  log(kind: TraceKind, text: string, payload?: unknown): void;
}
