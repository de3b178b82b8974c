import type { JsonObject } from '../../support/json';

export interface ReadyMadeModel {
  readonly id: string;
  readonly title: string;
  readonly document: JsonObject;
}

export const ON = { '@type': 'OnOffProperty', title: 'On', type: 'boolean' };
export const TOGGLE = { '@type': 'ToggleAction', title: 'Toggle' };

/** Every model asks for a name, so that two devices of one kind can be told apart. */
export function readyMade(id: string, title: string, placeholders: JsonObject, members: JsonObject): ReadyMadeModel {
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
