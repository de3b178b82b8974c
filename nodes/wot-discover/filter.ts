import { affordancesOf } from '../../src/consumer/offers';
import type { KnownThing } from '../../src/discovery/known-thing';
import { affordanceHasType, thingHasType } from '../../src/td/semantics';
import { booleanField, type Fields, textField } from '../runtime/fields';

/** A Thing passes if it meets every filter that is set. Its type may be its own, its model's or an affordance's. */
export function filterOf(fields: Fields): (known: KnownThing) => boolean {
  const [source, type, title] = [fields.source, fields.semanticType, fields.title].map(textField);
  const everyKind = booleanField(fields.everyKind, false);
  const hasType = ({ thing }: KnownThing, wanted: string): boolean =>
    thingHasType(thing, wanted) ||
    affordancesOf(thing).some((affordance) => affordanceHasType(thing, affordance, wanted));
  return (known) =>
    (everyKind || !known.needsEveryKind) &&
    (source === undefined || known.sources.includes(source)) &&
    (title === undefined || known.title.toLowerCase().includes(title.toLowerCase())) &&
    (type === undefined || hasType(known, type));
}
