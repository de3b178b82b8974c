// The parts of a document that the checks look at, each with its path. Whatever is malformed is passed over.
import { getMember, isObject, type JsonObject } from '../../support/json';
import { CONTAINERS, DEFINITIONS, type Path } from '../layout';

export interface Part {
  readonly source: JsonObject;
  readonly path: Path;
}

const SCHEMAS_OF_AFFORDANCE = ['input', 'output', 'data', 'dataResponse', 'subscription', 'cancellation'];
const NESTING = ['properties', 'oneOf', 'anyOf', 'allOf', ...DEFINITIONS];

function partAt({ source, path }: Part, term: string): Part[] {
  const member = getMember(source, term);
  return isObject(member) ? [{ source: member, path: [...path, term] }] : [];
}

/** The objects in the map or array that `term` holds. */
export function partsIn({ source, path }: Part, term: string): Part[] {
  const container = getMember(source, term);
  if (typeof container !== 'object' || container === null) return [];
  return Object.entries(container).flatMap(([key, member]) =>
    isObject(member) ? { source: member, path: [...path, term, key] } : [],
  );
}

export function affordancesOf(root: Part): Part[] {
  return Object.values(CONTAINERS).flatMap((container) => partsIn(root, container));
}

/** The schemas of what affordances exchange, without those nested in them. */
export function payloadSchemasOf(root: Part): Part[] {
  return affordancesOf(root).flatMap((affordance) =>
    affordance.path[0] === CONTAINERS.property
      ? affordance
      : SCHEMAS_OF_AFFORDANCE.flatMap((term) => partAt(affordance, term)),
  );
}

/** Every data schema, nested ones included. */
export function schemasOf(root: Part): Part[] {
  const variables = [root, ...affordancesOf(root)].flatMap((holder) => partsIn(holder, 'uriVariables'));
  const schemas = [...payloadSchemasOf(root), ...DEFINITIONS.flatMap((term) => partsIn(root, term)), ...variables];
  for (const schema of schemas) {
    const items = Array.isArray(schema.source.items) ? partsIn(schema, 'items') : partAt(schema, 'items');
    for (const inner of [...NESTING.flatMap((term) => partsIn(schema, term)), ...items]) schemas.push(inner);
  }
  return schemas;
}

/** Each form with the Thing or affordance that holds it. */
export function formsOf(root: Part): { form: Part; holder: Part }[] {
  return [root, ...affordancesOf(root)].flatMap((holder) => partsIn(holder, 'forms').map((form) => ({ form, holder })));
}

export function isPlaceholder(value: unknown): boolean {
  return typeof value === 'string' && value.includes('{{');
}
