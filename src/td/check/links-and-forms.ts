import { splitReference } from '../../support/url-reference';
import { isThingModel } from '../identity';
import type { Findings } from '../normalise/findings';
import { formsOf, type Part, partsIn } from './parts';

export function checkModelLinks(root: Part, findings: Findings): void {
  const [, ...further] = partsIn(root, 'links').filter(({ source }) => source.rel === 'type');
  for (const { path } of further) findings.error(path, 'a TD may have only one link with the relation "type"');
}

export function checkAdditionalResponses(root: Part, findings: Findings): void {
  for (const { source, path } of formsOf(root).flatMap(({ form }) => partsIn(form, 'additionalResponses'))) {
    if (source.success === undefined && source.contentType === undefined && source.schema === undefined) {
      findings.warn(path, 'this response has no "success", "contentType" or "schema", so it describes nothing');
    }
  }
}

/** For a TD that came from no URL. One finding is enough, since one `base` mends them all. */
export function checkRelativeHrefs(root: Part, findings: Findings): void {
  if (isThingModel(root.source) || ['base', 'form', 'formDefaults'].some((term) => root.source[term] !== undefined))
    return;
  const isRelative = (href: unknown): boolean => typeof href === 'string' && !splitReference(href).scheme;
  const relative = formsOf(root).find(({ form }) => isRelative(form.source.href));
  if (relative) findings.warn([...relative.form.path, 'href'], 'this href is relative, and the TD has no "base"');
}
