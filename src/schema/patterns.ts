import type { RE2JS } from 're2js';

export interface Pattern {
  test(text: string): boolean;
  /** Ajv tells patterns apart by this. */
  toString(): string;
  /** An upper bound on the steps for each character, or Infinity where matching may backtrack. */
  readonly weight: number;
}

/** Compiling takes time too, and nested counts such as `(a{30}){30}` multiply it. */
const LONGEST_LINEAR_PATTERN = 500;
/** RE2 lacks back-references and look-around, and would silently give the other spellings a meaning of its own. */
const BEYOND_RE2 = /\\[1-9kAzQEa]|\(\?<?[=!]|\[:/;

function compileNatively(source: string): RegExp | undefined {
  // Many patterns escape more than the Unicode mode allows, as in `\-` or `\_`.
  for (const flags of ['u', '']) {
    try {
      return new RegExp(source, flags);
    } catch {
      continue;
    }
  }
  return undefined;
}

const SPACES = '\\s\\v\\p{Z}\\x{FEFF}';

/** RE2's `\s` knows only the spaces of ASCII. */
function withUnicodeSpaces(pattern: string): string {
  return pattern.replace(/\[(?:\\.|[^\]\\])*\]|\\./gs, (token) => {
    if (token.startsWith('[')) return token.replace(/\\./gs, (escape) => (escape === '\\s' ? SPACES : escape));
    if (token === '\\s') return `[${SPACES}]`;
    return token === '\\S' ? `[^${SPACES}]` : token;
  });
}

function compileLinear(source: string): RE2JS | undefined {
  if (source.length > LONGEST_LINEAR_PATTERN || BEYOND_RE2.test(source)) return undefined;
  const { RE2JS } = require('re2js') as typeof import('re2js');
  try {
    return RE2JS.compile(withUnicodeSpaces(RE2JS.translateRegExp(source)));
  } catch {
    return undefined;
  }
}

export function isPattern(source: unknown): source is string {
  return typeof source === 'string' && compileNatively(source) !== undefined;
}

/** With `useRe2`, matches in linear time wherever RE2 can express the pattern. `source` has passed `isPattern`. */
export function compilePattern(source: string, useRe2: boolean): Pattern {
  const native = compileNatively(source) as RegExp;
  const linear = useRe2 ? compileLinear(source) : undefined;
  return {
    test: (text) => (linear ?? native).test(text),
    toString: () => `/${source}/`,
    weight: linear ? linear.programSize() : Infinity,
  };
}
