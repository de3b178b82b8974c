// What can be told about a document without normalising it.
import { createHash } from 'node:crypto';
import { originOf, tryParseAddress } from '../support/address';
import { asText, getMember, isObject, toArray, type JsonObject } from '../support/json';
import { resolveUrl } from '../support/url-reference';
import { contextUrls, hasWebThingsContext } from './context';
import { affordanceEntries, type AffordanceEntry } from './layout';

const TD_CONTEXT = /w3\.org\/(\d+\/wot\/td|ns\/(wot-next\/)?td)|w3c\.github\.io\/wot\/w3c-wot-td/;
/** Members by which two forms with one href reach different devices. */
export const ADDRESS_TERM = /^(base|form|connection)$|:(topic|filter|unitID|address|offset)$/i;
const MADE_ID = 'urn:thingwire:thing:';
const MAX_FORMS = 16;
const CONVENTIONAL_SEGMENT = /^(propert(y|ies)|actions?|events?|observ(e|able)|writeproperty)$/;

export function isThingModel(document: unknown): boolean {
  const types = toArray(getMember(document, '@type'));
  if (types.some((type) => asText(type)?.match(/[:#]ThingModel$/))) return true;
  // Drafts had no prefix, and tools of that time left the type in the TDs that they made.
  return types.includes('ThingModel') && getMember(document, 'securityDefinitions') === undefined;
}

/** True for a Thing Model too, and for a TD with faults. */
export function isThingDescription(value: unknown): value is JsonObject {
  if (!isObject(value) || Array.isArray(value.members)) return false;
  if (isThingModel(value) || isObject(value.securityDefinitions)) return true;
  if (contextUrls(value).some((url) => TD_CONTEXT.test(url)) || hasWebThingsContext(value)) return true;
  const titled = typeof value.title === 'string';
  if (titled && (value.forms !== undefined || toArray(value['@type']).includes('ThingLink'))) return true;
  return affordanceEntries(value).some(
    ({ source }) => isObject(source) && (source.forms ?? source.links ?? asText(source.href)) !== undefined,
  );
}

function nonBlank(value: unknown): string | undefined {
  // YAML reads `title: 42` as a number.
  const text = typeof value === 'number' ? String(value) : asText(value);
  return text?.trim() ? text : undefined;
}

export function declaredIdOf(document: JsonObject): string | undefined {
  return nonBlank(document.id) ?? nonBlank(document['@id']);
}

export function titleOf(document: JsonObject): string {
  const translated = isObject(document.titles) ? (document.titles.en ?? Object.values(document.titles)[0]) : undefined;
  const titles = [document.title, document.name, translated, declaredIdOf(document)];
  return titles.map(nonBlank).find(Boolean) ?? 'Untitled Thing';
}

/**
 * The TD's own id, or one made from its title and the places that its forms lead to. Where the TD was found counts
 * only as far as the forms depend on it, so two sources agree on one device and two devices of one model differ.
 */
export function thingIdOf(document: JsonObject, url?: string): string {
  return declaredIdOf(document) ?? madeId([titleOf(document), ...placesOf(document, url)]);
}

export function madeId(parts: readonly string[]): string {
  const hash = createHash('sha256');
  for (const part of parts) hash.update(`${part}\n`);
  return MADE_ID + hash.digest('hex').slice(0, 32);
}

export function isMadeId(id: string): boolean {
  return id.startsWith(MADE_ID);
}

function placesOf(document: JsonObject, url: string | undefined): string[] {
  const defaults = [document.form, document.formDefaults, document.connection].filter(isObject);
  const definitions = [document.formDefinitions, document.connectionDefinitions].filter(isObject);
  const [base = '', ...otherBases] = [document, ...defaults, ...definitions.flatMap((map) => Object.values(map))]
    .flatMap((holder) => asText(getMember(holder, 'base')) ?? [])
    .map(shorten);
  const home = resolveUrl(base, url && shorten(url));
  const places = affordanceEntries(document).flatMap((entry) => placesOfAffordance(entry, home));
  if (places.length === 0) places.push(canonical(home));
  return [...new Set([...places, ...otherBases])].sort();
}

/** Without the affordance's own name, so that the id outlasts firmware that adds an affordance beside the others. */
function placesOfAffordance({ name, source }: AffordanceEntry, base: string): string[] {
  const ownNames = [name, encodeURIComponent(name.replace(/\p{Surrogate}/gu, ''))].map((own) => own.toLowerCase());
  const stem = (path: string): string =>
    path
      .split('/')
      .filter((segment) => !ownNames.includes(segment.toLowerCase()) && !CONVENTIONAL_SEGMENT.test(segment))
      .join('/');
  const forms = toArray(getMember(source, 'forms') ?? getMember(source, 'links') ?? source).filter(isObject);
  return forms.slice(0, MAX_FORMS).map((form) => {
    const terms = Object.keys(form).filter((term) => ADDRESS_TERM.test(term));
    const address = canonical(resolveUrl(asText(form.href) ?? '', base), stem);
    return [address, ...terms.sort().map((term) => stem(JSON.stringify(form[term] ?? '').replaceAll('"', '')))].join(
      ' ',
    );
  });
}

function canonical(url: string, stem = (path: string): string => path): string {
  const address = tryParseAddress(url);
  return address ? originOf(address) + stem(address.path) + address.query : stem(url);
}

/** Shortened, since a base is repeated for each form. */
function shorten(url: string): string {
  return url.slice(0, 1024);
}
