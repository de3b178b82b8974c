import type { ValidateFunction } from 'ajv';
import type { JsonObject } from '../support/json';
import type { Constraints } from './constraints';
import { explain } from './explain';
import { Watchdog } from '../support/watchdog';

/** A check of at most this many steps runs without the watchdog, which is many times cheaper. */
const UNWATCHED_STEPS = 1_000_000;
/** In ms. */
const LONGEST_CHECK = 250;
/** Only with one of these does the work grow with the size of the value. */
const REPEATS = /"(items|uniqueItems|additionalProperties|\w+Properties|propertyNames|pattern|format|m..Length)":/;

/** Equal constraints share a validator for as long as any Thing holds it. */
const validators = new Map<string, WeakRef<Validator>>();
const collected = new FinalizationRegistry<string>((key) => {
  if (!validators.get(key)?.deref()) validators.delete(key);
});

export function validatorFor(constraints: Constraints): Validator {
  const key = JSON.stringify(constraints.schema);
  let validator = validators.get(key)?.deref();
  if (!validator) {
    validator = new Validator(constraints, REPEATS.test(key));
    validators.set(key, new WeakRef(validator));
    collected.register(validator, key);
  }
  return validator;
}

/** Each caller has its own watchdog, so that one Thing cannot use up the time of another with an equal schema. */
export interface WatchdogKeeper {
  watchdog: Watchdog | undefined;
}

export class Validator {
  private readonly validate: ValidateFunction;
  /** The size up to which a value is checked without the watchdog; Infinity where its size does not matter. */
  private readonly safeSize: number;

  constructor({ schema, weight }: Constraints, repeats: boolean) {
    const { validate, patternWeight } = (require('./compiler') as typeof import('./compiler')).compile(schema);
    this.validate = validate;
    this.safeSize = repeats || weight === Infinity ? UNWATCHED_STEPS / (weight + patternWeight) : Infinity;
  }

  /** Why the value is off the schema, if it is. */
  check(value: unknown, keeper: WatchdogKeeper): string | undefined {
    try {
      const isSafe = this.safeSize === Infinity || roomAfter(value, this.safeSize) >= 0;
      const valid = isSafe ? this.validate(value) : this.validateWatched(value, keeper);
      if (valid) return undefined;
      if (valid === undefined)
        return 'checking the value against its schema took too long; set Validation to off to skip that';
      const errors = this.validate.errors ?? [];
      this.validate.errors = null;
      return explain(errors);
    } catch {
      return 'the value contains itself, or is nested too deeply to check';
    }
  }

  private validateWatched(value: unknown, keeper: WatchdogKeeper): boolean | undefined {
    return (keeper.watchdog ??= new Watchdog(LONGEST_CHECK)).run(() => this.validate(value));
  }
}

/** What is left of `room` after counting the parts and characters of a value. Stops as soon as it is negative. */
function roomAfter(value: unknown, room: number, depth = 0): number {
  let left = room - 1;
  if (typeof value === 'string') return left - value.length;
  if (typeof value !== 'object' || value === null) return left;
  if (depth > 100) return -1;
  if (ArrayBuffer.isView(value)) return left - value.byteLength;
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length && left >= 0; index++) left = roomAfter(value[index], left, depth + 1);
    return left;
  }
  for (const name in value) {
    if (left < 0) break;
    left = roomAfter((value as JsonObject)[name], left - name.length, depth + 1);
  }
  return left;
}
