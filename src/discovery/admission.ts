import { WotError } from '../errors';
import { limits } from '../limits';
import type { JsonObject } from '../support/json';
import { measure, refuse } from '../td/bounds';
import { isThingDescription, isThingModel } from '../td/identity';
import { affordanceEntries } from '../td/layout';

/** Throws `invalid-td` for a document that the registry must not hold, as far as shows without normalising it. */
export function checkAdmission(document: JsonObject): void {
  measure(document);
  if (affordanceEntries(document).length > limits.affordancesPerThing) {
    refuse('the number of affordances', 'affordancesPerThing');
  }
  if (isThingModel(document)) {
    throw new WotError('invalid-td', 'this is a Thing Model; put it in a wot-thing and fill in its placeholders');
  }
  if (!isThingDescription(document)) throw new WotError('invalid-td', 'this is not a Thing Description');
}
