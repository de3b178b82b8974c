// What properties, actions and events have in common: their forms and variables, wherever the dialect keeps them.
import { asText, isObject, type JsonObject } from '../../support/json';
import type { AffordanceEntry } from '../layout';
import type { Affordance, Described, Form } from '../thing';
import { defaultFormsOf } from './default-forms';
import { formSourcesOf, readForms, type FormSource } from './forms';
import { describe } from './members';
import { withObserving, type AccessFlags } from './operations';
import type { NormaliseContext } from './reading';
import { compact } from './sharing';
import { readUriVariables, type UriVariables } from './uri-variables';
import { asEventLog, legacyFormsOf, type WebThing } from './webthings';

/** What affordances take from their Thing. */
export interface ThingDefaults {
  readonly reading: NormaliseContext;
  readonly uriVariables: UriVariables;
  readonly webThing: WebThing | undefined;
}

export type CommonMembers = Described &
  Pick<Affordance, 'name' | 'forms' | 'uriVariables' | 'problem' | 'byName' | 'supersededBy'>;

export interface PropertyHints extends AccessFlags {
  readonly observable: boolean | undefined;
}

function formSourcesFor(entry: AffordanceEntry, { reading, webThing }: ThingDefaults): FormSource[] {
  const { kind, source, path } = entry;
  const own = formSourcesOf(source, path);
  if (own.length > 0) return kind === 'event' && webThing?.socket.event.length ? own.map(asEventLog) : own;
  // The early drafts wrote `form` or `link`.
  const older = [
    ...formSourcesOf(source, path, 'form'),
    ...formSourcesOf(source, path, 'link'),
    ...legacyFormsOf(entry),
  ];
  return older.length === 0 && reading.isFromModel ? defaultFormsOf(entry, reading.hrefs.givenBase) : older;
}

/** A WebThing's socket serves the affordances that have no other way to push. */
function socketFormsFor(
  { kind }: AffordanceEntry,
  forms: readonly Form[],
  { reading, webThing }: ThingDefaults,
): Form[] {
  if (!webThing || kind === 'action') return [];
  const op = kind === 'property' ? 'observeproperty' : 'subscribeevent';
  if (forms.some((form) => form.ops.includes(op))) return [];
  return readForms(webThing.socket[kind], { level: kind, source: {} }, reading);
}

function problemOf(
  { kind, source, path }: AffordanceEntry,
  forms: readonly Form[],
  reading: NormaliseContext,
): string | undefined {
  const starting = forms.filter((form) => form.problem ?? form.ops.some((op) => !op.startsWith('un')));
  if (starting.some((form) => !form.problem)) return undefined;
  if (starting[0]) return starting[0].problem;
  const { findings } = reading;
  if (!isObject(source)) return findings.error(path, 'the affordance is not an object');
  if (forms.length > 0) return findings.error(path, 'its forms only end subscriptions; none starts one');
  // A constant needs no form to be read.
  if (kind === 'property' && source.const !== undefined) return undefined;
  return findings.error(
    path,
    reading.isFromModel
      ? "the Thing Model gives it no forms; set the Thing's base to the device's HTTP, CoAP or MQTT URL"
      : 'it has no forms, so the TD does not say how to reach it',
  );
}

/** `annotated` has the title and types: for a property, that is its schema with references inlined. */
export function readInteraction(
  entry: AffordanceEntry,
  annotated: JsonObject,
  surroundings: ThingDefaults,
  hints?: PropertyHints,
): CommonMembers {
  const { reading } = surroundings;
  const { kind, name, path } = entry;
  const source = isObject(entry.source) ? entry.source : {};
  const sources = formSourcesFor(entry, surroundings);
  const log = { source: source.eventLog, path: [...path, 'eventLog'] };
  const logSources = kind === 'action' ? [] : formSourcesOf(log.source, log.path);

  const own = readForms(sources, { level: kind, source, access: hints }, reading);
  const live = hints ? withObserving(own, hints.observable) : own;
  const forms = compact([
    ...live,
    ...(hints?.writeOnly ? [] : socketFormsFor(entry, live, surroundings)),
    ...readForms(logSources, { level: 'log', source }, reading),
  ]);
  const supersededBy = asText(source['tw:supersededBy']);
  return {
    name,
    ...describe(annotated, asText(annotated.title) || asText(annotated.label) || name),
    forms,
    uriVariables: readUriVariables(surroundings.uriVariables, [...sources, ...logSources, log, entry], reading),
    problem: problemOf(entry, forms, reading),
    ...(source['tw:byName'] === true && { byName: true }),
    ...(supersededBy !== undefined && { supersededBy }),
  };
}
