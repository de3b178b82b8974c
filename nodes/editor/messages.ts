const PACK = '@thingwire/node-red-wot';

/** A message of the shared catalogue. A key starts with the name of its file in locales/. Show the result as text. */
export function t(key: string, values?: Record<string, unknown>): string {
  return RED._(`${PACK}/wot-plugin:${key}`, values);
}

/** The same for a node's own catalogue, in which the messages of `wot-thing` stand under `thing`. */
export function messagesOf(type: string): Editor.Translate {
  return (key, values) => RED._(`${PACK}/${type}:${type.replace(/^wot-/, '')}.${key}`, values);
}

/** The language that the editor was asked for, which a TD may have even where Node-RED does not. */
export function language(): string {
  return localStorage.getItem('editor-language') ?? navigator.language;
}
