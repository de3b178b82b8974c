// Reading properties, one or many, with as few requests as the Thing allows.
import { toWotError, WotError } from '../errors';
import { getMember, isObject, type JsonObject, setMember } from '../support/json';
import type { Form, Operation, Property } from '../td/thing';
import type { CallOptions, Output } from './interaction';
import { offers } from './offers';
import type { Answer, Message } from './plan';
import type { Outgoing, PreparedForm } from './prepared-form';
import type { Session } from './session';

const NAME_LIST = /^(fields?|props|properties|(property)?names|keys|select)$/i;

export async function readProperty(session: Session, name: string, options: CallOptions): Promise<Output> {
  const property = session.property(name);
  const plan = session.plan(property, 'readproperty');
  if (!plan.usable) return readWithOthers(session, property, options);
  const message = { variables: session.values.variables(property, options.uriVariables) };
  const { via, reply } = await plan.request(message, options);
  const value = via.valueOf(reply);
  if (value === undefined) {
    const pointer = via.form.mapping?.unwrap?.join('/');
    throw new WotError(
      'invalid-output',
      pointer === undefined ? 'the reply is empty' : `the reply has nothing at /${pointer}`,
    );
  }
  return session.values.incoming(property, 'readproperty', value, via.decoder.contentType);
}

/** Without names, every property that can be read. */
export async function readProperties(
  session: Session,
  names: readonly string[] | undefined,
  options: CallOptions,
): Promise<Output<JsonObject>> {
  const { outputs, extras } = await readMany(session, names ?? readableNames(session), options, names === undefined);
  const value = { ...extras };
  const faults: string[] = [];
  for (const [name, output] of outputs) {
    setMember(value, name, output.value);
    if (output.info.invalid !== undefined) faults.push(`${name}: ${output.info.invalid}`);
  }
  const info = session.values.info([...outputs.keys()], names ? 'readmultipleproperties' : 'readallproperties');
  if (faults.length > 0) info.invalid = faults.join('; ');
  return { value, info };
}

export async function readEach(session: Session, names: readonly string[], options: CallOptions): Promise<Output[]> {
  const [only] = names;
  if (only !== undefined && names.length === 1) return [await readProperty(session, only, options)];
  return [...(await readMany(session, names, options, false)).outputs.values()];
}

export function readsInBulk(session: Session): boolean {
  return (
    session.plan(undefined, 'readallproperties').usable || session.plan(undefined, 'readmultipleproperties').usable
  );
}

function readableNames({ thing, settings }: Session): string[] {
  const readable = [...thing.properties.values()].filter((property) =>
    offers(thing, property, 'read', settings.protocol),
  );
  if (readable.length === 0) throw new WotError('unsupported', 'the Thing has no property that this pack can read');
  return readable.map(({ name }) => name);
}

async function readMany(
  session: Session,
  names: readonly string[],
  options: CallOptions,
  all: boolean,
): Promise<{ outputs: Map<string, Output>; extras: JsonObject | undefined }> {
  const properties = names.map((name) => session.property(name));
  const bulk = await readBulk(session, names, options, all);
  const found = new Map<string, Output>();
  const missing: Property[] = [];
  for (const property of properties) {
    const value = getMember(bulk?.values, property.name);
    const own = session.plan(property, 'readproperty');
    if (bulk && value !== undefined) found.set(property.name, session.values.incoming(property, bulk.op, value));
    // What read-all left out was never published, and waiting for it would fail the whole read.
    else if (own.usable && !(all && bulk && own.onlyWaits)) missing.push(property);
    else if (!all) throw bulk ? leftOut(property) : session.whyNot(property, 'readproperty');
  }

  // No more at once than the Thing takes, so that a large Thing does not fill its own queue.
  const readMissing = async (): Promise<void> => {
    for (let property = missing.shift(); property; property = missing.shift()) {
      try {
        found.set(property.name, await readProperty(session, property.name, { ...options, since: undefined }));
      } catch (error) {
        // What read-all left out, the Thing may have no value for.
        if (all && bulk && error instanceof WotError && ['rejected', 'invalid-output'].includes(error.code)) continue;
        missing.length = 0;
        throw error instanceof WotError ? error.about(`"${property.name}"`) : error;
      }
    }
  };
  await Promise.all(Array.from({ length: Math.min(missing.length, session.settings.concurrency) }, readMissing));
  const inOrder = names.flatMap((name) => (found.has(name) ? [[name, found.get(name)!] as const] : []));
  return { outputs: new Map(inOrder), extras: all ? bulk?.values : undefined };
}

