// Values on their way into a hosted Thing: from its owner, and from clients.
import { messageOf, WotError } from '../errors';
import { limits, overLimit } from '../limits';
import { rulesFor } from '../schema/rules';
import type { DataSchema } from '../td/thing';
import { Problem } from './problem';

/** The JSON text of a value from the owner. Text is kept, since a flow may go on to change the object it sent. */
export function ownValueAsJson(value: unknown, schema: DataSchema | undefined): string {
  const rules = schema && rulesFor(schema);
  const coerced = rules ? rules.coerce(value) : value;
  const fault = rules?.checkOutgoing(coerced);
  if (fault) throw new WotError('invalid-input', fault);
  let json: string | undefined;
  try {
    json = JSON.stringify(coerced);
  } catch (error) {
    throw new WotError('invalid-input', `the value cannot be written as JSON: ${messageOf(error)}`);
  }
  if (json === undefined) throw new WotError('invalid-input', 'there is no value');
  return json;
}

/** A client read the schema in the TD, so its value is checked as it came, with no coercion. */
export function checkClientValue(value: unknown, schema: DataSchema, name: string): void {
  const fault = value === undefined ? 'the request holds no value' : rulesFor(schema).checkOutgoing(value);
  if (fault) throw new Problem(400, `${name}: ${fault}`);
}

export function tooLarge(): Problem {
  return new Problem(413, `The request is ${overLimit('hostRequestSize')}.`);
}

/** An empty body gives undefined. */
export function parseClientJson(body: Buffer): unknown {
  if (body.length > limits.hostRequestSize) throw tooLarge();
  if (body.length === 0) return undefined;
  let value: unknown;
  try {
    value = JSON.parse(body.toString());
  } catch (error) {
    throw new Problem(400, `The body is not JSON: ${messageOf(error)}`);
  }
  if (nestsDeeper(value, limits.nesting)) throw new Problem(400, `The value is nested ${overLimit('nesting')}.`);
  return value;
}

function nestsDeeper(value: unknown, levels: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return levels === 0 || Object.values(value).some((member) => nestsDeeper(member, levels - 1));
}

/** An object from members whose values are JSON text already. */
export function joinAsObject(members: Iterable<readonly [string, string]>): string {
  return `{${Array.from(members, ([name, json]) => `${JSON.stringify(name)}:${json}`).join(',')}}`;
}
