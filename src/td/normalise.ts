import { amendAffordance } from '../api/hooks';
import { WotError } from '../errors';
import { limits } from '../limits';
import { asText, isObject, toArray, type JsonObject } from '../support/json';
import { joinReference, splitReference, withoutUserinfo } from '../support/url-reference';
import { budget, measure, refuse } from './bounds';
import { contextUrls, expanderFor } from './context';
import { declaredIdOf, isThingDescription, isThingModel, madeId, thingIdOf, titleOf } from './identity';
import { affordanceEntries, CONTAINERS, type AffordanceEntry } from './layout';
import { readAction, readEvent, readProperty } from './normalise/affordances';
import { DEFAULT_FORMS } from './normalise/default-forms';
import { Findings, quote } from './normalise/findings';
import { formSourcesOf, readForms } from './normalise/forms';
import { Hrefs } from './normalise/hrefs';
import type { ThingDefaults } from './normalise/interaction';
import { describe } from './normalise/members';
import type { NormaliseContext } from './normalise/reading';
import { Schemas } from './normalise/schemas';
import { SecurityReader } from './normalise/security';
import { compact } from './normalise/sharing';
import { NO_VARIABLES, readUriVariables } from './normalise/uri-variables';
import { faultOfThing } from './normalise/value-terms';
import { readWebThing } from './normalise/webthings';
import { encodingWarningFor } from './text';
import type { Affordance, Link, Thing } from './thing';

interface NormaliseOptions {
  /** Where the TD came from. */
  readonly url?: string | undefined;
  /** The `base` field of a wot-thing. */
  readonly base?: string | undefined;
}

const NO_AFFORDANCES: ReadonlyMap<string, never> = new Map<string, never>();

/** Throws `invalid-td` only for what is no TD at all or over a limit. Any other fault costs only the part that has it. */
export function normalise(document: JsonObject, options: NormaliseOptions = {}): Thing {
  measure(document);
  if (!isThingDescription(document)) {
    throw new WotError('invalid-td', 'this is not a Thing Description: it has neither the TD @context nor any forms');
  }
  const entries = affordanceEntries(document);
  if (entries.length > limits.affordancesPerThing) refuse('the number of affordances', 'affordancesPerThing');

  const reading = startReading(document, options);
  const webThing = readWebThing(document, entries);
  const thingForms = [...formSourcesOf(document, []), ...(webThing?.forms ?? [])];
  const log = { source: document.eventLog, path: ['eventLog'] };
  const logForms = formSourcesOf(log.source, log.path);
  // What a Thing-level form declares for itself is not for the affordances.
  const declared = readUriVariables(NO_VARIABLES, [{ source: document, path: [] }], reading);
  const surroundings = { reading, webThing, uriVariables: declared };
  const { title, titles, description, descriptions, types } = describe(document, titleOf(document));

  return {
    id: idOf(document, options),
    declaredId: declaredIdOf(document),
    url: options.url && joinReference(withoutUserinfo(splitReference(options.url))),
    title,
    titles,
    description,
    descriptions,
    types,
    properties: readAll('property', entries, readProperty, surroundings),
    actions: readAll('action', entries, readAction, surroundings),
    events: readAll('event', entries, readEvent, surroundings),
    forms: compact([
      ...readForms(thingForms, { level: 'thing', source: document }, reading),
      ...readForms(logForms, { level: 'logs', source: {} }, reading),
    ]),
    uriVariables: readUriVariables(declared, [...thingForms, log, ...logForms], reading),
    links: readLinks(reading),
    expand: reading.expand,
    findings: compact(reading.findings.list),
    document,
  };
}

function startReading(document: JsonObject, options: NormaliseOptions): NormaliseContext {
  const findings = new Findings();
  const doubt = encodingWarningFor(document);
  if (doubt !== undefined) findings.warn([], doubt);
  const countExpansion = budget('what the references of the TD expand to', 'refExpansion');
  const hrefs = new Hrefs(document, options, findings, countExpansion);
  const expand = expanderFor(document);
  return {
    document,
    isFromModel: document[DEFAULT_FORMS] === true || isThingModel(document),
    isDraft2: contextUrls(document).some((url) => /\/wot-next\/|\/td\/v2/.test(url)),
    expand,
    valueFault: faultOfThing(document, expand),
    findings,
    hrefs,
    schemas: new Schemas(document, findings, countExpansion),
    security: new SecurityReader(document, hrefs, findings),
    countExpansion,
    countForms: budget('the number of forms, responses and links', 'formsPerThing'),
  };
}

/** One TD without an id, pointed at two devices by `base`, is two Things. */
function idOf(document: JsonObject, { url, base }: NormaliseOptions): string {
  const id = thingIdOf(document, url);
  return declaredIdOf(document) === undefined && base?.trim() ? madeId([id, base.trim()]) : id;
}

function readAll<Read extends Affordance>(
  kind: Read['kind'],
  entries: readonly AffordanceEntry[],
  read: (entry: AffordanceEntry, surroundings: ThingDefaults) => Read,
  surroundings: ThingDefaults,
): ReadonlyMap<string, Read> {
  const { document, findings } = surroundings.reading;
  const container = CONTAINERS[kind];
  if (typeof (document[container] ?? {}) !== 'object') findings.error([container], `"${container}" is not an object`);
  const affordances = new Map<string, Read>();
  for (const entry of entries.filter((candidate) => candidate.kind === kind)) {
    if (affordances.has(entry.name)) findings.error(entry.path, `the name ${quote(entry.name)} is taken already`);
    else affordances.set(entry.name, read(amended(entry, surroundings.reading), surroundings));
  }
  return affordances.size > 0 ? affordances : NO_AFFORDANCES;
}

/** With the corrections of the integrations. */
function amended(entry: AffordanceEntry, { document, hrefs }: NormaliseContext): AffordanceEntry {
  if (!isObject(entry.source)) return entry;
  const source = amendAffordance(entry.source, { kind: entry.kind, document, resolve: (href) => hrefs.ofLink(href) });
  return source === entry.source ? entry : { ...entry, source };
}

function readLinks({ document, hrefs, countForms }: NormaliseContext): readonly Link[] {
  const sources = toArray(document.links).filter(isObject);
  countForms(sources.length);
  const links = sources.flatMap(({ href, rel, type, mediaType }) =>
    typeof href === 'string' ? { href: hrefs.ofLink(href), rel: asText(rel), type: asText(type ?? mediaType) } : [],
  );
  return compact(links);
}
