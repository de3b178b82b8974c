// The only module that uses Ajv. It is required at the first check, never at start.
import Ajv, { _, type JSONType, type ValidateFunction } from 'ajv';
import { isMissing, type JsonObject } from '../support/json';
import { hasDuplicates, isSameValue } from './equality';
import { formatTest } from './formats';
import { compilePattern } from './patterns';

export interface Compiled {
  readonly validate: ValidateFunction;
  /** The sum of the weights of its patterns. */
  readonly patternWeight: number;
}

/** Binary fractions make 21.7 / 0.1 miss a whole number, the more so where a device keeps 32-bit floats. */
function isMultiple(value: number, step: number): boolean {
  if (Number.isInteger(step)) return value % step === 0;
  const nearest = Math.round(value / step) * step;
  return (
    Math.abs(value - nearest) <= step * 1e-9 + Math.abs(value) * 4 * Number.EPSILON || Math.fround(nearest) === value
  );
}

function amongTest(values: unknown[], extraMembers: boolean): (value: unknown) => boolean {
  const scalars = new Set(values);
  const compounds = values.filter((value) => typeof value === 'object');
  return (value) =>
    typeof value === 'object'
      ? compounds.some((expected) => isSameValue(expected, value, extraMembers))
      : scalars.has(value);
}

/** Keywords of our own, most in place of Ajv's: the type that each applies to, and how its test is made. */
const KEYWORDS: [keyword: string, type: JSONType[], makeTest: (argument: never) => (value: never) => boolean][] = [
  ['enum', [], (values: unknown[]) => amongTest(values, false)],
  ['enumWithExtras', [], (values: unknown[]) => amongTest(values, true)],
  ['isBuffer', [], () => (value: unknown) => Buffer.isBuffer(value)],
  ['isMissing', [], () => isMissing],
  ['lacksItem', ['array'], () => () => false],
  ['multipleOf', ['number'], (step: number) => (value: number) => isMultiple(value, step)],
  ['format', ['string'], formatTest],
  ['uniqueItems', ['array'], () => (items: unknown[]) => !hasDuplicates(items)],
];

/** An Ajv instance keeps everything that it compiled, so it is replaced after this many schemas. */
const COMPILATIONS_PER_AJV = 20;
let current: { ajv: Ajv; compilations: number } | undefined;

/** RE2 takes time to compile, which cannot be interrupted. Past this, the patterns of a schema are left to a watchdog. */
const MOST_RE2_WEIGHT = 20_000;
/** The pattern weight of the schema that is being compiled. */
let re2Weight = 0;
let backtracks = false;

function createAjv(): Ajv {
  const regExp = (source: string): ReturnType<typeof compilePattern> => {
    const pattern = compilePattern(source, re2Weight < MOST_RE2_WEIGHT);
    if (pattern.weight === Infinity) backtracks = true;
    else re2Weight += pattern.weight;
    return pattern;
  };
  const ajv = new Ajv({
    meta: false,
    validateSchema: false,
    addUsedSchema: false,
    strict: false,
    strictNumbers: true,
    ownProperties: true,
    inlineRefs: false,
    loopRequired: 20,
    messages: false,
    verbose: true,
    logger: false,
    code: { optimize: false, regExp: Object.assign(regExp, { code: 'compilePattern' }) },
  });
  for (const [keyword, type, makeTest] of KEYWORDS) {
    ajv.removeKeyword(keyword).addKeyword({
      keyword,
      type,
      code: (context) => {
        const test = context.gen.scopeValue('func', { ref: makeTest(context.schema as never) });
        context.pass(_`${test}(${context.data})`);
      },
    });
  }
  return ajv;
}

export function compile(schema: JsonObject): Compiled {
  if (!current || current.compilations === COMPILATIONS_PER_AJV) current = { ajv: createAjv(), compilations: 0 };
  current.compilations++;
  re2Weight = 0;
  backtracks = false;
  const validate = current.ajv.compile(schema);
  return { validate, patternWeight: backtracks ? Infinity : re2Weight };
}
