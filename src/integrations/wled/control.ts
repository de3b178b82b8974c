// The kinds of values that a controller has, each with its schema and its conversions.
import {
  type AffordanceSpec,
  capabilities,
  getMember,
  type JsonObject,
  levelOf,
  numberAt,
  percentOf,
  WotError,
} from '../../index';
import type { NameList } from './names';

export interface WledControl extends Omit<AffordanceSpec, 'target' | 'access'> {
  readonly value: unknown;
  /** Adds the value to a command. Throws for one that the firmware would ignore, or take for another. */
  readonly write?: (value: unknown, command: JsonObject) => void;
}

/** By key. What the controller cannot do is undefined. */
export type WledControls = Record<string, WledControl | undefined>;

/** An object in the state, and the object of a command that changes it. */
export interface StatePart {
  readonly state: unknown;
  within(command: JsonObject): JsonObject;
}

export const BYTE = 255;

export function refusal(text: string): WotError {
  return new WotError('invalid-input', `${text}; nothing was sent`, { unsent: true });
}

export function inRange(value: unknown, minimum: number, maximum: number): number {
  if (typeof value === 'number' && value >= minimum && value <= maximum) return value;
  throw refusal(`the value must be a number from ${minimum} to ${maximum}`);
}

export function flag(title: string, part: StatePart, member: string): WledControl {
  return {
    title,
    members: { type: 'boolean' },
    value: getMember(part.state, member),
    write(value, command) {
      if (typeof value !== 'boolean') throw refusal('the value must be true or false');
      part.within(command)[member] = value;
    },
  };
}

/** The value in the flow is `step` times that on the wire, plus `offset`. */
export function quantity(
  title: string,
  part: StatePart,
  member: string,
  {
    step = 1,
    offset = 0,
    ...schema
  }: { minimum: number; maximum: number; unit?: string; step?: number; offset?: number },
): WledControl {
  const wire = numberAt(part.state, member);
  return {
    title,
    members: { type: Number.isInteger(step) ? 'integer' : 'number', ...schema },
    value: wire === undefined ? undefined : Math.round((wire * step + offset) * 10) / 10,
    write(value, command) {
      part.within(command)[member] = Math.round((inRange(value, schema.minimum, schema.maximum) - offset) / step);
    },
  };
}

export const PERCENT: JsonObject = { ...capabilities.level.schema, '@type': undefined };

export const percentIn = (byte: number | undefined): number | undefined => byte && percentOf(byte, BYTE);
export const byteFor = (percent: unknown): number => levelOf(inRange(percent, 0, 100), BYTE);

/** 0 switches off and keeps the level, unless `on` is written too. */
export function brightness(title: string, part: StatePart): WledControl {
  return {
    title,
    members: PERCENT,
    value: percentIn(numberAt(part.state, 'bri')),
    write(value, command) {
      const [byte, members] = [byteFor(value), part.within(command)];
      if (byte > 0) members.bri = byte;
      members.on ??= byte > 0;
    },
  };
}

/** Undefined where there is nothing to choose from. */
export function choice(title: string, part: StatePart, member: string, list: NameList): WledControl | undefined {
  if (list.names.length === 0) return undefined;
  return {
    title,
    members: { type: 'string', enum: list.names },
    value: list.nameOf(getMember(part.state, member)),
    write(value, command) {
      const id = list.idOf(value);
      if (id === undefined) throw refusal(`${JSON.stringify(value)} is not on the controller's present list`);
      part.within(command)[member] = id;
    },
  };
}
