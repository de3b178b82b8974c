// The state of every entity, kept current by `subscribe_entities`.
import { asText, getMember, isObject, type JsonObject, toArray } from '../../../index';

export interface EntityState {
  /** Always text, which may be `unknown` or `unavailable`. */
  readonly state: string;
  readonly attributes: Readonly<JsonObject>;
}

type StateListener = (entityId: string, before: EntityState | undefined, after: EntityState | undefined) => void;

const membersOf = (value: unknown): JsonObject => (isObject(value) ? value : {});

export const isAvailable = (state: EntityState | undefined): boolean =>
  state !== undefined && state.state !== 'unavailable';

/** The highest setpoint of a room's thermostat is above this in °F, and below it in °C. */
const FAHRENHEIT_MAXIMUM = 60;

/** The installation's unit, which thermostats use without saying so. Most entities decide, since one may be a boiler. */
export function temperatureUnitIn(states: ReadonlyMap<string, EntityState>): string {
  let lead = 0;
  for (const [entityId, { attributes }] of states) {
    const { max_temp: maximum, unit_of_measurement: unit } = attributes;
    if (entityId.startsWith('climate.') && typeof maximum === 'number') lead += maximum > FAHRENHEIT_MAXIMUM ? 1 : -1;
    else if (unit === '°F' || unit === '°C') lead += unit === '°F' ? 1 : -1;
  }
  return lead > 0 ? '°F' : '°C';
}

/** The event has additions in `a`, changes in `c` and removals in `r` (websocket_api/messages.py). */
export function applyStates(states: Map<string, EntityState>, event: unknown, listener?: StateListener): void {
  const store = (entityId: string, after: EntityState | undefined): void => {
    const before = states.get(entityId);
    if (after) states.set(entityId, after);
    else states.delete(entityId);
    listener?.(entityId, before, after);
  };
  const { a: added, c: changed, r: removed } = membersOf(event);
  for (const [entityId, compressed] of Object.entries(membersOf(added))) {
    const { s: state, a: attributes } = membersOf(compressed);
    store(entityId, { state: asText(state) ?? 'unknown', attributes: membersOf(attributes) });
  }
  for (const [entityId, difference] of Object.entries(membersOf(changed))) {
    const before = states.get(entityId);
    if (before) store(entityId, withDifference(before, difference));
  }
  for (const entityId of toArray(removed)) store(String(entityId), undefined);
}

function withDifference(before: EntityState, difference: unknown): EntityState {
  const { s: text, a: added } = membersOf(getMember(difference, '+'));
  const removed = toArray(getMember(getMember(difference, '-'), 'a'));
  const state = asText(text) ?? before.state;
  if (!isObject(added) && removed.length === 0) return { state, attributes: before.attributes };
  const attributes = { ...before.attributes, ...membersOf(added) };
  for (const name of removed) delete attributes[String(name)];
  return { state, attributes };
}
