import { isAlias, isCollection, isNode, isPair, parseDocument } from 'yaml';
import { messageOf, WotError } from '../../errors';
import { limits } from '../../limits';
import { budget, measure, refuse } from '../bounds';
import { syntaxError } from './syntax-error';

/** What an alias counts for by itself: the library finds its anchor by a linear search. */
const ALIAS_COST = 10;

const REASONS: Readonly<Record<string, string>> = {
  BAD_SCALAR_START: 'a name or value that starts with a character such as @ needs quotes',
  BAD_INDENT: 'the indentation is off',
  TAB_AS_INDENT: 'indent with spaces, not tabs',
  MISSING_CHAR: 'a quote, bracket or colon is missing',
  MULTIPLE_DOCS: 'the file holds more than one document',
};

export function parseYaml(text: string): unknown {
  if (text.length > limits.yamlSize) refuse('this is not JSON, and as YAML its size', 'yamlSize');
  // The core schema keeps a property called `on` and a date as text. As in JSON, the later of two equal keys wins.
  const options = { schema: 'core', merge: true, resolveKnownTags: false, uniqueKeys: false } as const;
  const parsed = parseDocument(text.replace(/\r(?!\n)/g, '\n'), { ...options, prettyErrors: false, logLevel: 'error' });
  const [error] = parsed.errors;
  if (error?.code === 'RESOURCE_EXHAUSTION') refuse('the nesting of the document', 'nesting');
  if (error) throw syntaxError('JSON or YAML', REASONS[error.code] ?? 'this is neither', text, error.pos[0]);
  if (!isCollection(parsed.contents)) {
    throw syntaxError('JSON or YAML', 'this is plain text, not a Thing Description', text, 0);
  }
  checkAliases(parsed.contents, text);

  let document: unknown;
  try {
    document = parsed.toJS({ maxAliasCount: -1 });
  } catch (failure) {
    throw new WotError('invalid-td', `broken YAML: ${messageOf(failure)}`);
  }
  measure(document);
  return document;
}

/** In place of the library's `maxAliasCount`, which walks the document for each alias and overlooks empty maps. */
function checkAliases(contents: unknown, text: string): void {
  const count = budget('what the YAML aliases expand to', 'refExpansion');
  const sizes = new Map<string, number>();
  const sizeOf = (node: unknown, depth: number): number => {
    if (depth > limits.nesting + 1) refuse('the nesting of the document', 'nesting');
    if (isPair(node)) return sizeOf(node.key, depth) + sizeOf(node.value, depth);
    if (isAlias(node)) {
      const size = sizes.get(node.source);
      if (size === undefined) {
        throw syntaxError('YAML', 'the alias has no finished anchor before it', text, node.range?.[0] ?? 0);
      }
      count(size + ALIAS_COST);
      return size + ALIAS_COST;
    }
    const anchor = isNode(node) ? node.anchor : undefined;
    if (anchor) sizes.delete(anchor);
    const items: unknown[] = isCollection(node) ? node.items : [];
    const size = items.reduce((sum: number, item) => sum + sizeOf(item, depth + 1), 1);
    if (anchor && !sizes.has(anchor)) sizes.set(anchor, size);
    return size;
  };
  sizeOf(contents, 1);
}
