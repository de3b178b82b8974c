// The actions that a YAML defines under `api:`. The API calls them services.
import { getMember, type JsonObject } from '../../../index';
import { message } from '../wire/protobuf';
import { checkValue } from './check-value';
import { defineDomain } from './domain';

const SCALARS = [
  ['bool', { type: 'boolean' }],
  ['int', { type: 'integer', minimum: -(2 ** 31), maximum: 2 ** 31 - 1 }],
  ['float', { type: 'number' }],
  ['string', { type: 'string' }],
] as const;

/** By the API's number for a type: the field that carries such an argument, and its schema. */
const ARGUMENT_TYPES: readonly (readonly [field: string, schema: JsonObject])[] = [
  ...SCALARS,
  ...SCALARS.map(([field, items]) => [`${field}s`, { type: 'array', items }] as const),
];

const argument = {
  bool: [1, 'bool'],
  float: [3, 'float'],
  string: [4, 'string'],
  int: [5, 'sint32'],
  bools: [6, 'bool', 'repeated'],
  ints: [7, 'sint32', 'repeated'],
  floats: [8, 'float', 'repeated'],
  strings: [9, 'string', 'repeated'],
} as const;

export const userAction = defineDomain({
  name: 'action',
  listing: message(41, {
    name: [1, 'string'],
    key: [2, 'fixed32'],
    args: [3, { name: [1, 'string'], type: [2, 'uint32'] }, 'repeated'],
  }),
  command: message(42, { key: [1, 'fixed32'], args: [2, argument, 'repeated'] }),
  model(info, title) {
    const parameters = info.args.map(({ name, type }) => {
      const [field, schema] = ARGUMENT_TYPES[type] ?? [];
      if (!field || !schema) throw new Error('an argument has an unknown type');
      return { name, field, schema };
    });
    const properties = Object.fromEntries(parameters.map(({ name, schema }) => [name, schema]));
    const input = { type: 'object', properties, required: Object.keys(properties) };
    const command = (given: unknown): { args: JsonObject[] } => ({
      args: parameters.map(({ name, field, schema }) => {
        const value = getMember(given, name);
        checkValue(name, value, schema);
        return { [field]: value };
      }),
    });
    return { primary: 'run', actions: { run: { title, members: parameters.length > 0 ? { input } : {}, command } } };
  },
});
