// What a hosted Thing is made of, as its owner defines it.
import type { JsonObject } from '../support/json';
import type { DataSchema } from '../td/thing';

interface Named {
  readonly name: string;
  /** Members for the TD, such as `title`, `description` and `@type`. */
  readonly annotations?: JsonObject;
}

export interface HostedProperty extends Named {
  readonly kind: 'property';
  readonly schema: DataSchema;
  /** Called for each accepted write of a client, and never for `setProperty`. */
  readonly onWrite?: (value: unknown) => void;
}

export interface HostedAction extends Named {
  readonly kind: 'action';
  readonly input?: DataSchema | undefined;
  readonly output?: DataSchema | undefined;
  readonly synchronous: boolean;
  /** The ms that an invocation may stay unanswered. */
  readonly timeout: number;
  /** The owner ends the invocation by its id, at once or later. */
  readonly onInvoke: (id: string, input: unknown) => void;
  readonly onCancel?: (id: string, input: unknown) => void;
  readonly onTimeout?: (id: string) => void;
}

export interface HostedEvent extends Named {
  readonly kind: 'event';
  readonly data?: DataSchema | undefined;
}

export type HostedAffordance = HostedProperty | HostedAction | HostedEvent;

/** The TD member that holds each kind, which is also its segment in paths and topics. */
const COLLECTIONS = { property: 'properties', action: 'actions', event: 'events' } as const;

export function isReadable({ schema }: HostedProperty): boolean {
  return schema.writeOnly !== true;
}

export function isWritable({ schema }: HostedProperty): boolean {
  return schema.readOnly !== true;
}

/** `properties/on`: the same below a Thing's URL and below its topic. */
export function pathOf({ kind, name }: Pick<HostedAffordance, 'kind' | 'name'>): string {
  return `${COLLECTIONS[kind]}/${encodeURIComponent(name)}`;
}

/** The forms of one affordance, or without one those of the Thing. */
export type FormMaker = (affordance: HostedAffordance | undefined) => JsonObject[];
