import type { JsonObject } from '../support/json';

export interface ThingModel {
  readonly id: string;
  /** As the Add box lists it. */
  readonly title: string;
  readonly document: JsonObject;
}

/**
 * Completes the members of a model with the contexts, `nosec` and a placeholder for the name, by which two devices of
 * one kind can be told apart. `placeholders` has the data schema of each further placeholder.
 */
export function thingModel(id: string, title: string, placeholders: JsonObject, members: JsonObject): ThingModel {
  const document = {
    '@context': ['https://www.w3.org/2022/wot/td/v1.1', 'https://webthings.io/schemas', { tw: 'urn:thingwire:' }],
    title: '{{NAME}}',
    'tw:placeholders': { NAME: { type: 'string', description: 'What to call it', default: title }, ...placeholders },
    securityDefinitions: { none: { scheme: 'nosec' } },
    security: 'none',
    ...members,
  };
  return { id, title, document };
}