async function readWithOthers(session: Session, property: Property, options: CallOptions): Promise<Output> {
  const bulk = property.writeOnly ? undefined : await readBulk(session, [property.name], options, false);
  if (!bulk) throw session.whyNot(property, 'readproperty');
  const value = getMember(bulk.values, property.name);
  if (value === undefined) throw leftOut(property);
  return session.values.incoming(property, 'readproperty', value);
}

function leftOut({ name }: Property): WotError {
  return new WotError('invalid-output', `the Thing's reply leaves out "${name}"`);
}

/** Undefined where the Thing has no bulk form that works. */
async function readBulk(
  session: Session,
  names: readonly string[],
  options: CallOptions,
  all: boolean,
): Promise<{ op: Operation; values: JsonObject } | undefined> {
  const ops: Operation[] = ['readmultipleproperties', 'readallproperties'];
  const hasOwnForm = (name: string): boolean => session.plan(session.property(name), 'readproperty').usable;
  const isOnlyWay = all ? !names.some(hasOwnForm) : !names.every(hasOwnForm);
  let absence: unknown;
  for (const op of all ? ops.reverse() : ops) {
    const plan = session.plan(undefined, op);
    const candidates = plan.candidates.filter(
      ({ form }) => form.terms.in !== 'cookie' && covers(session, form, names, options.uriVariables),
    );
    if (candidates.length === 0 || !(plan.usable || isOnlyWay)) continue;
    const variables = session.values.variables(undefined, options.uriVariables);
    const message: Message =
      op === 'readallproperties' ? { variables } : (via) => askFor(session, via, names, variables);
    try {
      return { op, values: valuesIn(await plan.request(message, options, candidates)) };
    } catch (error) {
      if (!plan.noteAbsence(error)) throw error;
      absence = error;
    }
  }
  if (absence && isOnlyWay) throw toWotError(absence, 'rejected');
  return undefined;
}

function valuesIn({ via, reply }: Answer): JsonObject {
  const values = via.valueOf(reply);
  if (!isObject(values)) throw new WotError('invalid-output', 'the reply is not an object keyed by property name');
  return values;
}

/** Whether a Thing-level form serves these properties, and takes the URI variables that were given for their own forms. */
export function covers(
  session: Session,
  { propertyNames, variables }: Form,
  names: readonly string[],
  given: JsonObject | undefined,
): boolean {
  if (propertyNames && !names.every((name) => propertyNames.includes(name))) return false;
  if (!given) return true;
  const isLost = (variable: string): boolean =>
    getMember(given, variable) !== undefined && !variables.includes(variable);
  return !names.some((name) => session.property(name).forms.some((own) => own.variables.some(isLost)));
}

/** The names are fixed by the form, or fill a URI variable, or else are the body. */
function askFor(
  { thing }: Session,
  via: PreparedForm,
  names: readonly string[],
  variables: JsonObject | undefined,
): Outgoing {
  if (via.form.propertyNames) return { variables };
  const open = via.form.variables.filter((name) => getMember(via.security.uriVariables, name) === undefined);
  const unset = open.filter((name) => getMember(variables, name) === undefined);
  const list =
    open.find((name) => NAME_LIST.test(name) || thing.uriVariables.get(name)?.type === 'array') ??
    (unset.length === 1 && [undefined, 'string'].includes(thing.uriVariables.get(unset[0]!)?.type as string)
      ? unset[0]
      : undefined);
  return list === undefined || via.form.terms.in === 'body'
    ? { variables, value: names }
    : { variables: { ...variables, [list]: names } };
}
