import { WotError } from '../errors';
import { limits } from '../limits';
import { isObject, type JsonObject } from '../support/json';
import { measure, refuse } from '../td/bounds';
import { isThingDescription, isThingModel } from '../td/identity';

function countAffordances({ properties, actions, events }: JsonObject): number {
  return [properties, actions, events].filter(isObject).reduce((sum, map) => sum + Object.keys(map).length, 0);
}

/** Throws `invalid-td` for a document that the registry must not hold, as far as shows without normalising it. */
export function checkAdmission(document: JsonObject): void {
  measure(document);
  if (countAffordances(document) > limits.affordancesPerThing)
    refuse('the number of affordances', 'affordancesPerThing');
  if (isThingModel(document)) {
    throw new WotError('invalid-td', 'this is a Thing Model; put it in a wot-thing and fill in its placeholders');
  }
  if (!isThingDescription(document)) throw new WotError('invalid-td', 'this is not a Thing Description');
}
