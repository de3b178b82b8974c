// Splits a write of several properties where the Thing takes only some of them in one message.
import { WotError } from '../errors';
import type { Property } from '../td/thing';
import type { Session } from './session';

type Writes = Map<Property, unknown>;

/** `tw:modifier`: it says how the other values of a write are applied, as a transition time does. */
export function isModifier({ schema }: Property): boolean {
  return schema['tw:modifier'] === true;
}

export function onlyModifies({ name }: Property): WotError {
  const advice = 'write it in one object with a property that it applies to';
  return new WotError('invalid-input', `"${name}" does nothing by itself; ${advice}; nothing was sent`);
}

/**
 * Properties that one `writemultipleproperties` form lists are one batch, in the place of the first of them. Each other
 * property is a batch of its own. A modifier joins every batch whose form takes it.
 */
export function batchesOf(session: Session, writes: Writes): Writes[] {
  const forms = session.plan(undefined, 'writemultipleproperties').candidates.map(({ form }) => form);
  const byOwner = new Map<object, Writes>();
  for (const [property, value] of writes) {
    if (isModifier(property)) continue;
    const owner = forms.find(({ propertyNames }) => propertyNames?.includes(property.name) ?? true) ?? property;
    byOwner.set(owner, (byOwner.get(owner) ?? new Map<Property, unknown>()).set(property, value));
  }
  for (const [property, value] of writes) {
    if (!isModifier(property)) continue;
    const taking = forms.filter((form) => byOwner.has(form) && (form.propertyNames?.includes(property.name) ?? true));
    if (taking.length === 0) throw onlyModifies(property);
    for (const form of taking) byOwner.get(form)?.set(property, value);
  }
  return [...byOwner.values()];
}
