const CATALOGUE = '@thingwire/node-red-wot/wot-plugin';

/** A message of the shared catalogue. A key starts with the name of its file in locales/. Show the result as text. */
export function t(key: string, values?: Record<string, unknown>): string {
  return RED._(`${CATALOGUE}:${key}`, values);
}

/** The language that the editor was asked for, which a TD may have even where Node-RED does not. */
export function language(): string {
  return localStorage.getItem('editor-language') ?? navigator.language;
}
