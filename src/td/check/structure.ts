// What the W3C's JSON Schemas find, in plain sentences.
import type { ErrorObject } from 'ajv';
import { getMember, toArray } from '../../support/json';
import { parsePointer, valueAt } from '../../support/json-pointer';
import { describeTypes } from '../../support/json-types';
import { contextUrls } from '../context';
import { isThingModel } from '../identity';
import type { Path } from '../layout';
import { type Findings, quote } from '../normalise/findings';
import type { Part } from './parts';

const TD_CONTEXT = 'https://www.w3.org/2022/wot/td/v1.1';

/** For members whose pattern or format would tell the reader nothing. */
const SHAPES = new Map([
  ['id', 'a URI, such as urn:example:lamp'],
  ['created', 'a date and time, such as 2030-01-31T18:30:00Z'],
  ['modified', 'a date and time, such as 2030-01-31T18:30:00Z'],
  ['hreflang', 'a language tag, such as en or de-AT'],
  ['sizes', 'a size, such as 16x16'],
  ['tm:optional', 'a pointer to an affordance, such as /properties/status'],
]);

export function checkStructure({ source }: Part, findings: Findings): void {
  if (contextUrls(source).some((url) => url.includes('/wot-next/'))) {
    return findings.warn(['@context'], 'this is a draft of TD 2.0, so its structure is not checked against TD 1.1');
  }
  const { schemaErrors } = require('./w3c-schema') as typeof import('./w3c-schema');
  const errors = schemaErrors(source, isThingModel(source) ? 'tm' : 'td');
  if (!errors) return findings.warn([], 'checking the structure took too long, and was given up');
  const wrongTypes = new Set(errors.filter(({ keyword }) => keyword === 'type').map((error) => error.instancePath));
  for (const error of errors) {
    const followsFromAnother =
      error.propertyName !== undefined || (error.keyword !== 'type' && wrongTypes.has(error.instancePath));
    const path = parsePointer(error.instancePath);
    if (!followsFromAnother) findings.error(path, sentenceOf(error, path, valueAt(source, path)));
  }
}

function nameOf(path: Path): string {
  const [last, holder] = [path.at(-1), path.at(-2)];
  if (last === undefined) return 'the document';
  return /^\d+$/.test(last) && holder !== undefined ? `entry ${Number(last) + 1} of ${quote(holder)}` : quote(last);
}

function sentenceOf(error: ErrorObject, path: Path, value: unknown): string {
  const isVersion = path[0] === '@context' && (path.length === 1 || (path.length === 2 && path[1] === '0'));
  if (isVersion) return `"@context" must be ${TD_CONTEXT}, or an array that starts with it`;
  return `${nameOf(path)} ${complaintOf(error, path, value)}`;
}

function complaintOf({ keyword, params, parentSchema, message }: ErrorObject, path: Path, value: unknown): string {
  const given = typeof value === 'string' ? `, not ${quote(value)}` : '';
  switch (keyword) {
    case 'required':
      return `lacks the required member ${quote(String(params.missingProperty))}`;
    case 'type':
      return `must be ${describeTypes(params.type as string)}`;
    case 'enum':
      return `must be one of ${toArray(params.allowedValues).join(', ')}${given}`;
    case 'const':
      return `must be ${String(params.allowedValue)}${given}`;
    case 'minItems':
    case 'minProperties':
      return params.limit === 1 ? 'must not be empty' : `must have at least ${String(params.limit)} entries`;
    case 'minimum':
    case 'exclusiveMinimum':
      return `must be ${keyword === 'minimum' ? 'at least' : 'above'} ${String(params.limit)}`;
    case 'uniqueItems':
      return 'lists a value twice';
    case 'format':
    case 'pattern':
      return `must be ${path.map((step) => SHAPES.get(step)).findLast(Boolean) ?? `of the form ${String(params.format ?? params.pattern)}`}`;
    case 'propertyNames':
      return `has a placeholder in the name ${quote(String(params.propertyName))}, where only a value may have one`;
    case 'oneOf':
      return 'mixes members that exclude each other';
    case 'not':
      return exclusionOf(getMember(parentSchema, 'not'), value);
    default:
      return message ?? 'is not valid';
  }
}

function exclusionOf(excluded: unknown, value: unknown): string {
  const [member] = toArray(getMember(excluded, 'required')).map(String);
  if (member === 'rel') return `must not have the relation ${quote(String(getMember(value, member)))} here`;
  return member ? `must not have the member ${quote(member)}` : 'has a value that is not allowed here';
}
