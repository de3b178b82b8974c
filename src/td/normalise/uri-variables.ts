import { getMember, isObject } from '../../support/json';
import type { DataSchema } from '../thing';
import type { FormSource } from './forms';
import type { NormaliseContext } from './reading';

export type UriVariables = ReadonlyMap<string, DataSchema>;

export const NO_VARIABLES: UriVariables = new Map();

/** The inherited variables, overridden by the `uriVariables` of each holder in turn. */
export function readUriVariables(
  inherited: UriVariables,
  holders: readonly FormSource[],
  reading: NormaliseContext,
): UriVariables {
  const own = holders.flatMap(({ source, path }) => {
    const variables = getMember(source, 'uriVariables');
    return Object.entries(isObject(variables) ? variables : {}).map(
      ([name, schema]) => [name, reading.schemas.read(schema, [...path, 'uriVariables', name]) ?? {}] as const,
    );
  });
  if (own.length === 0) return inherited;
  reading.countExpansion(inherited.size / 4);
  return new Map([...inherited, ...own]);
}
