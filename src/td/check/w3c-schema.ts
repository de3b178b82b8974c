// Validation by the W3C's JSON Schemas. This module is required at the first check.
import Ajv, { type ErrorObject, type SchemaValidateFunction, type ValidateFunction } from 'ajv';
import { fullFormats } from 'ajv-formats/dist/formats';
import { getMember, type JsonObject, toArray } from '../../support/json';
import { Watchdog } from '../../support/watchdog';

const SCHEMA_FILES = {
  td: 'wot-thing-description-types/schema/td-json-schema-validation.json',
  tm: 'wot-thing-model-types/schema/tm-json-schema-validation.json',
};
export type DocumentKind = keyof typeof SCHEMA_FILES;

/** In ms. Some patterns in the schemas backtrack, and Ajv gathers errors in quadratic time. */
const LONGEST_CHECK = 1_000;

/** Compiled schemas take a few MiB and are wanted only while someone has the editor open. */
const compiled = new Map<DocumentKind, WeakRef<ValidateFunction>>();

/** The ways in which a document breaks the schema, or undefined if finding out took too long. */
export function schemaErrors(document: JsonObject, kind: DocumentKind): ErrorObject[] | undefined {
  const validate = compiled.get(kind)?.deref() ?? compile(kind);
  const valid = new Watchdog(LONGEST_CHECK).run(() => validate(document));
  return valid === undefined ? undefined : (validate.errors ?? []);
}

function compile(kind: DocumentKind): ValidateFunction {
  const branches = new Map<unknown, ValidateFunction | undefined>();
  // Each branch is compiled alone, so its references must name the document.
  const schema = JSON.parse(JSON.stringify(require(SCHEMA_FILES[kind])), (key, value: unknown) => {
    if (key === 'oneOf' || key === 'anyOf')
      if (Array.isArray(value)) for (const branch of value) branches.set(branch, undefined);
    return key === '$ref' && typeof value === 'string' ? kind + value : value;
  }) as JsonObject;
  const ajv = new Ajv({
    meta: false,
    validateSchema: false,
    strict: false,
    allErrors: true,
    verbose: true,
    inlineRefs: false,
    logger: false,
    formats: fullFormats,
    code: { optimize: false },
  });
  for (const keyword of ['oneOf', 'anyOf']) {
    // The model schema drops every `required`, so the branches of its `oneOf`s no longer exclude each other.
    const validate = alternatives(kind === 'tm' ? 'anyOf' : keyword, branches);
    ajv.removeKeyword(keyword).addKeyword({ keyword, errors: true, validate });
  }
  // Ajv's own compares every pair, and trips over a member named valueOf.
  const isUnique = (_: unknown, items: unknown[]): boolean =>
    new Set(items.map((item) => JSON.stringify(item))).size === items.length;
  ajv
    .removeKeyword('uniqueItems')
    .addKeyword({ keyword: 'uniqueItems', type: 'array', errors: false, validate: isUnique });
  const validate = ajv.compile({ ...schema, $id: kind });
  for (const branch of branches.keys()) branches.set(branch, ajv.compile(branch as JsonObject));
  compiled.set(kind, new WeakRef(validate));
  return validate;
}

/** `oneOf` and `anyOf` that report only on the branch that the author meant, in place of every branch. */
function alternatives(keyword: string, validators: Map<unknown, ValidateFunction | undefined>): SchemaValidateFunction {
  const check: SchemaValidateFunction = (branches: unknown[], data: unknown, _parent, context) => {
    const failures = branches.flatMap((branch) => {
      const validate = validators.get(branch) as ValidateFunction;
      return validate(data, context) ? [] : [validate.errors ?? []];
    });
    const passes = branches.length - failures.length;
    if (passes === 1 || (passes > 1 && keyword === 'anyOf')) return true;
    const instancePath = context?.instancePath ?? '';
    check.errors = passes > 1 ? [{ keyword, instancePath, params: {} }] : errorsOfMeantBranch(failures, instancePath);
    return false;
  };
  return check;
}

function errorsOfMeantBranch(failures: ErrorObject[][], at: string): Partial<ErrorObject>[] {
  /** The branch is about another type, another security scheme or kind of link, or a placeholder. */
  const rulesOut = ({ keyword, instancePath, params }: ErrorObject): boolean =>
    instancePath === `${at}/scheme` ||
    (keyword === 'const' && (instancePath === `${at}/rel` || instancePath === `${at}/0`)) ||
    (instancePath === at && (keyword === 'type' || String(params.pattern).includes('[{]{2}')));
  const [closest] = failures.filter((errors) => !errors.some(rulesOut)).sort((a, b) => a.length - b.length);
  if (closest) return closest;
  const reasons = failures.flat().filter(rulesOut);
  const gather = (...names: string[]): unknown[] => [
    ...new Set(reasons.flatMap(({ params }) => names.flatMap((name) => toArray(getMember(params, name))))),
  ];
  const inner = reasons.find(({ keyword }) => keyword === 'enum' || keyword === 'const');
  return inner
    ? [
        {
          keyword: 'enum',
          instancePath: inner.instancePath,
          params: { allowedValues: gather('allowedValues', 'allowedValue') },
        },
      ]
    : [{ keyword: 'type', instancePath: at, params: { type: gather('type') } }];
}
