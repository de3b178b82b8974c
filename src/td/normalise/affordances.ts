import { asText, getMember, isObject, toArray, type JsonObject } from '../../support/json';
import { valueAt, withValueAt } from '../../support/json-pointer';
import { CONTAINERS, type AffordanceEntry } from '../layout';
import type { Action, DataSchema, Event, Form, Operation, Property } from '../thing';
import { readInteraction, type CommonMembers, type PropertyHints, type ThingDefaults } from './interaction';
import { asBoolean, without } from './members';
import { withoutGuessedType } from './opcua';
import type { NormaliseContext } from './reading';
import { weightOf } from './weight';
import { schemaPartOf } from './schemas';
import { holdsNumbers } from './scale';
import { faultOutsideForms } from './value-terms';
import { legacyFormsOf } from './webthings';

const DATA_TYPES = new Set<unknown>(['boolean', 'integer', 'number', 'string', 'object', 'array']);

/** On an action or event, these are about the affordance even where schema keywords stand beside them. */
const OWN_TERMS = new Set([
  ...['@type', 'name', 'label', 'title', 'titles', 'description', 'descriptions'],
  ...['safe', 'idempotent', 'synchronous', 'output', 'status'],
]);

/** What a property says of itself, and not of its values. */
const PERSONAL_TERMS = ['title', 'titles', 'description', 'descriptions', 'readOnly', 'writeOnly', 'observable'];

function sourceOf(entry: AffordanceEntry): JsonObject {
  return isObject(entry.source) ? entry.source : {};
}

function offers({ forms }: CommonMembers, op: Operation): boolean {
  return forms.some((form) => form.ops.includes(op));
}

/** The schema under the first of these names that the affordance has; the later ones are those of early drafts. */
function schemaUnder(
  entry: AffordanceEntry,
  { schemas }: NormaliseContext,
  ...names: string[]
): DataSchema | undefined {
  const source = sourceOf(entry);
  const name = names.find((candidate) => source[candidate] !== undefined);
  return name === undefined ? undefined : schemas.read(source[name], [...entry.path, name]);
}

/** Some authors, and all legacy WebThings, write the keywords of the data on the event or action itself. */
function schemaInPlace(entry: AffordanceEntry, { schemas }: NormaliseContext): DataSchema | undefined {
  const source = sourceOf(entry);
  const hasKeywords = DATA_TYPES.has(source.type) || (source.enum ?? source.oneOf ?? source.$ref) !== undefined;
  return hasKeywords ? schemas.read(without(schemaPartOf(source), OWN_TERMS), entry.path) : undefined;
}

/** A set point that refers to a sensor takes its range, and is neither read-only nor called the same for that. */
function writtenSchemaOf(entry: AffordanceEntry, { schemas }: NormaliseContext): DataSchema {
  const source = sourceOf(entry);
  const schema = schemas.read(schemaPartOf(source), entry.path) ?? {};
  const target =
    typeof source.$ref === 'string'
      ? schemas.references.find(source.$ref, entry.path, entry.path)
      : schemas.references.findById(source, entry.path, entry.path);
  if (target?.length !== 2 || target[0] !== CONTAINERS.property) return schema;
  return without(schema, new Set(PERSONAL_TERMS.filter((term) => source[term] === undefined)));
}

function propertySchemaOf(entry: AffordanceEntry, reading: NormaliseContext): DataSchema {
  const { document, schemas } = reading;
  const own = withoutGuessedType(writtenSchemaOf(entry, reading), sourceOf(entry));
  if ((own.type ?? own.oneOf ?? own.enum ?? own.const) !== undefined) return own;
  const [thingDefault] = reading.isDraft2 ? toArray(document.schemaDefaults ?? document.schema) : [];
  reading.countExpansion(weightOf(thingDefault));
  const below = schemaUnder(entry, reading, 'schema', 'outputData') ?? schemas.read(thingDefault, ['schemaDefaults']);
  return below ? { ...below, ...own } : own;
}

function hintsOf(schema: DataSchema, entry: AffordanceEntry, { findings }: NormaliseContext): PropertyHints {
  const readOnly = asBoolean(schema.readOnly) ?? asBoolean(schema.writable ?? schema.writeable) === false;
  const writeOnly = asBoolean(schema.writeOnly) ?? false;
  const observable = asBoolean(schema.observable);
  if (!readOnly || !writeOnly) return { readOnly, writeOnly, observable };
  findings.warn(entry.path, 'the property is both readOnly and writeOnly, so both are ignored');
  return { readOnly: false, writeOnly: false, observable };
}

