import { getMember, isObject } from '../../../src/support/json';
import type { SchemaView } from '../../admin/view-model';

function isWithin({ minimum = -Infinity, maximum = Infinity }: SchemaView, amount: number): boolean {
  return amount >= minimum && amount <= maximum;
}

/** Whether a form for the schema could hold this value without an error. The runtime does the full validation. */
export function fits(schema: SchemaView, value: unknown): boolean {
  const { type, choices = [], members = [], items = { type: 'any' } } = schema;
  switch (type) {
    case 'boolean':
      return typeof value === 'boolean';
    case 'number':
    case 'integer':
      return typeof value === 'number' && (type === 'number' || Number.isInteger(value)) && isWithin(schema, value);
    case 'string':
    case 'colour':
      return typeof value === 'string' && isWithin(schema, [...value].length);
    case 'choice':
      return choices.some((choice) => JSON.stringify(choice.value) === JSON.stringify(value));
    case 'array':
      return Array.isArray(value) && isWithin(schema, value.length) && value.every((item) => fits(items, item));
    case 'object':
      return (
        isObject(value) &&
        members.every(({ name, required, schema }) => {
          const member = getMember(value, name);
          return member === undefined ? !required : fits(schema, member);
        })
      );
    case 'any':
      return value !== undefined;
  }
}
