import { isObject, type JsonObject } from '../../support/json';

/** Where a text stands: under which member name, and in which object. An item has those of its array. */
export interface Position {
  readonly term: string;
  readonly holder: JsonObject;
  readonly inArray: boolean;
}

/** A copy of the object with each text replaced, and each member name too where `rename` is given. */
export function mapTexts(
  holder: JsonObject,
  replace: (text: string, position: Position) => unknown,
  rename = (name: string): string => name,
): JsonObject {
  const visit = (value: unknown, position: Position): unknown => {
    if (typeof value === 'string') return replace(value, position);
    if (Array.isArray(value)) return value.map((item) => visit(item, { ...position, inArray: true }));
    return isObject(value) ? mapTexts(value, replace, rename) : value;
  };
  return Object.fromEntries(
    Object.entries(holder).map(([term, value]) => [rename(term), visit(value, { term, holder, inArray: false })]),
  );
}
