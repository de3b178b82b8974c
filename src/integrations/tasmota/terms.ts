// The two terms of a discovered device's forms. They are saved in flows, so members are only ever added.

/** How a value differs between the wire and the flow. */
export interface TasmotaScale {
  readonly as?: 'switch' | 'dimmer' | 'color' | 'mireds' | 'percent' | 'choice' | 'fan' | 'temperature' | 'pressure';
  /** For `switch`: the device's words for off and on. */
  readonly words?: readonly string[];
  /** For `percent`: the wire's values at 0 and at 100. */
  readonly range?: readonly [number, number];
  /** For `choice`: the flow's value by the wire's. */
  readonly choices?: Readonly<Record<string, unknown>>;
  /** For `temperature` and `pressure`, where a message does not name its unit. */
  readonly unit?: string | undefined;
}

/** `tw:tasmotaReport`: where a value is in the device's messages. An event without `as` has no data. */
export interface TasmotaReport extends TasmotaScale {
  /** The first that a message has applies. */
  readonly paths: readonly (readonly string[])[];
  /** For an event: the words that it fires on. */
  readonly on?: readonly string[];
  /** The topic that asks for this value alone. */
  readonly query?: string;
  /** It has no value while STATUS 10 lacks it. */
  readonly sensor?: boolean;
  /** Some devices never report it. */
  readonly optional?: boolean;
  /** A message from before subscribing counts, since the device cannot be asked while it sleeps. */
  readonly stored?: boolean | undefined;
}

/** How one property is written, or one action is invoked. */
export interface TasmotaSetter extends TasmotaScale {
  readonly command: string;
  /** The whole payload of an action, or what follows a value. */
  readonly text?: string | undefined;
  /** The command that switches this light. */
  readonly power?: string;
}

/** `tw:tasmotaCommand`. The commands go beside the form's topic. A form for several properties has `each`, by key. */
export interface TasmotaCommandTerm extends Partial<TasmotaSetter> {
  /** The filter for the device's results. */
  readonly results: string;
  readonly each?: Readonly<Record<string, TasmotaSetter>>;
}
