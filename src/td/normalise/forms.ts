import { limits } from '../../limits';
import { asText, getMember, isObject, toArray, type JsonObject } from '../../support/json';
import { variablesIn } from '../../support/uri-template';
import { refuse } from '../bounds';
import type { Path } from '../layout';
import type { AdditionalResponse, Form } from '../thing';
import { contentTypeOf, responseTypeOf, subprotocolOf } from './content-types';
import { quote } from './findings';
import { withFormDefaults } from './form-defaults';
import { readMapping } from './mapping';
import { asBoolean, asTexts, without } from './members';
import {
  impliedOps,
  isStream,
  leaningOf,
  listedOps,
  narrowOps,
  shareOps,
  type AccessFlags,
  type FormLevel,
} from './operations';
import type { NormaliseContext } from './reading';
import { weightOf } from './weight';
import { compact, interner } from './sharing';
import { currentTerms } from './terms';
import { inheritedTermsOf, withInherited } from './value-terms';

/** A form as the TD has it, or as a dialect without forms implies it. */
export interface FormSource {
  readonly source: unknown;
  readonly path: Path;
}

/** What a form takes from the affordance or Thing that it belongs to. */
interface FormOwner {
  readonly level: FormLevel;
  readonly source: JsonObject;
  readonly access?: AccessFlags;
}

/** The members that a `Form` has fields for. */
const READ_MEMBERS = new Set([
  ...['href', 'base', 'op', 'contentType', 'contentCoding', 'subprotocol', 'security', 'scopes', 'additionalResponses'],
  ...['uriVariables', 'properties', 'propertyNames', 'tw:pointer', 'tw:values', 'tw:variable'],
]);

const shareTerms = interner<JsonObject>();
const shareText = interner<string>();

export function formSourcesOf(holder: unknown, path: Path, member = 'forms'): FormSource[] {
  const forms = getMember(holder, member);
  if (toArray(forms).length > limits.formsPerThing) refuse(`the number of ${member}`, 'formsPerThing');
  return toArray(forms).map((source, index) => ({
    source,
    path: Array.isArray(forms) ? [...path, member, `${index}`] : [...path, member],
  }));
}

export function readForms(sources: readonly FormSource[], owner: FormOwner, reading: NormaliseContext): Form[] {
  reading.countForms(sources.length);
  const inherited = owner.level === 'thing' ? {} : inheritedTermsOf(owner.source, reading.expand);
  const drafts = sources.flatMap(({ source, path }) => {
    if (!isObject(source)) {
      reading.findings.error(path, 'the form is not an object');
      return [];
    }
    reading.countExpansion(weightOf(inherited));
    const own = withInherited(currentTerms(source, reading.expand), inherited);
    const variants = withFormDefaults(own, reading);
    reading.countForms(variants.length - 1);
    return variants.map((terms) => (typeof terms === 'string' ? { terms: own, path, fault: terms } : { terms, path }));
  });
  const alone = drafts.every(({ terms }) => isStream(subprotocolOf(terms)));
  const leanings = drafts.map(({ terms }) => leaningOf(terms));
  const siblings = { alone, paired: leanings.includes('read') && leanings.includes('write') };
  return drafts.map((draft) => readForm(draft, siblings, owner, reading));
}

interface Siblings {
  readonly alone: boolean;
  readonly paired: boolean;
}

interface Draft {
  readonly terms: JsonObject;
  readonly path: Path;
  readonly fault?: string;
}

