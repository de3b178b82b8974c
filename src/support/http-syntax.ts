/** Whether text may stand as a method or as the name of a header (RFC 9110, 5.6.2). */
export function isToken(text: string): boolean {
  return /^[\w!#$%&'*+.^`|~-]+$/.test(text);
}

/** Text as the UTF-8 bytes of a header's value, or undefined if it could break out of the header. */
export function toFieldValue(text: string): string | undefined {
  const bytes = Buffer.from(text).toString('latin1');
  return /^[\t\x20-\x7e\x80-\xff]*$/.test(bytes) ? bytes : undefined;
}

/** The inverse of `toFieldValue`. */
export function fromFieldValue(bytes: string): string {
  return /[\x80-\xff]/.test(bytes) ? Buffer.from(bytes, 'latin1').toString() : bytes;
}
