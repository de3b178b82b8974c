// A device drops a bad command in silence. The pack's own validation can be switched off, or follow an older TD, so
// each value is checked again by what the device lists on this connection.
import { isObject, type JsonObject } from '../../../index';
import { invalidInput } from './domain';

const TYPE_CHECKS: Readonly<Record<string, (value: unknown) => boolean>> = {
  boolean: (value) => typeof value === 'boolean',
  string: (value) => typeof value === 'string',
  number: (value) => typeof value === 'number' && Number.isFinite(Math.fround(value)),
  integer: Number.isInteger,
  array: Array.isArray,
};

function demandOf(value: unknown, schema: JsonObject): string | undefined {
  const { type, minimum, maximum, pattern, enum: choices } = schema;
  if (!TYPE_CHECKS[type as string]?.(value)) return `be of the type ${String(type)}`;
  if (Array.isArray(choices) && !choices.includes(value)) return `be one of ${JSON.stringify(choices)}`;
  // The only pattern is that of a colour, and so not the device's.
  if (typeof pattern === 'string' && !new RegExp(pattern).test(value as string)) return `match ${pattern}`;
  const isOutside = Number(value) < Number(minimum) || Number(value) > Number(maximum);
  return isOutside ? `be from ${String(minimum)} to ${String(maximum)}` : undefined;
}

export function checkValue(name: string, value: unknown, schema: JsonObject): void {
  const demand = demandOf(value, schema);
  if (demand) throw invalidInput(`"${name}" must ${demand}`);
  if (isObject(schema.items)) for (const item of value as unknown[]) checkValue(name, item, schema.items);
}
