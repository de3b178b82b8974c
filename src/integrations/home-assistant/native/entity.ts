// An entity of Home Assistant that stands for several affordances: a light, cover, thermostat, fan or lock.
import { isDeepStrictEqual } from 'node:util';
import type { AffordanceInfo, JsonObject } from '../../../index';
import { optionFor, refuse, UNKNOWN } from '../controls';

/** The last value of a property. Undefined until there is one. */
export type ValueOf = (property: AffordanceInfo | undefined) => unknown;

export type PropertyWrites = (readonly [property: AffordanceInfo, value: unknown])[];

/** Properties that are written together, or an action. */
export type NativeCommand = PropertyWrites | AffordanceInfo;

/** The state and command topics of one feature. Each `field` is its key in the discovery payload. */
export interface NativeFeature {
  /** Names its topics. The entity's main feature has none. */
  readonly name?: string;
  readonly state?: { readonly field: string; of(valueOf: ValueOf): string | undefined } | undefined;
  readonly command?: { readonly field: string; of(payload: string, valueOf: ValueOf): NativeCommand } | undefined;
}

export interface NativeDraft {
  /** `platform` and its own keys, but for the topics. */
  readonly config: JsonObject & { readonly platform: string };
  /** The affordance that gives it its key and name. */
  readonly main: AffordanceInfo;
  /** The others that it stands for. They get no entities of their own. */
  readonly replaces: readonly (AffordanceInfo | undefined)[];
  /** Those that it uses, and that stay entities too. */
  readonly shares?: readonly (AffordanceInfo | undefined)[];
  readonly features: readonly (NativeFeature | undefined)[];
}

export interface NativeEntity {
  readonly key: string;
  /** Null takes the name of the device. */
  readonly name: string | null;
  readonly config: NativeDraft['config'];
  readonly main: AffordanceInfo;
  /** The properties that its states come from. */
  readonly sources: readonly AffordanceInfo[];
  readonly features: readonly (NativeFeature & { readonly key: string })[];
}

/** The state of one property. Without one, Home Assistant assumes that its commands took effect. */
export function stateFrom(
  field: string,
  property: AffordanceInfo,
  spell: (value: unknown) => string | undefined,
): NativeFeature['state'] {
  const of = (valueOf: ValueOf): string | undefined =>
    valueOf(property) === undefined ? undefined : (spell(valueOf(property)) ?? UNKNOWN);
  return property.canWatch ? { field, of } : undefined;
}

/** A property whose values are spelt as the keys of `options`. The fields of its topics start with `name`. */
export function optionFeature(
  name: string,
  property: AffordanceInfo,
  options: ReadonlyMap<string, unknown>,
): NativeFeature {
  const of = (payload: string): PropertyWrites => [[property, chosen(options, payload)]];
  return {
    name,
    state: stateFrom(`${name}_state_topic`, property, (value) => optionFor(options, value)),
    command: property.canCommand ? { field: `${name}_command_topic`, of } : undefined,
  };
}

export function chosen<T>(options: ReadonlyMap<string, T | undefined>, payload: string): T {
  const known = [...options.keys()].filter((option) => options.get(option) !== undefined);
  return known.includes(payload) ? options.get(payload)! : refuse(payload, `one of ${known.slice(0, 12).join(', ')}`);
}

/** An enumeration's values by their label, or else their own text, in lower case. */
export function wordsOf(property: AffordanceInfo | undefined): Map<string, unknown> {
  const choices = property?.value?.choices ?? [];
  return new Map(choices.map(({ label, value }) => [String(label ?? value).toLowerCase(), value]));
}

/** The word for a value, which devices also report where it is not among those that they take. */
export function wordFor(property: AffordanceInfo | undefined, value: unknown): string {
  const choice = property?.value?.choices?.find((each) => isDeepStrictEqual(each.value, value));
  return String(choice?.label ?? value).toLowerCase();
}
