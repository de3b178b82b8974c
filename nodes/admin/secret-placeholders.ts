// Which placeholders of a Thing Model are keys, and so belong in the credential store.
import { asText, type JsonObject } from '../../src/support/json';
import { mapTexts } from '../../src/td/model/texts';
import { soundsSecret } from './secrets';
import type { PlaceholderView } from './view-model';

/** A placeholder, with the name of the query parameter whose value it is. */
const USE = /(?:[?&]([\w.-]{1,60})=)?\{\{([^{}]{1,200})\}\}/g;

/** The placeholders that are the value of a query parameter or header whose name suggests a secret. */
function usedAsKeys(model: JsonObject): Set<string> {
  const names = new Set<string>();
  mapTexts(model, (text, { holder }) => {
    const header = asText(holder['htv:fieldName']) ?? '';
    for (const [, parameter = header, name = ''] of text.matchAll(USE)) {
      if (soundsSecret(parameter.slice(0, 200))) names.add(name.trim());
    }
    return text;
  });
  return names;
}

/** `stored` names those that are in the credential store already. Only text can be masked, so only text is secret. */
export function markSecrets(
  found: Omit<PlaceholderView, 'secret'>[],
  model: JsonObject,
  stored: string[],
): PlaceholderView[] {
  const keys = new Set([...stored, ...usedAsKeys(model)]);
  return found.map((placeholder) => {
    const { name, type, description = '' } = placeholder;
    return { ...placeholder, secret: type === 'string' && (keys.has(name) || soundsSecret(`${name} ${description}`)) };
  });
}
