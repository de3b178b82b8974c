// A submodel's affordances join those of the Thing as `<instance>_<name>`, as in the self-contained TDs of TD 1.1.
import { limits } from '../../limits';
import { asText, getMember, isObject, toArray, type JsonObject } from '../../support/json';
import { formatPointer, parsePointer } from '../../support/json-pointer';
import { resolveUrl } from '../../support/url-reference';
import { refuse } from '../bounds';
import { CONTAINERS, DEFINITIONS as SCHEMA_DEFINITIONS } from '../layout';
import { union } from './merge';
import { mapTexts, type Position } from './texts';

const AFFORDANCES: readonly string[] = Object.values(CONTAINERS);
const DEFINITIONS = [...SCHEMA_DEFINITIONS, 'securityDefinitions'];
/** Members that hold the name of a definition. */
const NAMING = new Set(['schema', 'security', 'allOf', 'oneOf']);
/** Lets two instances of one submodel have different hrefs. */
const INSTANCE_PLACEHOLDER = '{{tw:instanceName}}';

/** `instanceName`, or else the submodel's title, made different from the names that are taken. */
export function instanceNameOf(link: JsonObject, submodel: JsonObject, taken: Set<string>): string {
  const title = asText(submodel.title)
    ?.slice(0, 200)
    .replace(/\{\{.*?\}\}|[^\p{L}\p{N}]/gu, '');
  const wanted = (asText(link.instanceName) || title || 'submodel').slice(0, 100);
  let name = wanted;
  for (let count = 2; taken.has(name); count++) name = `${wanted}${count}`;
  taken.add(name);
  return name;
}

function renamedPointer(pointer: string, instance: string): string {
  const [container = '', name, ...rest] = parsePointer(pointer);
  if (name === undefined || ![...AFFORDANCES, ...DEFINITIONS].includes(container)) return pointer;
  return formatPointer([container, `${instance}_${name}`, ...rest]);
}

/** Makes the submodel's references follow its affordances and definitions to their new names. */
function withNewNames(submodel: JsonObject, instance: string): JsonObject {
  const defines = (name: string): boolean => DEFINITIONS.some((map) => getMember(submodel[map], name) !== undefined);
  return mapTexts(submodel, (text, { term }: Position) => {
    if (term === 'tm:optional') return renamedPointer(text, instance);
    if (NAMING.has(term) && defines(text)) return `${instance}_${text}`;
    const [container, name = ''] = term === '$ref' ? parsePointer(text.replace(/^#/, '')) : [];
    if (container && getMember(getMember(submodel, container), name)) {
      return `#${renamedPointer(text.replace(/^#/, ''), instance)}`;
    }
    return text.replaceAll(INSTANCE_PLACEHOLDER, () => instance);
  });
}

/** What the submodel says for all of its affordances goes into each, where the Thing's own terms cannot override it. */
function standingAlone(affordance: unknown, name: string, instance: string, submodel: JsonObject): unknown {
  if (!isObject(affordance)) return affordance;
  const base = asText(submodel.base);
  const forms = toArray(affordance.forms).map((form) => {
    if (!isObject(form)) return form;
    const href = typeof form.href === 'string' ? resolveUrl(form.href, base) : form.href;
    return { ...(submodel.security !== undefined && { security: submodel.security }), ...form, href };
  });
  const variables = [submodel.uriVariables, affordance.uriVariables].filter(isObject);
  return {
    ...affordance,
    title: `${instance}: ${asText(affordance.title) ?? name}`,
    ...(isObject(affordance.titles) && { titles: mapTexts(affordance.titles, (title) => `${instance}: ${title}`) }),
    ...(forms.length > 0 && { forms }),
    ...(variables.length > 0 && { uriVariables: { ...variables[0], ...variables[1] } }),
  };
}

export function withSubmodel(model: JsonObject, original: JsonObject, instance: string): JsonObject {
  const submodel = withNewNames(original, instance);
  const combined = { ...model };
  for (const container of [...AFFORDANCES, ...DEFINITIONS]) {
    const members = submodel[container];
    if (!isObject(members)) continue;
    const isAffordance = AFFORDANCES.includes(container);
    const added = Object.entries(members).map(([name, member]): [string, unknown] => [
      `${instance}_${name}`,
      isAffordance ? standingAlone(member, name, instance, submodel) : member,
    ]);
    const all = [...added, ...Object.entries(isObject(model[container]) ? model[container] : {})];
    if (all.length > limits.affordancesPerThing) refuse('the number of affordances', 'affordancesPerThing');
    combined[container] = Object.fromEntries(all);
  }
  for (const term of ['@context', 'tm:optional']) {
    if (submodel[term] !== undefined) combined[term] = union(model[term], submodel[term]);
  }
  const declared = [submodel['tw:placeholders'], model['tw:placeholders']].filter(isObject);
  if (declared.length > 0) combined['tw:placeholders'] = { ...declared[0], ...declared[1] };
  return combined;
}
