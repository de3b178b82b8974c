// The 2.0 draft's common definitions, in both of the spellings that it has had.
import { limits } from '../../limits';
import { getMember, isObject, toArray, type JsonObject } from '../../support/json';
import { quote } from './findings';
import { without } from './members';
import type { NormaliseContext } from './reading';
import { weightOf } from './weight';
import { currentTerms } from './terms';

type Element = 'form' | 'connection';

const REFERRING = new Set(['form', 'connection', 'inherit']);

/** Terms, or as text why a definition that they need is missing. */
type Variant = JsonObject | string;

function combine(lower: readonly Variant[], upper: readonly Variant[], reading: NormaliseContext): Variant[] {
  return lower.flatMap((below) =>
    upper.map((above) => {
      reading.countExpansion(1 / 4 + weightOf(below) + weightOf(above));
      if (typeof below === 'string') return below;
      if (typeof above === 'string') return above;
      return { ...below, ...above };
    }),
  );
}

/** A list of names or of definitions in place, each of them an alternative. */
function alternatives(element: Element, references: unknown, reading: NormaliseContext, depth: number): Variant[] {
  const entries = toArray(references);
  if (entries.length === 0) return [{}];
  if (depth > limits.nesting) return [`the ${element}Definitions inherit from each other in a circle`];
  return entries.flatMap((entry) => {
    reading.countExpansion(1);
    const source = typeof entry === 'string' ? getMember(reading.document[`${element}Definitions`], entry) : entry;
    if (!isObject(source))
      return `${quote(typeof entry === 'string' ? entry : '')} is not among the ${element}Definitions`;
    const inherited = alternatives(element, source.inherit, reading, depth + 1);
    const connections = alternatives('connection', source.connection, reading, depth + 1);
    const own = without(currentTerms(source, reading.expand), REFERRING);
    return combine(combine(inherited, connections, reading), [own], reading);
  });
}

/** The form with the defaults that apply to it: once for each alternative that the Thing offers. */
export function withFormDefaults(terms: JsonObject, reading: NormaliseContext): Variant[] {
  const { document } = reading;
  const forms = terms.form ?? terms.inherit ?? document.formDefaults ?? document.form;
  if (forms === undefined && terms.connection === undefined && document.connection === undefined) return [terms];

  const defaults = alternatives('form', forms, reading, 0);
  const connections = alternatives('connection', terms.connection ?? document.connection, reading, 0);
  // Precedence: the form's own connection, then its defaults, then the Thing's connection.
  const [lower, upper] = terms.connection === undefined ? [connections, defaults] : [defaults, connections];
  return combine(combine(lower, upper, reading), [without(terms, REFERRING)], reading);
}
