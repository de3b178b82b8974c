import { parseDocument, type Document } from 'yaml';
import { WotError } from '../../errors';
import { limits } from '../../limits';
import { measure, refuse } from '../bounds';
import { syntaxError } from './syntax-error';

/** The library looks each alias up by walking the document, so their number has to stay small. */
const MAX_ALIASES = 1000;

const REASONS: Readonly<Record<string, string>> = {
  BAD_SCALAR_START: 'a name or value that starts with a character such as @ needs quotes',
  BAD_INDENT: 'the indentation is off',
  TAB_AS_INDENT: 'indent with spaces, not tabs',
  MISSING_CHAR: 'a quote, bracket or colon is missing',
  MULTIPLE_DOCS: 'the file holds more than one document',
};

export function parseYaml(text: string): unknown {
  // YAML is far slower to read than JSON, so a listing gets no more room than one TD.
  if (text.length > limits.tdSize) refuse('the size of the YAML document', 'tdSize');
  // The core schema keeps a property called `on` and a date as text. As in JSON, the later of two equal keys wins.
  const options = { schema: 'core', merge: true, resolveKnownTags: false, uniqueKeys: false } as const;
  const parsed = parseDocument(text, { ...options, prettyErrors: false, logLevel: 'error' });
  const [error] = parsed.errors;
  if (error?.code === 'RESOURCE_EXHAUSTION') refuse('the nesting of the document', 'nesting');
  if (error) throw syntaxError('JSON or YAML', REASONS[error.code] ?? 'this is neither', text, error.pos[0]);

  const document = toValue(parsed);
  if (typeof document !== 'object' || document === null) {
    throw syntaxError('JSON or YAML', 'this is plain text, not a Thing Description', text, 0);
  }
  measure(document);
  return document;
}

function toValue(parsed: Document): unknown {
  try {
    return parsed.toJS({ maxAliasCount: MAX_ALIASES });
  } catch {
    throw new WotError('invalid-td', `a YAML alias has no anchor, or the aliases are over the limit of ${MAX_ALIASES}`);
  }
}
