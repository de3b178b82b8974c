import { isObject } from '../../support/json';
import { formatPointer } from '../../support/json-pointer';
import type { Path } from '../layout';
import { type Findings, quote } from '../normalise/findings';
import { affordancesOf, isPlaceholder, type Part, partsIn, schemasOf } from './parts';

/** The syntax of BCP 47, without its registry. */
const LANGUAGE_TAG = /^([a-z]{2,3}|[ix](?=-))(-[a-z\d]{1,8}){0,20}$/i;

export function checkLanguages(root: Part, findings: Findings): void {
  const described = [root, ...affordancesOf(root), ...schemasOf(root), ...partsIn(root, 'securityDefinitions')];
  let first: { languages: string; path: Path } | undefined;
  for (const { source, path: holder } of described) {
    for (const term of ['titles', 'descriptions']) {
      if (!isObject(source[term])) continue;
      const path = [...holder, term];
      const tags = Object.keys(source[term]);
      for (const tag of tags.filter((tag) => !LANGUAGE_TAG.test(tag) && !isPlaceholder(tag))) {
        findings.error([...path, tag], `${quote(tag)} is not a language tag, such as en or de-AT`);
      }
      const languages = tags.sort().join(', ').toLowerCase();
      first ??= { languages, path };
      if (languages !== first.languages) {
        const other = `${quote(formatPointer(first.path))} has ${quote(first.languages)}`;
        findings.warn(path, `this has the languages ${quote(languages)}, while ${other}`);
      }
    }
  }
}
