// Shelly publishes no schema. For each type of component, a function says what one offers, by what it reports.
import { type AffordanceSpec, type Capability, type JsonObject, memberAt, withoutNoise } from '../../../index';

/** A part of a device, as Gen2 has them. Gen1 devices are translated into these. */
export interface ShellyComponent {
  /** Such as `switch:0` or `sys`. */
  readonly key: string;
  readonly type: string;
  readonly id: number;
  readonly config: JsonObject;
  readonly status: JsonObject;
}

export interface RpcCall {
  readonly method: string;
  readonly params: JsonObject;
}

export interface ComponentMember extends Omit<AffordanceSpec, 'target'> {
  readonly kind: 'property' | 'action' | 'event';
  /** Its `tw:member`. */
  readonly name: string;
  /** Of a property, in the unit of the TD. */
  readonly value?: unknown;
  /** Of an action. */
  readonly call?: RpcCall;
}

export interface ComponentOffer {
  /** Tells it from others where the user has not named it. */
  readonly label: string;
  /** The member that stands for the whole component, and takes its name. */
  readonly main?: string;
  /** Its members never get bare keys or titles, such as `on`. */
  readonly isSecondary?: boolean;
  /** What the component lacks is left as undefined or false. */
  readonly members: readonly (ComponentMember | undefined | false)[];
  readonly thingType?: string | undefined;
  /** The commands that write these members. */
  readonly write?: (values: Readonly<JsonObject>) => readonly RpcCall[];
}

/** Undefined for one that is not understood. `all` are the components of the device. */
export type ComponentType = (component: ShellyComponent, all: readonly ShellyComponent[]) => ComponentOffer | undefined;

export const WRITABLE = { access: 'read-write' } as const;
export const DIAGNOSTIC = { category: 'diagnostic' } as const;
export const BOOLEAN: Capability = { schema: { type: 'boolean' } };
export const INTEGER: Capability = { schema: { type: 'integer' } };
export const TEXT: Capability = { schema: { type: 'string' } };

export const quantity = (unit?: string): Capability => ({ schema: { type: 'number', ...(unit && { unit }) } });
export const words = (values: readonly unknown[]): Capability => ({ schema: { type: 'string', enum: values } });

export function componentOf(key: string, config: JsonObject, status: JsonObject): ShellyComponent {
  const [type = '', id = 0] = key.split(':');
  return { key, type, id: Number(id), config, status };
}

/** Terminals are numbered from 1. What was added later has an id from 100 on, by which the device shows it. */
export const numbered = (label: string, { id }: ShellyComponent): string => `${label} ${id < 100 ? id + 1 : id}`;

/** A property, unless the device reports nothing for it. Null is a value that is missing for now. */
export function property(
  name: string,
  title: string,
  capability: Capability,
  value: unknown,
  spec?: Pick<AffordanceSpec, 'access' | 'category' | 'members'>,
): ComponentMember | undefined {
  return value === undefined ? undefined : { kind: 'property', name, title, capability, value, ...spec };
}

export function action(
  name: string,
  title: string,
  call: RpcCall,
  spec?: Pick<AffordanceSpec, 'capability' | 'category'>,
): ComponentMember {
  return { kind: 'action', name, title, call, ...spec };
}

/** Converts a number. Anything else that is there gives no value. */
export function converted(value: unknown, convert: (value: number) => unknown): unknown {
  return value === undefined ? undefined : typeof value === 'number' ? convert(value) : null;
}

export const kilowattHoursAt = (status: JsonObject, path: string): unknown =>
  converted(memberAt(status, path), (wattHours) => withoutNoise(wattHours / 1000));
