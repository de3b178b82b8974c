// What the entities of one domain offer. The same table writes the TD and serves it.
import { asText, type Capability, type JsonObject } from '../../../index';
import type { EntityState } from './states';

export interface EntityView extends EntityState {
  readonly entityId: string;
  /** The installation's, which climate entities use without saying so. */
  readonly temperatureUnit: string | undefined;
}

/** A service of the entity's own domain. */
export type ServiceCall = readonly [service: string, data?: JsonObject];

export interface EntityMember {
  readonly title: string;
  readonly capability?: Capability | ((entity: EntityView) => Capability);
  /** Further members of the affordance. */
  readonly schema?: JsonObject | ((entity: EntityView) => JsonObject);
  /** Whether the entity has it. The default is yes. */
  readonly when?: (entity: EntityView) => boolean;
  /** `when` goes by something that comes and goes, so a TD that once had this member keeps it. */
  readonly isKept?: boolean;
}

export interface EntityProperty extends EntityMember {
  /** The user can change its unit in Home Assistant, after which an old TD would mislabel its values. */
  readonly hasOwnUnit?: boolean;
  /** Whether `write` applies to the entity. The default is yes. */
  readonly canWrite?: (entity: EntityView) => boolean;
  read(entity: EntityView): unknown;
  /** `values` are all that are written together. Calls to one service are merged. */
  write?(value: unknown, entity: EntityView, values: Readonly<JsonObject>): ServiceCall | undefined;
}

export interface EntityAction extends EntityMember {
  call(input: unknown): ServiceCall;
}

export interface EntityEvent extends EntityMember {
  /** Whether the entity's latest event is this one. The default is yes. */
  fires?(entity: EntityView): boolean;
  data?(entity: EntityView): unknown;
}

/** The names of members are in stored TDs, so they never change. */
export interface EntityDomain {
  readonly properties?: Readonly<Record<string, EntityProperty>>;
  readonly actions?: Readonly<Record<string, EntityAction>>;
  readonly events?: Readonly<Record<string, EntityEvent>>;
  /** The member that is named after the entity, such as `temperature` for the value of a sensor. */
  readonly namesake?: string;
  readonly thingType?: string;
}

export const domainOf = (entityId: string): string => entityId.slice(0, entityId.indexOf('.'));

/** A member's `capability` or `schema` for an entity. */
export function resolved<T extends object>(given: T | ((entity: EntityView) => T), entity: EntityView): T {
  return typeof given === 'function' ? given(entity) : given;
}

export const BOOLEAN = { type: 'boolean' };
export const STRING = { type: 'string' };
export const PERCENT = { type: 'number', unit: 'percent', minimum: 0, maximum: 100 };

export function numberOf(value: unknown): number | undefined {
  const number = typeof value === 'string' && value.trim() !== '' ? Number(value) : value;
  return typeof number === 'number' && Number.isFinite(number) ? number : undefined;
}

export const stateOf = ({ state }: EntityView): string | undefined => (state === 'unknown' ? undefined : state);

export const isOn = ({ state }: EntityView): boolean | undefined =>
  state === 'on' || (state === 'off' ? false : undefined);

export const wordsIn = (list: unknown): string[] =>
  Array.isArray(list) ? [...new Set(list.filter((word) => typeof word === 'string'))] : [];

export const oneOf = (words: readonly string[]): JsonObject =>
  words.length > 0 ? { type: 'string', enum: words } : STRING;

/** Tests for any of the bits in `supported_features`. */
export const supports =
  (bits: number) =>
  ({ attributes }: EntityView): boolean =>
    ((numberOf(attributes.supported_features) ?? 0) & bits) !== 0;

/** For a member that only an attribute shows. An unavailable entity lacks it, and the registry does not know it. */
export const shownBy = (attribute: string): Pick<EntityMember, 'when' | 'isKept'> => ({
  when: ({ attributes }) => (attributes[attribute] ?? undefined) !== undefined,
  isKept: true,
});

export const action = (title: string, service: string, bits?: number): EntityAction => ({
  title,
  when: bits === undefined ? undefined : supports(bits),
  call: () => [service],
});

export const switched = (title: string): EntityProperty => ({
  title,
  schema: BOOLEAN,
  read: isOn,
  write: (value) => [value ? 'turn_on' : 'turn_off'],
});

export const stateText = (title: string, words: readonly string[] = []): EntityProperty => ({
  title,
  schema: oneOf(words),
  read: stateOf,
});

export const attributeText = (title: string, attribute: string): EntityProperty => ({
  title,
  schema: STRING,
  read: ({ attributes }) => asText(attributes[attribute]),
});

/** An attribute that is one of those in the attribute `list`, and that the service takes under the same name. */
export const choice = (title: string, attribute: string, list: string, service: string): EntityProperty => ({
  ...attributeText(title, attribute),
  schema: ({ attributes }) => oneOf(wordsIn(attributes[list])),
  write: (value) => [service, { [attribute]: value }],
});

/** The same for true and false. */
export const flag = (title: string, attribute: string, service: string): EntityProperty => ({
  title,
  schema: BOOLEAN,
  read: ({ attributes }) => (typeof attributes[attribute] === 'boolean' ? attributes[attribute] : undefined),
  write: (value) => [service, { [attribute]: value }],
});

/** The `minimum` and `maximum` of a schema, where they are known and make sense. */
export function rangeOf(least: unknown, most: unknown, convert = (value: number): number => value): JsonObject {
  const [minimum, maximum] = [least, most].map(numberOf);
  if (minimum === undefined || maximum === undefined || minimum > maximum) return {};
  return { minimum: convert(minimum), maximum: convert(maximum) };
}
