import { WotError } from '../../errors';

/** Gives the place and quotes nothing, since the text may hold a key. */
export function syntaxError(format: string, reason: string, text: string, offset: number): WotError {
  const lines = text.slice(0, offset).split(/\r\n?|\n/);
  const column = (lines.at(-1)?.length ?? 0) + 1;
  return new WotError('invalid-td', `broken ${format} at line ${lines.length}, column ${column}: ${reason}`);
}