/** Refuses the forms whose value would be wrong, given what the rest of the TD says of it. */
function withValueFaults(
  interaction: CommonMembers,
  entry: AffordanceEntry,
  schemas: readonly (DataSchema | undefined)[],
  { valueFault, expand, findings }: NormaliseContext,
): CommonMembers {
  const shared = valueFault ?? faultOutsideForms(sourceOf(entry), schemas, expand);
  const faultOf = ({ mapping }: Form): string | undefined =>
    shared ??
    (mapping?.scale && !schemas.some(holdsNumbers)
      ? `${mapping.scale.term} applies to a number or an array of numbers, and the schema describes neither`
      : undefined);
  if (!interaction.forms.some(faultOf)) return interaction;
  const forms = interaction.forms.map((form) => {
    const fault = faultOf(form);
    return fault ? { ...form, mapping: { fault }, problem: findings.error(entry.path, fault) } : form;
  });
  return { ...interaction, forms, problem: forms.every(({ problem }) => problem) ? forms[0]?.problem : undefined };
}

export function readProperty(entry: AffordanceEntry, surroundings: ThingDefaults): Property {
  const schema = propertySchemaOf(entry, surroundings.reading);
  const hints = hintsOf(schema, entry, surroundings.reading);
  const interaction = withValueFaults(
    readInteraction(entry, schema, surroundings, hints),
    entry,
    [schema],
    surroundings.reading,
  );
  return {
    kind: 'property',
    ...interaction,
    schema,
    unit: asText(schema.unit),
    readOnly: hints.readOnly && !offers(interaction, 'writeproperty'),
    writeOnly: hints.writeOnly && !offers(interaction, 'readproperty'),
    observable: hints.observable === true || offers(interaction, 'observeproperty'),
  };
}

/** TDs show where a status is by a `const` such as `actions/fade/{id}`, which no real `href` equals. */
function withoutTemplates(status: DataSchema | undefined): DataSchema | undefined {
  const path = ['properties', 'href'];
  const href = valueAt(status, path);
  if (!isObject(href) || !asText(href.const)?.includes('{')) return status;
  return withValueAt(status, path, without(href, new Set(['const', 'format']))) as DataSchema;
}

export function readAction(entry: AffordanceEntry, surroundings: ThingDefaults): Action {
  const { reading } = surroundings;
  const source = sourceOf(entry);
  const interaction = readInteraction(entry, source, surroundings);
  const input = schemaUnder(entry, reading, 'input', 'inputSchema', 'inputData') ?? schemaInPlace(entry, reading);
  const output = schemaUnder(entry, reading, 'output', 'outputSchema', 'outputData');
  return {
    kind: 'action',
    ...withValueFaults(interaction, entry, [input, output], reading),
    input,
    output,
    status: withoutTemplates(schemaUnder(entry, reading, 'status')),
    synchronous: legacyFormsOf(entry).length > 0 ? false : asBoolean(source.synchronous),
    safe: asBoolean(source.safe) ?? false,
    idempotent: asBoolean(source.idempotent) ?? false,
  };
}

/** An event with a log may describe the whole log, an array of `{ data, timestamp }`, in place of one event. */
function dataOfOneEvent(schema: DataSchema | undefined, interaction: CommonMembers): DataSchema | undefined {
  const entry = valueAt(schema, ['items', 'properties']);
  const data = getMember(entry, 'data');
  const describesLog = offers(interaction, 'readpastevents') && getMember(entry, 'timestamp') !== undefined;
  if (!describesLog || !isObject(data)) return schema;
  return schema?.$defs ? { ...data, $defs: schema.$defs } : data;
}

export function readEvent(entry: AffordanceEntry, surroundings: ThingDefaults): Event {
  const { reading } = surroundings;
  const source = sourceOf(entry);
  const interaction = readInteraction(entry, source, surroundings);
  const described = schemaUnder(entry, reading, 'data', 'schema', 'outputData') ?? schemaInPlace(entry, reading);
  const data = dataOfOneEvent(described, interaction);
  return {
    kind: 'event',
    ...withValueFaults(interaction, entry, [data ?? {}], reading),
    data,
    unit: asText(data?.unit ?? source.unit),
    subscription: schemaUnder(entry, reading, 'subscription'),
    cancellation: schemaUnder(entry, reading, 'cancellation'),
    dataResponse: schemaUnder(entry, reading, 'dataResponse'),
  };
}
