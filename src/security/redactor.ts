const MASK = '***';
/** A shorter secret could be part of an ordinary word or number, so it is masked only where it stands alone. */
const DISTINCTIVE_LENGTH = 6;
/** Tokens come and go for months; older ones have long expired. */
const LATER_SECRETS = 32;

function escape(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}

function spellings(secret: string): string[] {
  const bytes = Buffer.from(secret);
  const percent = encodeURIComponent(bytes.toString());
  const strict = percent.replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
  const encoded = [
    percent,
    strict,
    new URLSearchParams({ '': secret }).toString().slice(1),
    encodeURI(bytes.toString()),
  ];
  return [
    secret,
    JSON.stringify(secret).slice(1, -1),
    ...encoded.flatMap((text) => [text, text.replace(/%../g, (code) => code.toLowerCase())]),
    bytes.toString('base64'),
    bytes.toString('base64').replace(/=+$/, ''),
    bytes.toString('base64url'),
  ];
}

/** Longest first, since one may hold another. */
function patternsOf(secrets: readonly string[]): (string | RegExp)[] {
  const texts = [...new Set(secrets.flatMap(spellings))].sort((a, b) => b.length - a.length);
  const alone = (text: string): RegExp =>
    new RegExp(`(?<![A-Za-z\\d]|\\d[.:])${escape(text)}(?![A-Za-z\\d]|[.:]\\d)`, 'g');
  return texts.map((text) => (text.length < DISTINCTIVE_LENGTH ? alone(text) : text));
}

/** Masks secrets in text, however they are spelt there. */
export class Redactor {
  private readonly later: string[] = [];
  private patterns: (string | RegExp)[] | undefined;

  constructor(private readonly given: readonly string[]) {}

  add(secret: string): void {
    if (this.later.includes(secret)) return;
    if (this.later.push(secret) > LATER_SECRETS) this.later.shift();
    this.patterns = undefined;
  }

  redact(text: string): string {
    this.patterns ??= patternsOf([...this.given, ...this.later]);
    return this.patterns.reduce<string>((masked, pattern) => masked.replaceAll(pattern, MASK), text);
  }
}
