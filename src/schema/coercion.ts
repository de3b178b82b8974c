// Gives a value the type that a schema asks for, where there is no doubt. Anything else is left for validation.
import { isDate } from 'node:util/types';
import { limits } from '../limits';
import { isWordForNaN, parseDeviceJson, parseExactJson } from '../support/exact-json';
import { Footprint } from '../support/footprint';
import { isObject, type JsonObject, setMember } from '../support/json';
import { footprintOf } from '../support/json-size';
import type { DataSchema, Thing } from '../td/thing';
import { booleanIn, dateAs, longIntegerIn, numberIn } from './literals';
import { type Place, Places } from './places';

/**
 * - `flow`: a value to send. A label names its value, and a whole number past 2^53 becomes a BigInt.
 * - `device`: a decoded value. A whole number past 2^53 is decimal text.
 * - `spelt`: the same, from a device whose TD lists its words. Another word for true or false may mean the opposite.
 * - `text`: as `device`, from a media type in which all is text, `nan` included.
 * - `check`: only rounds whole numbers past 2^53, which is how a validator can take them.
 */
export type Purpose = 'flow' | 'device' | 'spelt' | 'text' | 'check';

/** Never changes the value that it is given: an object or array is copied if anything in it is converted. */
export class Coercion {
  private readonly top: Place;
  private tooDeep = false;
  /** The total size of the JSON texts that were parsed within the current value. */
  private footprint: Footprint | undefined;

  constructor(
    root: DataSchema,
    private readonly purpose: Purpose,
    thing?: Thing,
  ) {
    this.top = new Places(root, thing).of([root], []);
  }

  /** Throws `invalid-output` where a device's text holds JSON that is too deep or too large. */
  apply(value: unknown): unknown {
    this.tooDeep = false;
    this.footprint = undefined;
    return this.convert(value, this.top, 0);
  }

  get allowsText(): boolean {
    return this.top.types.has('string');
  }

  /** True where a member of an object can only be an array. */
  wantsList(name: string): boolean {
    const types = this.top.member(name)?.types;
    return types?.size === 1 && types.has('array');
  }

  private convert(value: unknown, place: Place | undefined, depth: number): unknown {
    if (!place) return value;
    if (typeof value === 'string') return this.convertText(value, place, depth);
    if (typeof value === 'number') return place.takes(value) ? value : (this.booleanFor(value, place) ?? value);
    if (typeof value === 'bigint')
      return this.purpose === 'check' || Number.isSafeInteger(Number(value)) ? Number(value) : value;
    if (typeof value !== 'object' || value === null) return value;
    // A value that contains itself ends the whole walk, and is refused later.
    if ((this.tooDeep ||= depth > limits.nesting)) return value;
    if (Array.isArray(value)) return this.convertItems(value, place, depth + 1);
    if (!isObject(value)) return value;
    if (this.purpose !== 'flow') return this.convertMembers(value, place, depth + 1);
    if (place.types.has('string') && isDate(value)) return dateAs(place.format, value) ?? value;
    const member = place.vocabulary?.identifiedBy(value);
    return member ? member.value : this.convertMembers(value, place, depth + 1);
  }

  private convertText(text: string, place: Place, depth: number): unknown {
    const { purpose } = this;
    const { types, vocabulary } = place;
    if (types.has('string') || vocabulary?.has(text)) return text;
    const trimmed = text.trim();
    const long = longIntegerIn(trimmed);
    if (long !== undefined && place.takes(Number(long))) {
      return purpose === 'flow' ? long : purpose === 'check' ? Number(long) : String(long);
    }
    if (purpose === 'check') return text;
    const literal = this.literalOf(trimmed, depth);
    if (literal !== undefined && place.takes(literal))
      return vocabulary?.has(literal) ? literal : this.convert(literal, place, depth);
    const member = purpose === 'flow' ? vocabulary?.named(text) : undefined;
    if (member) return member.value;
    if (purpose !== 'flow' && vocabulary?.has(trimmed)) return trimmed;
    if (purpose === 'text' && types.has('integer') && isWordForNaN(trimmed)) return NaN;
    return this.booleanFor(trimmed, place) ?? text;
  }

  private booleanFor(value: string | number, place: Place): boolean | undefined {
    const boolean = this.purpose === 'spelt' || this.purpose === 'check' ? undefined : booleanIn(value);
    return boolean !== undefined && place.takes(boolean) ? boolean : undefined;
  }

  /** The number, boolean, null, object or array that text spells. */
  private literalOf(text: string, depth: number): unknown {
    if (/^(true|false)$/i.test(text)) return this.purpose === 'spelt' ? undefined : text.length === 4;
    if (!/^([[{]|null$)/.test(text)) return numberIn(text);
    if (this.purpose !== 'flow') {
      // Counted together, since many small texts can fill the heap too.
      if (depth > 0) (this.footprint ??= new Footprint()).add(footprintOf(text));
      return parseDeviceJson(text);
    }
    try {
      return parseExactJson(text);
    } catch {
      return undefined;
    }
  }

  private convertItems(items: readonly unknown[], place: Place, depth: number): unknown {
    let copy: unknown[] | undefined;
    for (let index = 0; index < items.length; index++) {
      const item = items[index];
      if (!mayChange(item)) continue;
      const converted = this.convert(item, place.item(index), depth);
      if (converted !== item) (copy ??= items.slice())[index] = converted;
    }
    return copy ?? items;
  }

  private convertMembers(object: JsonObject, place: Place, depth: number): unknown {
    let copy: JsonObject | undefined;
    for (const name in object) {
      const member = object[name];
      if (!mayChange(member)) continue;
      const converted = this.convert(member, place.member(name), depth);
      if (converted !== member) setMember((copy ??= { ...object }), name, converted);
    }
    return copy ?? object;
  }
}

/** Only 0 and 1 among numbers may stand for something else. */
export function mayChange(value: unknown): boolean {
  return typeof value === 'number' ? value === 0 || value === 1 : typeof value !== 'boolean';
}
