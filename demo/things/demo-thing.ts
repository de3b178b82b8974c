import type { HostedThing } from '../../src/host/hosted-thing';

/** The context in which the capability types of the demo Things are defined. */
export const WEBTHINGS = 'https://webthings.io/schemas';

export interface DemoThing {
  readonly thing: HostedThing;
  /** Moves the simulation on by one step. */
  readonly tick: () => void;
}

export function valueOf<T>(thing: HostedThing, property: string): T {
  return JSON.parse(thing.readProperty(property)) as T;
}
