import type { Described } from './thing';

/** `de-CH` takes `de-CH`, then `de`, then any other German. */
function textIn(texts: Described['titles'], language: string | undefined): string | undefined {
  if (!texts || !language) return undefined;
  const canonical = (tag: string): string[] => tag.toLowerCase().split(/[-_]/);
  const offered = Object.entries(texts).map(([tag, text]) => ({ subtags: canonical(tag), text }));
  const wanted = canonical(language);
  for (let length = wanted.length; length > 0; length--) {
    const found = offered.find(({ subtags }) => subtags.join() === wanted.slice(0, length).join());
    if (found) return found.text;
  }
  return offered.find(({ subtags }) => subtags[0] === wanted[0])?.text;
}

export function titleIn(described: Pick<Described, 'title' | 'titles'>, language?: string): string {
  return textIn(described.titles, language) ?? described.title;
}

export function descriptionIn(
  described: Pick<Described, 'description' | 'descriptions'>,
  language?: string,
): string | undefined {
  return textIn(described.descriptions, language) ?? described.description;
}
