// What each kind of entity supplies: its messages, and the affordances of one entity.
import { type AffordanceSpec, type JsonObject, WotError } from '../../../index';
import type { ApiMessage, Encodable } from '../wire/protobuf';

export interface EsphomeEntityInfo {
  readonly key: number;
  readonly name: string;
  readonly objectId?: string;
  readonly isDisabled?: boolean;
  readonly category?: number;
  readonly deviceId?: number;
}

/** How states and commands name their entity. */
export interface EntityAddress {
  readonly key: number;
  readonly deviceId?: number;
}

export interface EsphomeState extends EntityAddress {
  readonly isMissing?: boolean;
}

export type EntityAffordance = Pick<AffordanceSpec, 'title' | 'capability' | 'members'>;

export interface EsphomeProperty<State> extends EntityAffordance, Pick<AffordanceSpec, 'access'> {
  read(state: State): unknown;
}

export interface EsphomeAction<State, Command> extends EntityAffordance {
  /** The entity's state is fetched first. */
  readonly needsState?: boolean;
  command(input: unknown, state: State | undefined): Encodable<Command>;
}

export interface EsphomeEvent<State> extends EntityAffordance {
  /** Undefined where the message is not this event. */
  dataOf(state: State): unknown;
}

/** By `tw:member`. One that is false is something that this entity lacks. */
export type EntityMembers<T> = Readonly<Record<string, T | false>>;

export interface EntityModel<State = EsphomeState, Command = EntityAddress> {
  /** The member whose key in the TD is the entity's id alone. */
  readonly primary?: string;
  /** For an entity that is a setting or a diagnostic even if the YAML does not say so. */
  readonly category?: AffordanceSpec['category'];
  readonly thingType?: string | undefined;
  readonly properties?: EntityMembers<EsphomeProperty<State>>;
  readonly actions?: EntityMembers<EsphomeAction<State, Command>>;
  readonly events?: EntityMembers<EsphomeEvent<State>>;
  /** Gets values that fit their schemas. */
  write?(values: Readonly<JsonObject>): Encodable<Command>;
}

export interface EsphomeDomain<Info = EsphomeEntityInfo, State = EsphomeState, Command = EntityAddress> {
  readonly name: string;
  /** The main entity of a group has its members as keys, such as `on` or `position`. */
  readonly group?: 'power' | 'cover' | 'climate' | 'lock';
  readonly listing: ApiMessage<Info>;
  readonly state?: ApiMessage<State>;
  readonly command?: ApiMessage<Command>;
  /** Throws for an entity that cannot be used. */
  model(info: Info, title: string, apiMinor: number): NoInfer<EntityModel<State, Command>>;
}

/** Infers the types of a domain from its messages. */
export const defineDomain = <Info extends EsphomeEntityInfo, State extends EsphomeState, Command extends EntityAddress>(
  domain: EsphomeDomain<Info, State, Command>,
): EsphomeDomain<Info, State, Command> => domain;

export const ENTITY_NAMES = { objectId: [1, 'string'], key: [2, 'fixed32'], name: [3, 'string'] } as const;

/** The fields that every listing has, three of them under numbers that differ by domain. */
export const listingFields = (isDisabled: number, category: number, deviceId: number) =>
  ({
    ...ENTITY_NAMES,
    isDisabled: [isDisabled, 'bool'],
    category: [category, 'uint32'],
    deviceId: [deviceId, 'uint32'],
  }) as const;

export const addressFields = (deviceId: number) => ({ key: [1, 'fixed32'], deviceId: [deviceId, 'uint32'] }) as const;

export const presentMembers = <T>(members: EntityMembers<T> = {}): Map<string, T> =>
  new Map(Object.entries(members).filter((entry): entry is [string, T] => entry[1] !== false));

export const invalidInput = (text: string): WotError => new WotError('invalid-input', text, { unsent: true });
