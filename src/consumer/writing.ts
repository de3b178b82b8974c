// Writing properties, one or many. Each write waits in the lane of its property, so values arrive in order.
import { toWotError, WotError } from '../errors';
import { rulesFor } from '../schema/rules';
import { getMember, isObject, type JsonObject, toArray } from '../support/json';
import type { Form, Property } from '../td/thing';
import { needsOwnForm, refusalFor } from './bulk-members';
import type { CallOptions, Output } from './interaction';
import { offers } from './offers';
import type { Job } from '../net/queue';
import { covers } from './reading';
import type { Session } from './session';
import { batchesOf, isModifier, onlyModifies } from './write-batches';

const ANY_OBJECT = { type: 'object' };
const BULK_WRITES = ['writemultipleproperties', 'writeallproperties'] as const;

export async function writeProperty(
  session: Session,
  name: string,
  given: unknown,
  options: CallOptions,
): Promise<Output> {
  const property = session.property(name);
  const plan = session.plan(property, 'writeproperty');
  if (!plan.usable && !isWritable(session, property)) throw session.whyNot(property, 'writeproperty');
  if (isModifier(property)) throw onlyModifies(property);
  const value = checked(session, property, given, 'the value');
  if (plan.usable) {
    const message = { value, variables: session.values.variables(property, options.uriVariables) };
    await session.queue.run((job) => plan.send(message, job), options, [name]);
  } else {
    await writeChecked(session, new Map([[property, value]]), options);
  }
  return session.values.written(property, value);
}

/** `names` narrows what is taken from `values`. Nothing is sent unless every value passes. */
export async function writeProperties(
  session: Session,
  names: readonly string[] | undefined,
  payload: unknown,
  options: CallOptions,
): Promise<Output> {
  const values = typeof payload === 'string' ? rulesFor(ANY_OBJECT).coerce(payload) : payload;
  for (const name of names ?? []) session.property(name);
  if (!isObject(values))
    throw new WotError('invalid-input', 'the value must be an object keyed by property name; nothing was sent');
  const writes = new Map<Property, unknown>();
  for (const [name, given] of Object.entries(values)) {
    const property = session.thing.properties.get(name);
    if (property && names && !names.includes(name) && !isModifier(property)) continue;
    const refusal = property && !session.plan(property, 'writeproperty').usable && refusalFor(property);
    if (refusal) throw refusal.about(`"${name}"`);
    if (!property || !(isWritable(session, property) || mayGoInBulk(session, property))) {
      throw new WotError(
        'invalid-input',
        `"${name}" ${property ? 'cannot be written' : 'is not a property of this Thing'}; nothing was sent`,
      );
    }
    writes.set(property, checked(session, property, given, `the value of "${name}"`));
  }
  if (writes.size === 0) throw new WotError('invalid-input', 'the value holds none of the properties to write');
  await writeChecked(session, writes, options);
  return {
    value: values,
    info: session.values.info(namesOf(writes), names ? 'writemultipleproperties' : 'writeallproperties'),
  };
}

function checked(session: Session, property: Property, given: unknown, subject: string): unknown {
  if (given === undefined) throw new WotError('invalid-input', `${subject} is missing; nothing was sent`);
  return session.values.outgoing(property.schema, given, subject);
}

function isWritable({ thing, settings }: Session, property: Property): boolean {
  return offers(thing, property, 'write', settings.protocol);
}

/** A property with no write form of its own, which the TD does not call read-only either. */
function mayGoInBulk(session: Session, { readOnly }: Property): boolean {
  return !readOnly && BULK_WRITES.some((op) => session.plan(undefined, op).candidates.length > 0);
}

function namesOf(writes: Map<Property, unknown>): string[] {
  return [...writes.keys()].map(({ name }) => name);
}

/** One job holds all the lanes throughout, so that no later write overtakes a fall-back to single requests. */
async function writeChecked(session: Session, writes: Map<Property, unknown>, options: CallOptions): Promise<void> {
  const names = namesOf(writes);
  const batches = batchesOf(session, writes);
  const written: string[] = [];
  const work = async (job: Job): Promise<void> => {
    if (await writeBulk(session, writes, options.uriVariables, job)) return;
    const variables = new Map(
      Array.from(writes.keys(), (property) => [property, session.values.variables(property, options.uriVariables)]),
    );
    const sent = (part: readonly string[]): void => {
      written.push(...part.filter((name) => !written.includes(name)));
      session.queue.renew(job);
    };
    const send = async ([property, value]: [Property, unknown]): Promise<void> => {
      await session.plan(property, 'writeproperty').send({ value, variables: variables.get(property) }, job);
      sent([property.name]);
    };
    if ([...writes.keys()].every((property) => session.plan(property, 'writeproperty').isBatched)) {
      const failure = (await Promise.allSettled([...writes].map(send))).find(({ status }) => status === 'rejected');
      if (failure) throw (failure as PromiseRejectedResult).reason;
      return;
    }
    for (const batch of batches) {
      if (batch.size > 1 && batches.length > 1 && (await writeBulk(session, batch, options.uriVariables, job))) {
        sent(namesOf(batch));
        continue;
      }
      for (const write of batch) await send(write);
    }
  };
  try {
    await session.queue.run(work, options, names);
  } catch (thrown) {
    const { code, message, cause } = toWotError(thrown, 'invalid-input');
    // A Thing that takes a bulk write in part may say which values it took.
    const taken = toArray(getMember(cause, 'written'));
    written.push(...names.filter((name) => taken.includes(name) && !written.includes(name)));
    const failed = names.filter((name) => !written.includes(name));
    const outcome = written.length > 0 ? `; written: ${written.join(', ')}; not written: ${failed.join(', ')}` : '';
    throw new WotError(code, message + outcome, { cause: { ...cause, written, failed } });
  }
}

/** False where no bulk form takes these properties, and each has a form of its own. */
async function writeBulk(
  session: Session,
  writes: Map<Property, unknown>,
  given: JsonObject | undefined,
  job: Job,
): Promise<boolean> {
  const names = namesOf(writes);
  const isRequired = (property: Property): boolean =>
    property.forms.length === 0 ? !property.readOnly : isWritable(session, property);
  const isEveryWritable = (): boolean =>
    [...session.thing.properties.values()].every((property) => writes.has(property) || !isRequired(property));
  const formless = [...writes.keys()].find((property) => !session.plan(property, 'writeproperty').usable);
  let absence: unknown;
  for (const op of BULK_WRITES) {
    const plan = session.plan(undefined, op);
    const serves = (form: Form): boolean =>
      formless !== undefined ||
      ![...writes.keys()].some((property) =>
        needsOwnForm(session.thing, property, form, op, session.settings.protocol),
      );
    const candidates = plan.candidates.filter(({ form }) => covers(session, form, names, given) && serves(form));
    if (candidates.length === 0 || !(plan.usable || formless)) continue;
    if (op === 'writeallproperties' && !isEveryWritable()) continue;
    const value = Object.fromEntries([...writes].map(([{ name }, value]) => [name, value]));
    try {
      await plan.send({ value, variables: session.values.variables(undefined, given) }, job, candidates);
      return true;
    } catch (error) {
      if (!plan.noteAbsence(error)) throw error;
      absence = error;
    }
  }
  if (!formless) return false;
  if (absence) throw toWotError(absence, 'rejected');
  throw session.whyNot(formless, 'writeproperty').about(`"${formless.name}"`);
}
