import type { Abort } from './abort';

/** A request that its owner aborts in time. No try starts after its `deadline`, by `performance.now()`. */
export type Timed = Abort & { readonly deadline: number };

/** The least ms before another try, so that `Retry-After: 0` starts no storm, and the least that is left for one. */
export const SHORTEST_WAIT = 50;
