// The checks that need the Thing Models that a document links to.
import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../../errors';
import { getMember, isObject, type JsonObject, toArray } from '../../support/json';
import { formatPointer, valueAt } from '../../support/json-pointer';
import { isThingModel } from '../identity';
import type { Path } from '../layout';
import { composeModel } from '../model/compose';
import type { ModelOptions } from '../model/library';
import { Findings, quote } from '../normalise/findings';
import type { Finding } from '../thing';
import { affordancesOf, isPlaceholder, type Part, partsIn } from './parts';

/** Members in which a TD may differ from its model: its texts, and how it is reached. */
const FREE_TERMS = /^(titles?|descriptions?|forms|\$comment|@type|tm:.*)$/;

/** For a TD: that it implements the model that it names. For a model: that what it extends and contains can be had. */
export async function checkLinkedModels(document: JsonObject, options: ModelOptions): Promise<Finding[]> {
  const findings = new Findings();
  const isModel = isThingModel(document);
  const relations: unknown[] = isModel ? ['tm:extends', 'tm:submodel'] : ['type'];
  const links = partsIn({ source: document, path: [] }, 'links').filter(({ source }) => relations.includes(source.rel));
  const [first] = links;
  if (!first) return [];
  try {
    const followed = isModel ? links.map(({ source }) => source) : [{ ...first.source, rel: 'tm:extends' }];
    const model = await composeModel({ links: followed }, options);
    if (!isModel) compareAffordances(document, model, findings);
  } catch (error) {
    const path = links.length > 1 && isModel ? ['links'] : first.path;
    if (isModel) findings.error(path, messageOf(error));
    else findings.warn(path, `the TD was not compared with its model: ${messageOf(error)}`);
  }
  return findings.list;
}

function compareAffordances(document: JsonObject, model: JsonObject, findings: Findings): void {
  const optional = new Set(toArray(model['tm:optional']));
  for (const affordance of affordancesOf({ source: model, path: [] })) {
    const { path } = affordance;
    const own = valueAt(document, path);
    if (own !== undefined) compareTerms(affordance, own, findings);
    else if (!optional.has(formatPointer(path))) {
      findings.error(
        document[path[0] ?? ''] ? path.slice(0, 1) : [],
        `the Thing Model requires ${quote(path.join('/'))}, which this TD lacks`,
      );
    }
  }
}

/** `areNames` is true within a map, whose keys are names and not terms. */
function compareTerms({ source, path }: Part, own: unknown, findings: Findings, areNames = false): void {
  for (const [term, expected] of Object.entries(source)) {
    if (!areNames && FREE_TERMS.test(term)) continue;
    const at: Path = [...path, term];
    const actual = getMember(own, term);
    if (actual === undefined) {
      // What is left out is false by default.
      if (expected !== false) findings.error(path, `the Thing Model has ${quote(term)} here, which this TD lacks`);
    } else if (isObject(expected)) {
      compareTerms(
        { source: expected, path: at },
        actual,
        findings,
        !areNames && /^(properties|uriVariables)$/.test(term),
      );
    } else if (!isPlaceholder(JSON.stringify(expected)) && !isDeepStrictEqual(expected, actual)) {
      findings.error(at, `this differs from the Thing Model, which has ${JSON.stringify(expected).slice(0, 80)}`);
    }
  }
}
