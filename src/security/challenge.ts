export interface Challenge {
  /** Lower case. */
  readonly scheme: string;
  /** By lower-case name, unquoted. */
  readonly parameters: Map<string, string>;
}

const WORD_OR_PARAMETER = /([^\s,="]+)(?:\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*)))?/g;

/** Reads a `WWW-Authenticate` header, which may hold several challenges (RFC 9110, 11.6.1). */
export function parseChallenges(header = ''): Challenge[] {
  const challenges: Challenge[] = [];
  for (const [, word = '', quoted, bare] of header.matchAll(WORD_OR_PARAMETER)) {
    const value = quoted?.replace(/\\(.)/g, '$1') ?? bare;
    if (value === undefined) challenges.push({ scheme: word.toLowerCase(), parameters: new Map() });
    else challenges.at(-1)?.parameters.set(word.toLowerCase(), value);
  }
  return challenges;
}
