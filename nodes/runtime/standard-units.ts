// The field `standardUnits`: brightness in percent and colour temperature in kelvin, on the way in and out.
import type { Output, OutputInfo } from '../../src/consumer/interaction';
import { toWotError, WotError } from '../../src/errors';
import { numberIn } from '../../src/schema/literals';
import { rulesFor } from '../../src/schema/rules';
import { standardScaleOf } from '../../src/schema/standard-units';
import { isObject, type JsonObject, setMember } from '../../src/support/json';
import type { StandardScale } from '../../src/support/standard-scales';
import type { Thing } from '../../src/td/thing';

const ANY_OBJECT = { type: 'object' };
const OWN_SCALE = "on the device's own scale, ";

function scaleOf(thing: Thing, name: string): StandardScale | undefined {
  const property = thing.properties.get(name);
  const scale = property && standardScaleOf(thing, property);
  if (typeof scale !== 'string') return scale;
  throw new WotError('invalid-td', `${scale}; mend its TD, or turn off standardUnits to use the device's own scale`);
}

const asNumber = (value: unknown): number | undefined =>
  typeof value === 'string' ? numberIn(value) : Number.isFinite(value) ? (value as number) : undefined;

/** What is no number stays as it is, and `invalid` says so. */
function fromDevice(scale: StandardScale, value: unknown): unknown {
  const level = asNumber(value);
  return level === undefined ? value : scale.fromDevice(level);
}

/** Throws where the scale of a property cannot be known. */
export function standardValue(thing: Thing, output: Output): Output {
  const scale = scaleOf(thing, output.info.affordance as string);
  if (!scale) return output;
  const { invalid } = output.info;
  const info = { ...output.info, unit: scale.unit, ...(invalid !== undefined && { invalid: OWN_SCALE + invalid }) };
  return { ...output, value: fromDevice(scale, output.value), info };
}

/** For a read of several properties. With `partial`, one whose scale cannot be known counts as failed. */
export function standardValues(thing: Thing, output: Output<JsonObject>, partial: boolean): Output {
  const value = { ...output.value };
  const info: OutputInfo = { ...output.info };
  for (const name of Object.keys(value)) {
    try {
      const scale = scaleOf(thing, name);
      if (!scale) continue;
      setMember(value, name, fromDevice(scale, value[name]));
      if (info.invalid) info.invalid = info.invalid.replace(`${name}: `, (start) => start + OWN_SCALE);
    } catch (thrown) {
      const error = toWotError(thrown, 'invalid-td');
      delete value[name];
      if (!partial || Object.keys(value).length === 0) throw error.about(`"${name}"`);
      info.affordance = [info.affordance].flat().filter((other) => other !== name);
      info.failed = [...(info.failed ?? []), name];
      info.errors = { ...info.errors, [name]: { code: error.code, message: error.message } };
    }
  }
  return { value, info };
}

function rangeOf({ minimum, maximum, unit }: StandardScale): string {
  return maximum === undefined ? `of at least ${minimum} ${unit}` : `from ${minimum} to ${maximum} ${unit}`;
}

function shown(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.slice(0, 40));
  return typeof value === 'object' && value !== null ? 'an object or array' : String(value);
}

/** The value to write, on the device's scale. */
export function deviceValue(thing: Thing, name: string, given: unknown): unknown {
  const scale = scaleOf(thing, name);
  if (!scale || given === undefined) return given;
  const number = asNumber(given);
  if (number === undefined) {
    // A label names a level of the device, and some schemas allow null.
    const rules = rulesFor(thing.properties.get(name)!.schema, thing);
    const named = typeof given === 'string' ? rules.coerce(given) : undefined;
    if (named !== given && rules.meaning(named)) return named;
    if (given === null && rules.checkOutgoing(null) === undefined) return null;
  }
  const level = number === undefined ? undefined : scale.toDevice(number);
  if (level !== undefined) return level;
  const fault = `it must be a number ${rangeOf(scale)}, not ${shown(given)}`;
  throw new WotError('invalid-input', `the value was refused and nothing was sent: ${fault}`);
}

/** The same for an object keyed by name, of which `names` are written. Anything else is left for the write to refuse. */
export function deviceValues(thing: Thing, names: readonly string[] | undefined, payload: unknown): unknown {
  const given = typeof payload === 'string' ? rulesFor(ANY_OBJECT).coerce(payload) : payload;
  if (!isObject(given)) return payload;
  const values = { ...given };
  for (const name of Object.keys(given)) {
    try {
      if (names?.includes(name) ?? true) setMember(values, name, deviceValue(thing, name, given[name]));
    } catch (error) {
      throw toWotError(error, 'invalid-input').about(`"${name}"`);
    }
  }
  return values;
}
