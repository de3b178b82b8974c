const MAX_LENGTH = 200;

/** A Thing's text, if it is short enough for an error. Cutting it could leave part of a secret, which redaction would miss. */
export function quotable(text: unknown): string | undefined {
  return typeof text === 'string' && text.length <= MAX_LENGTH ? text : undefined;
}
