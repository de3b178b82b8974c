import { asText, getMember, isObject, toArray } from '../../support/json';
import { variablesIn } from '../../support/uri-template';
import { isThingModel } from '../identity';
import { type Findings, quote } from '../normalise/findings';
import { affordancesOf, formsOf, isPlaceholder, type Part, partsIn } from './parts';

export function checkSecurityNames(root: Part, findings: Findings): void {
  const definitions = root.source.securityDefinitions;
  // A model may leave the definitions to another model, or to the TD.
  if (!isObject(definitions) || isThingModel(root.source)) return;
  const check = ({ source, path }: Part, term: string): void => {
    toArray(source[term]).forEach((name, index) => {
      if (typeof name !== 'string' || Object.hasOwn(definitions, name)) return;
      const at = Array.isArray(source[term]) ? [...path, term, String(index)] : [...path, term];
      findings.error(at, `the security scheme ${quote(name)} is not among the securityDefinitions`);
    });
  };
  for (const user of [root, ...formsOf(root).map(({ form }) => form)]) check(user, 'security');
  for (const combo of partsIn(root, 'securityDefinitions')) for (const term of ['oneOf', 'allOf']) check(combo, term);
}

/** An API key that travels in the URI needs a template variable of its own. */
export function checkUriKeys(root: Part, findings: Findings): void {
  const keys = partsIn(root, 'securityDefinitions').filter(
    ({ source }) => source.scheme === 'apikey' && source.in === 'uri',
  );
  if (keys.length === 0) return;
  const templates = [root.source.base, ...formsOf(root).map(({ form }) => form.source.href)].flatMap(
    (url) => asText(url) ?? [],
  );
  const used = new Set(templates.flatMap((template) => template.match(/\{[^{}]*\}/g) ?? []).flatMap(variablesIn));
  const mayBeUsedLater = isThingModel(root.source) || templates.length === 0;
  const declared = [root, ...affordancesOf(root)].flatMap((holder) => partsIn(holder, 'uriVariables'));
  const variables = new Map(declared.map(({ path }) => [path.at(-1), path]));
  for (const { source, path } of keys) {
    const name = asText(getMember(source, 'name'));
    const clash = variables.get(name);
    if (name === undefined) findings.error(path, 'an API key in the URI needs a "name" for its template variable');
    else if (clash) findings.error(clash, `the URI variable ${quote(name)} has the name of an API key`);
    else if (!used.has(name) && !mayBeUsedLater && !isPlaceholder(name)) {
      findings.error([...path, 'name'], `no href has a variable ${quote(name)} to carry this API key`);
    }
  }
}
