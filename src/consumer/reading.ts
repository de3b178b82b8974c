// Reading properties, one or many, with as few requests as the Thing allows.
import type { Reply } from '../bindings/binding';
import { toWotError, WotError } from '../errors';
import { copyOf } from '../support/copy';
import { getMember, isObject, type JsonObject, setMember, withNulls } from '../support/json';
import type { Form, Operation, Property } from '../td/thing';
import { refusalFor } from './bulk-members';
import { whyNoneUsable } from './forms';
import type { CallOptions, Output, OutputInfo, ReadOptions } from './interaction';
import { constantOf, offers } from './offers';
import type { Answer, Message } from './plan';
import type { Outgoing, PreparedForm } from './prepared-form';
import type { Session } from './session';
import { readSingly } from './single-reads';
import { asOf } from './values';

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
  return asOf(reply.cachedAt, session.values.incoming(property, 'readproperty', value, via.decoder.contentType));
}

/** Without names, every property that can be read. */
export async function readProperties(
  session: Session,
  names: readonly string[] | undefined,
  options: ReadOptions,
): Promise<Output<JsonObject>> {
  const wanted = names ?? readableNames(session);
  const { outputs, extras, failures } = await readMany(session, wanted, options, names === undefined);
  const value = { ...(withNulls(extras) as JsonObject | undefined) };
  for (const name of failures.keys()) delete value[name];
  const faults: string[] = [];
  for (const [name, output] of outputs) {
    setMember(value, name, output.value);
    if (output.info.invalid !== undefined) faults.push(`${name}: ${output.info.invalid}`);
  }
  const info = session.values.info([...outputs.keys()], names ? 'readmultipleproperties' : 'readallproperties');
  const [oldest] = [...outputs.values()].flatMap(({ info }) => (info.cached ? info.timestamp : [])).sort();
  if (oldest !== undefined) Object.assign(info, { timestamp: oldest, cached: true });
  if (faults.length > 0) info.invalid = faults.join('; ');
  if (options.partial && failures.size > 0) Object.assign(info, describeFailures(session, failures));
  return { value, info };
}

function describeFailures({ settings }: Session, failures: Map<string, WotError>): Partial<OutputInfo> {
  const errors = [...failures].map(
    ([name, { code, message }]) => [name, { code, message: settings.redact(message) }] as const,
  );
  return { failed: [...failures.keys()], errors: Object.fromEntries(errors) };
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
  const readable = [...thing.properties.values()].filter(
    (property) => !property.byName && offers(thing, property, 'read', settings.protocol),
  );
  if (readable.length === 0)
    throw whyNoneUsable(thing.properties.values(), 'the Thing has no property that this pack can read');
  return readable.map(({ name }) => name);
}

async function readMany(
  session: Session,
  names: readonly string[],
  { partial, ...options }: ReadOptions,
  all: boolean,
): Promise<{ outputs: Map<string, Output>; failures: Map<string, WotError>; extras: JsonObject | undefined }> {
  const found = new Map<string, Output>();
  const errors = new Map<string, WotError>();
  const forEach = (list: readonly string[], step: (name: string) => void): void => {
    for (const name of list) {
      try {
        step(name);
      } catch (error) {
        if (!partial) throw error;
        errors.set(name, toWotError(error, 'invalid-output'));
      }
    }
  };

  const known: string[] = [];
  forEach(names, (name) => known.push(session.property(name).name));
  const bulk = await readBulk(session, known, options, all).catch((error: unknown) => {
    // One bad property can make the whole bulk request fail.
    if (partial && isAnswer(error) && known.some((name) => hasOwnForm(session, name))) return undefined;
    throw error;
  });
  const missing: Property[] = [];
  forEach(known, (name) => {
    const property = session.property(name);
    const value = getMember(bulk?.values, name);
    const own = session.plan(property, 'readproperty');
    if (bulk && value !== undefined)
      found.set(name, asOf(bulk.cachedAt, session.values.incoming(property, bulk.op, value)));
    // What read-all left out was never published, and waiting for it would fail the whole read.
    else if (own.usable && !(all && bulk && own.onlyWaits)) missing.push(property);
    else if (isConstant(property)) found.set(name, constantOutput(session, property));
    else if (!all || partial) throw bulk ? leftOut(property) : session.whyNot(property, 'readproperty');
  });

  const each = { ...options, since: undefined, replies: new Map<string, Reply>() };
  await readSingly(
    session,
    missing,
    async ({ name }, batch) =>
      void found.set(name, await readProperty(session, name, batch ? { ...each, batch } : each)),
    ({ name }, error) => {
      errors.set(name, error);
      // The Thing may have no value for a property that read-all left out.
      return partial ? !isAbandoned(error) : all && bulk !== undefined && isAnswer(error);
    },
  ).catch((thrown: unknown) => {
    const error = toWotError(thrown, 'invalid-output');
    if (!partial || isAbandoned(error)) throw error;
    const skipped = new WotError(error.code, 'it was not read, since the Thing had stopped answering');
    for (const { name } of missing) if (!found.has(name) && !errors.has(name)) errors.set(name, skipped);
  });

  const inOrder = <T>(map: Map<string, T>): Map<string, T> =>
    new Map(names.flatMap((name) => (map.has(name) ? [[name, map.get(name)!] as const] : [])));
  const [outputs, failures] = [inOrder(found), inOrder(errors)];
  const [first] = failures;
  const hasHeard = [...outputs.keys()].some((name) => !isConstant(session.property(name)));
  if (partial && first && !hasHeard) throw first[1].about(`"${first[0]}"`);
  return { outputs, failures, extras: all ? bulk?.values : undefined };
}

/** The Thing answered, with an error or with an invalid value. */
function isAnswer(error: unknown): boolean {
  return error instanceof WotError && (error.code === 'rejected' || error.code === 'invalid-output');
}

function isAbandoned({ code, details }: WotError): boolean {
  return code === 'unreachable' && details.local === true;
}

function hasOwnForm(session: Session, name: string): boolean {
  return session.plan(session.property(name), 'readproperty').usable;
}

async function readWithOthers(session: Session, property: Property, options: CallOptions): Promise<Output> {
  const bulk = property.writeOnly ? undefined : await readBulk(session, [property.name], options, false);
  const value = getMember(bulk?.values, property.name);
  if (value !== undefined) return asOf(bulk?.cachedAt, session.values.incoming(property, 'readproperty', value));
  if (isConstant(property)) return constantOutput(session, property);
  throw bulk ? leftOut(property) : session.whyNot(property, 'readproperty');
}

function isConstant(property: Property): boolean {
  return constantOf(property) !== undefined;
}

function constantOutput({ values }: Session, property: Property): Output {
  return values.incoming(property, 'readproperty', copyOf(constantOf(property)));
}

function leftOut(property: Property): WotError {
  return refusalFor(property) ?? new WotError('invalid-output', `the Thing's reply leaves out "${property.name}"`);
}

/** Undefined where the Thing has no bulk form that works. */
async function readBulk(
  session: Session,
  names: readonly string[],
  options: CallOptions,
  all: boolean,
): Promise<{ op: Operation; values: JsonObject; cachedAt: number | undefined } | undefined> {
  const ops: Operation[] = ['readmultipleproperties', 'readallproperties'];
  const formless = names.filter((name) => !hasOwnForm(session, name));
  const isOnlyWay = all ? formless.length === names.length : formless.length > 0;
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
      const answer = await plan.request(message, options, candidates);
      return { op, values: valuesIn(answer), cachedAt: answer.reply.cachedAt };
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
