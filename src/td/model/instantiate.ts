import { WotError } from '../../errors';
import { toArray, type JsonObject } from '../../support/json';
import { measure } from '../bounds';
import { contextUrls } from '../context';
import { isThingModel } from '../identity';
import { DEFAULT_FORMS } from '../normalise/default-forms';
import { without } from '../normalise/members';
import { encodingWarningFor, noteDoubt } from '../text';
import { composeModel } from './compose';
import type { ModelOptions } from './library';
import { fill, missingIn, valuesFor, withoutOptional } from './placeholders';

const MODEL_TERMS = new Set(['tm:optional', 'tm:required']);
const MAX_NAMES_IN_ERROR = 20;

/** Makes a TD of a Thing Model. Rejects with `invalid-td`, naming the reference, cycle or placeholder at fault. */
export async function instantiateModel(
  document: JsonObject,
  options: ModelOptions & { readonly placeholders?: JsonObject },
): Promise<JsonObject> {
  const model = await composeModel(document, options);
  const values = valuesFor(model, options.placeholders ?? {});
  const wanted = withoutOptional(model, (affordance) => missingIn(affordance, values).length > 0);
  const missing = missingIn(wanted, values).slice(0, MAX_NAMES_IN_ERROR);
  if (missing.length > 0) {
    throw new WotError(
      'invalid-td',
      `the Thing Model needs a value for ${missing.join(', ')}; set the Thing's placeholders`,
    );
  }
  const filled = fill(without(wanted, MODEL_TERMS), values);
  const types = toArray(filled['@type']).filter((type) => !isThingModel({ '@type': type }));
  const description = {
    ...filled,
    ...(contextUrls(filled).length === 0 && {
      '@context': ['https://www.w3.org/2022/wot/td/v1.1', ...toArray(filled['@context'])],
    }),
    '@type': types.length > 0 ? types : 'Thing',
    [DEFAULT_FORMS]: true,
  };
  measure(description);
  noteDoubt(description, encodingWarningFor(document));
  return description;
}
