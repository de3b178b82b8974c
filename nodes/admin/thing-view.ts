// A normalised Thing as the editor gets it. The editor never reads a TD itself.
import { protocols } from '../../src/bindings/protocols';
import { missingCompanion } from '../../src/consumer/forms';
import { affordancesOf, offersOf, protocolsOf, whyUnusable } from '../../src/consumer/offers';
import { formsOf } from '../../src/security/needs';
import { sleeps } from '../../src/td/device-terms';
import { descriptionIn, titleIn } from '../../src/td/language';
import type { Affordance, DataSchema, Form, Thing } from '../../src/td/thing';
import { credentialNeeds } from './credential-needs';
import { categoryOf, deviceFactsOf, textsOf } from './device-terms';
import { type SchemaViewContext, schemaView } from './schema-view';
import type { AffordanceView, MemberView, ThingView } from './view-model';

/** The variables that a user may fill: those in the hrefs, except API keys and the one that carries the value. */
function variablesOf(
  forms: readonly Form[],
  schemas: ReadonlyMap<string, DataSchema>,
  context: SchemaViewContext,
): MemberView[] {
  const names = forms.flatMap(({ variables, security, mapping }) => {
    const taken = [mapping?.variable, ...security.flat().map((scheme) => scheme.in === 'uri' && scheme.name)];
    return variables.filter((name) => !taken.includes(name));
  });
  return [...new Set(names)].map((name) => {
    return { name, required: false, schema: schemaView(schemas.get(name) ?? { type: 'string' }, context) };
  });
}

function schemaOf(affordance: Affordance): DataSchema | undefined {
  if (affordance.kind === 'action') return affordance.input;
  const schema = affordance.kind === 'property' ? affordance.schema : affordance.data;
  return schema && { '@type': affordance.types, unit: affordance.unit, ...schema };
}

function affordanceView(affordance: Affordance, context: SchemaViewContext, protocol: string): AffordanceView {
  const { thing, language } = context;
  const { kind, name, types, forms } = affordance;
  const offers = offersOf(thing, affordance, protocol);
  const schema = schemaOf(affordance);
  const output = kind === 'action' ? affordance.output : undefined;
  // The id in the href of a query or cancel form comes with the invocation.
  const starting = kind === 'action' ? forms.filter(({ ops }) => ops.includes('invokeaction')) : forms;
  return {
    kind,
    name,
    title: titleIn(affordance, language),
    description: descriptionIn(affordance, language),
    types,
    verbs: offers.map(({ verb }) => verb),
    polled: offers.some(({ polled }) => polled),
    unusable: offers.length > 0 ? undefined : whyUnusable(thing, affordance),
    schema: schema && schemaView(schema, context),
    output: output && schemaView(output, context),
    uriVariables: variablesOf(starting, affordance.uriVariables, context),
    addresses: [...new Set(forms.map(({ href }) => href))],
    category: categoryOf(thing, affordance),
  };
}

/** `protocol` is the field of a wot-thing. */
export function thingView(thing: Thing, language: string | undefined, protocol = 'auto'): ThingView {
  const context = { thing, language };
  const only = protocols().some(({ name }) => name === protocol) ? protocol : 'auto';
  const missing = new Set(formsOf(thing).flatMap((form) => missingCompanion([form])?.package ?? []));
  return {
    id: thing.id,
    title: titleIn(thing, language),
    description: descriptionIn(thing, language),
    types: thing.types,
    protocols: protocolsOf(thing),
    affordances: affordancesOf(thing).map((affordance) => affordanceView(affordance, context, only)),
    uriVariables: variablesOf(thing.forms, thing.uriVariables, context),
    credentials: credentialNeeds(thing),
    needsBase: formsOf(thing).some(({ scheme, href }) => scheme === '' && href !== ''),
    missingPackages: missing.size > 0 ? [...missing] : undefined,
    findings: thing.findings,
    ...deviceFactsOf(thing.document),
    skipped: textsOf(thing.document, 'tw:skipped'),
    sleeps: sleeps(thing.document) || undefined,
  };
}
