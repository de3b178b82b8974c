// The field `standardUnits`, and the schemas as a node that has it sees them.
import { STANDARD_UNITS, standardScale, type StandardUnit } from '../../../src/support/standard-scales';
import type { AffordanceView, SchemaView } from '../../admin/view-model';

export function standardUnitOf(types: readonly string[]): StandardUnit | undefined {
  const names = types.map((type) => type.replace(/.*[:/#]/s, '').toLowerCase());
  return STANDARD_UNITS.find(([type]) => names.includes(type.toLowerCase()))?.[1];
}

/** What holds on any Thing. */
export function generalSchema(unit: StandardUnit): SchemaView {
  return { type: 'number', unit, ...(unit === 'percent' && { minimum: 0, maximum: 100 }) };
}

export function inStandardUnits(affordance: AffordanceView): AffordanceView {
  const { kind, types, schema } = affordance;
  const unit = kind === 'property' ? standardUnitOf(types) : undefined;
  if (!unit || !schema) return affordance;
  // The view has no bounds for a range among presets, so only the runtime can tell that a scale is unknown.
  const scale = standardScale(unit, schema);
  const range = typeof scale === 'string' ? {} : { minimum: scale.minimum, maximum: scale.maximum };
  const { title, description } = schema;
  return { ...affordance, schema: { title, description, ...generalSchema(unit), ...range } };
}