function readForm(draft: Draft, siblings: Siblings, owner: FormOwner, reading: NormaliseContext): Form {
  const { terms, path } = draft;
  const { findings } = reading;
  const target =
    typeof terms.href === 'string'
      ? reading.hrefs.ofForm(
          withTemplates(terms.href, [terms, owner.source, reading.document]),
          [...path, 'href'],
          terms,
        )
      : { href: '', scheme: '', problem: 'the form has no href' };
  const variables = [...new Set(target.href.match(/\{[^{}]+\}/g)?.flatMap(variablesIn))];
  const ops = opsOf(draft, target.href, siblings, owner, reading);
  // The early drafts allowed `security` and `scopes` on an affordance.
  const inherited = owner.level === 'thing' ? {} : owner.source;
  const security = reading.security.read(terms.security ?? inherited.security, path);
  reading.countExpansion(weightOf(inherited.scopes));
  const mapping = readMapping(terms);
  const { variable, scale } = typeof mapping === 'object' ? mapping : {};
  const problem = [
    draft.fault,
    target.problem,
    ops.length === 0 && 'the form has no operation that applies here; check its "op"',
    security,
    typeof mapping === 'object' ? mapping.fault : mapping,
    owner.level === 'thing' &&
      scale &&
      `${scale.term} cannot be applied to a whole Thing; move it to each property's form`,
    variable !== undefined &&
      !variables.includes(variable) &&
      `the href has no variable ${quote(variable)} for tw:variable`,
  ].find((candidate) => typeof candidate === 'string');

  const subprotocol = subprotocolOf(terms);
  const readsLog = ops.length > 0 && ops.every((op) => op.endsWith('pastevents'));
  const fixedNames = owner.level === 'thing' ? (terms.propertyNames ?? terms.properties) : undefined;
  return {
    href: target.href,
    scheme: shareText(target.scheme),
    variables: compact(variables),
    ops: shareOps(ops),
    contentType: contentTypeOf(terms),
    responseContentType: responseTypeOf(terms.response, terms, reading.isDraft2),
    additionalResponses: additionalResponsesOf(draft, reading),
    contentCoding: asText(terms.contentCoding),
    // A log is fetched, even where its form repeats the subprotocol of the live stream.
    subprotocol: readsLog && isStream(subprotocol) ? undefined : subprotocol,
    security: typeof security === 'string' ? [] : security,
    scopes: asTexts(terms.scopes ?? inherited.scopes),
    terms: shareTerms(without(terms, READ_MEMBERS)),
    mapping: typeof mapping === 'string' ? undefined : mapping,
    propertyNames: Array.isArray(fixedNames) ? asTexts(fixedNames) : undefined,
    problem: problem && findings.error(path, problem),
  };
}

/** node-wot's CoAP server percent-encodes the templates in its hrefs. Only declared variables make one of it. */
function withTemplates(href: string, holders: readonly JsonObject[]): string {
  const isDeclared = (name: string): boolean => holders.some(({ uriVariables }) => getMember(uriVariables, name));
  return href.replace(/%7B((?:[\w.+*,:;&?/~-]|%(?!7[BD])[2-7][\dA-F]){1,512})%7D/gi, (encoded) => {
    const expression = decodeURIComponent(encoded);
    return variablesIn(expression).every(isDeclared) ? expression : encoded;
  });
}

function opsOf(
  draft: Draft,
  href: string,
  siblings: Siblings,
  { level, access }: FormOwner,
  reading: NormaliseContext,
): Form['ops'] {
  const { terms, path } = draft;
  const listed = listedOps(terms, level, path, reading.findings);
  const clues = { terms, href, subprotocol: subprotocolOf(terms), ...siblings, readOnly: access?.readOnly ?? false };
  const ops = listed ?? impliedOps(level, clues);
  return access ? narrowOps(ops, listed !== undefined, access) : ops;
}

function additionalResponsesOf({ terms, path }: Draft, reading: NormaliseContext): readonly AdditionalResponse[] {
  const sources = formSourcesOf(terms, path, 'additionalResponses');
  reading.countForms(sources.length);
  const responses = sources.flatMap(({ source, path: at }) =>
    isObject(source)
      ? {
          status: Number(source['htv:statusCodeValue']) || undefined,
          success: asBoolean(source.success) ?? false,
          contentType: responseTypeOf(source, terms, reading.isDraft2),
          schema: reading.schemas.read(source.schema, [...at, 'schema']),
        }
      : [],
  );
  return compact(responses);
}
