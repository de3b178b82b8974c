import { WotError } from '../errors';
import { limits, overLimit } from '../limits';
import { isObject, type JsonObject } from '../support/json';
import { isThingDescription, isThingModel } from '../td/identity';

function deeperThan(levels: number, value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return levels === 0 || Object.values(value).some((member) => deeperThan(levels - 1, member));
}

function countAffordances({ properties, actions, events }: JsonObject): number {
  return [properties, actions, events].filter(isObject).reduce((sum, map) => sum + Object.keys(map).length, 0);
}

/** Throws `invalid-td` for a document that the registry must not hold, as far as shows without normalising it. */
export function checkAdmission(document: JsonObject): void {
  const refuse = (why: string): never => {
    throw new WotError('invalid-td', why);
  };
  if (deeperThan(limits.nesting, document)) refuse(`the nesting of the TD is ${overLimit('nesting')}`);
  if (countAffordances(document) > limits.affordancesPerThing) {
    refuse(`the number of affordances is ${overLimit('affordancesPerThing')}`);
  }
  if (isThingModel(document)) refuse('this is a Thing Model; put it in a wot-thing and fill in its placeholders');
  if (!isThingDescription(document)) refuse('this is not a Thing Description');
}
