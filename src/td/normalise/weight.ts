import { measure } from '../bounds';

const BYTES_PER_NODE = 256;

/** How much a copy of this value adds to `limits.refExpansion`: nothing unless it is large. */
export function weightOf(value: unknown): number {
  return Math.floor(measure(value) / BYTES_PER_NODE);
}
