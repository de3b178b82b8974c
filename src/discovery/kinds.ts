import type { StartSource } from './source';

/** The kinds of `wot-source`. Each loads when the first source of its kind starts. */
export const kinds: ReadonlyMap<string, () => StartSource> = new Map([
  ['directory', () => (require('./explorer') as typeof import('./explorer')).startDirectory],
  ['url', () => (require('./explorer') as typeof import('./explorer')).startUrl],
  ['folder', () => (require('./folder') as typeof import('./folder')).startFolder],
]);
