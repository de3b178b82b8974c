/** A machine type that a TD writes in place of `integer` or `number`. */
export interface NumberType {
  readonly kind: 'int' | 'uint' | 'float';
  /** Undefined where the name leaves the width open. */
  readonly bits: number | undefined;
}

const WIDTHS = new Map([
  ['byte', 8],
  ['short', 16],
  ['long', 64],
  ['double', 64],
]);

/** Knows `uint16`, `float32`, `short`, `xsd:unsignedByte` and similar names. */
export function numberTypeOf(name: unknown): NumberType | undefined {
  if (typeof name !== 'string') return undefined;
  const [, unsigned, base, digits] =
    /^(?:xsd:)?(u|unsigned)?(byte|short|int|long|float|double)(8|16|24|32|48|64)?$/.exec(name.toLowerCase()) ?? [];
  if (!base) return undefined;
  const bits = digits ? Number(digits) : WIDTHS.get(base);
  if (base === 'float' || base === 'double') return { kind: 'float', bits };
  return { kind: unsigned ? 'uint' : 'int', bits };
}
