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

function patternOf(secrets: readonly string[]): RegExp {
  const texts = [...new Set(secrets.flatMap(spellings))].sort((a, b) => b.length - a.length);
  const alone = (text: string): string => `(?<![A-Za-z\\d]|\\d[.:])${escape(text)}(?![A-Za-z\\d]|[.:]\\d)`;
  return new RegExp(
    texts.map((text) => (text.length < DISTINCTIVE_LENGTH ? alone(text) : escape(text))).join('|'),
    'g',
  );
}

/** Masks secrets in text, however they are spelt there. */
export class Redactor {
  private readonly later: string[] = [];
  private pattern: RegExp | undefined;

  constructor(private readonly given: readonly string[]) {}

  add(secret: string): void {
    if (this.later.includes(secret)) return;
    if (this.later.push(secret) > LATER_SECRETS) this.later.shift();
    this.pattern = undefined;
  }

  redact(text: string): string {
    if (this.given.length + this.later.length === 0) return text;
    this.pattern ??= patternOf([...this.given, ...this.later]);
    return text.replace(this.pattern, MASK);
  }
}
