/** Bytes to values and back, for one media type and one schema. */
export interface Codec {
  /** True where the payload is not text. */
  readonly binary: boolean;
  /** Throws `invalid-input`. */
  encode(value: unknown): Buffer;
  /** Throws `invalid-output`. An empty body gives undefined. */
  decode(body: Buffer): unknown;
}
