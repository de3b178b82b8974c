// What makes a schema unfit to validate with. This takes the place of the meta-schema, which costs more to compile
// than hundreds of data schemas, and whose findings are hard to read.
import { isObject, toArray } from '../support/json';
import { JSON_TYPES } from '../support/json-types';
import type { DataSchema } from '../td/thing';
import { hasDuplicates } from './equality';
import { isPattern } from './patterns';
import { schemasIn, targetOf } from './structure';

type Test = (value: unknown) => boolean;

const isNumber: Test = (value) => Number.isFinite(value);
const isCount: Test = (value) => Number.isInteger(value) && (value as number) >= 0;
const isList = (value: unknown): value is unknown[] => Array.isArray(value) && value.length > 0;
const isType: Test = (name) => JSON_TYPES.includes(name as string);

const DEMANDS: [keywords: string[], test: Test, complaint: string][] = [
  [['type'], (type) => (isList(type) ? type.every(isType) : isType(type)), `is not one of ${JSON_TYPES.join(', ')}`],
  [['minimum', 'maximum'], isNumber, 'is not a number'],
  [
    ['exclusiveMinimum', 'exclusiveMaximum'],
    (bound) => isNumber(bound) || typeof bound === 'boolean',
    'is not a number',
  ],
  [['multipleOf'], (step) => isNumber(step) && (step as number) > 0, 'is not a number above 0'],
  [['minLength', 'maxLength', 'minItems', 'maxItems', 'minProperties', 'maxProperties'], isCount, 'is not a count'],
  [
    ['required'],
    (names) => Array.isArray(names) && names.every((name) => typeof name === 'string'),
    'is not a list of names',
  ],
  [['enum', 'oneOf', 'anyOf', 'allOf', 'prefixItems'], isList, 'is not a list with something in it'],
  [['enum'], (values) => !hasDuplicates(toArray(values)), 'lists a value twice'],
  [['properties', 'patternProperties', 'dependencies', 'dependentRequired'], isObject, 'is not an object'],
  [['pattern'], isPattern, 'is not a regular expression'],
  [
    ['patternProperties'],
    (map) => Object.keys(map as object).every(isPattern),
    'has a key that is not a regular expression',
  ],
];

/** What is wrong with a schema's own keywords, leaving the schemas within it aside. */
export function faultOf(schema: DataSchema, root: DataSchema): string | undefined {
  for (const [keywords, test, complaint] of DEMANDS) {
    const keyword = keywords.find((keyword) => schema[keyword] !== undefined && !test(schema[keyword]));
    if (keyword) return `"${keyword}": ${JSON.stringify(schema[keyword]).slice(0, 60)} ${complaint}`;
  }
  if (schema.$ref === undefined) return undefined;
  const reference = `"$ref": ${JSON.stringify(schema.$ref).slice(0, 100)}`;
  if (targetOf(schema.$ref, root) === undefined) return `${reference} leads nowhere`;
  return leadsToItself(schema, root) ? `${reference} leads only back to itself` : undefined;
}

/** Recursion must pass through a member or an item, or no check would ever end. */
function leadsToItself(start: DataSchema, root: DataSchema): boolean {
  const reached = new Set(schemasIn([targetOf(start.$ref, root)]));
  for (const schema of reached) {
    const inPlace = ['allOf', 'anyOf', 'oneOf', 'not', 'if', 'then', 'else'].flatMap((keyword) => schema[keyword]);
    for (const next of schemasIn([targetOf(schema.$ref, root), ...inPlace])) reached.add(next);
  }
  return reached.has(start);
}
