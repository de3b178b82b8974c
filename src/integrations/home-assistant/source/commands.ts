// From the members that a TD names to an entity's values and service calls.
import { asText, getMember, type JsonObject, WotError } from '../../../index';
import { type EntityMember, type EntityProperty, type EntityView, resolved, type ServiceCall } from './domain';
import { domainFor } from './domains';

/** A property's `tw:member`, which holds the unit where that can change. */
export function memberNameOf(name: string, property: EntityProperty, entity: EntityView): string {
  if (!property.hasOwnUnit || !property.capability) return name;
  const unit = asText(resolved(property.capability, entity).schema.unit);
  return unit === undefined ? name : `${name}:${unit}`;
}

function unsupported({ entityId }: EntityView, member: string): WotError {
  return new WotError('unsupported', `${entityId} does not offer "${member}" at present`, { unsent: true });
}

function propertyOf(entity: EntityView, member: string): EntityProperty {
  const [name = ''] = member.split(':', 1);
  const property = getMember(domainFor(entity.entityId).properties, name) as EntityProperty | undefined;
  if (!property) throw unsupported(entity, name);
  if (memberNameOf(name, property, entity) === member) return property;
  const text = `the unit of ${entity.entityId} has changed in Home Assistant; the Thing needs its new description`;
  throw new WotError('invalid-td', text, { unsent: true });
}

const offers = (entity: EntityView, { when }: EntityMember): boolean => when?.(entity) ?? true;

export const isWritable = (entity: EntityView, property: EntityProperty): boolean =>
  property.write !== undefined && (property.canWrite?.(entity) ?? true);

export function readMember(entity: EntityView, member: string): unknown {
  return propertyOf(entity, member).read(entity);
}

/** In the order of the domain's table, so that a thermostat gets its mode before the temperature for that mode. */
export function writeCalls(entity: EntityView, values: Readonly<JsonObject>): ServiceCall[] {
  const order = Object.values(domainFor(entity.entityId).properties ?? {});
  // Any other value would switch a light or fan on again.
  const writes = Object.entries(values.on === false ? { on: false } : values)
    .map(([member, value]) => ({ member, value, property: propertyOf(entity, member) }))
    .sort((a, b) => order.indexOf(a.property) - order.indexOf(b.property));
  const calls = new Map<string, JsonObject>();
  for (const { member, value, property } of writes) {
    // Home Assistant drops what a light cannot do, and reports success.
    if (!offers(entity, property) || !isWritable(entity, property)) throw unsupported(entity, member);
    const [service, data] = property.write?.(value, entity, values) ?? [];
    if (service) calls.set(service, { ...calls.get(service), ...data });
  }
  return [...calls];
}

export function actionCall(entity: EntityView, member: string, input: unknown): ServiceCall {
  const { actions = {} } = domainFor(entity.entityId);
  const action = Object.hasOwn(actions, member) ? actions[member] : undefined;
  if (!action || !offers(entity, action)) throw unsupported(entity, member);
  return action.call(input);
}
