import { toArray } from '../support/json';
import { JSON_TYPES } from '../support/json-types';
import type { DataSchema } from '../td/thing';
import { constantOf } from './enumerations';
import { numberTypeOf } from './number-types';
import { branchesOf, partsOf } from './structure';

/** The JSON types that a schema allows besides its listed values. `number` includes `integer`. */
export function openTypesOf(
  schema: DataSchema,
  root: DataSchema,
  known = new Map<DataSchema, readonly string[]>(),
): readonly string[] {
  const before = known.get(schema);
  if (before) return before;
  // A schema that leads back to itself adds nothing on the second visit.
  known.set(schema, []);
  const typesOfBranch = (branch: DataSchema): readonly string[] =>
    constantOf(branch) === undefined ? openTypesOf(branch, root, known) : [];
  let types = JSON_TYPES;
  for (const part of partsOf(schema, root)) {
    const branches = branchesOf(part);
    const own = ownTypesOf(part);
    const ofBranches = new Set(branches.length > 0 ? branches.flatMap(typesOfBranch) : JSON_TYPES);
    types = types.filter((type) => own.includes(type) && ofBranches.has(type));
  }
  known.set(schema, types);
  return types;
}

function ownTypesOf(schema: DataSchema): readonly string[] {
  if (Array.isArray(schema.enum) || schema.const !== undefined) return [];
  const types = toArray(schema.type).flatMap((name) => {
    if (name === 'number' || numberTypeOf(name)) return ['number', 'integer'];
    return JSON_TYPES.filter((type) => type === name);
  });
  if (types.length === 0) return JSON_TYPES;
  return schema.nullable === true ? [...types, 'null'] : types;
}
