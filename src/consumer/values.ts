import { WotError } from '../errors';
import { choicesOf } from '../schema/enumerations';
import { type Rules, rulesFor } from '../schema/rules';
import { getMember, type JsonObject, replaceLeaves, setMember, withNulls } from '../support/json';
import type { Affordance, DataSchema, Form, Operation, Property, Thing } from '../td/thing';
import type { Output, OutputInfo } from './interaction';
import { affordancesOf } from './offers';
import type { ConsumerSettings } from './settings';

const LABELS_SHOWN = 12;

let stampedAt = 0;
let stamp = '';
let cacheStampedAt: number | undefined;
let cacheStamp = '';

/** Formatting a date costs more than the rest of an output's description, so messages of one ms share the text. */
function now(): string {
  const time = Date.now();
  if (time !== stampedAt) stamp = new Date((stampedAt = time)).toISOString();
  return stamp;
}

/** Marks an output whose value is from a cache. */
export function asOf<T extends Output>(cachedAt: number | undefined, output: T): T {
  if (cachedAt === undefined) return output;
  // A flow may read one cached value many times.
  if (cachedAt !== cacheStampedAt) cacheStamp = new Date((cacheStampedAt = cachedAt)).toISOString();
  output.info.timestamp = cacheStamp;
  output.info.cached = true;
  return output;
}

const listsWords = ({ mapping }: Form): boolean => mapping?.values !== undefined;

/** For all but a codec, since a BigInt breaks whatever writes JSON. */
function withoutBigInts(value: unknown): unknown {
  return replaceLeaves(value, (leaf) => (typeof leaf === 'bigint' ? String(leaf) : leaf));
}

/** Checks what goes to one Thing and describes what comes from it, by its `validation` setting. */
export class Values {
  private readonly known = new Map<DataSchema, Rules>();

  constructor(
    public thing: Thing,
    private readonly settings: ConsumerSettings,
  ) {}

  /** The value to send. `subject` names it in a refusal. */
  outgoing(schema: DataSchema, given: unknown, subject: string): unknown {
    const rules = this.rules(schema);
    const value = rules.coerce(given);
    const fault = this.settings.validation === 'off' ? undefined : rules.checkOutgoing(value);
    if (fault === undefined) return value;
    throw new WotError(
      'invalid-input',
      `${subject} was refused and nothing was sent: ${fault}${this.labelsOf(schema)}`,
    );
  }

  /** Bare wire values such as 1 and 3 tell a user little. */
  private labelsOf(schema: DataSchema): string {
    const labelled = choicesOf(schema, this.thing)?.filter(({ label }) => label !== undefined) ?? [];
    const shown = labelled.slice(0, LABELS_SHOWN).map(({ label = '' }) => JSON.stringify(label.slice(0, 60)));
    return shown.length > 0
      ? `; a label will do too: ${shown.join(', ')}${labelled.length > shown.length ? ' and more' : ''}`
      : '';
  }

  /** The given URI variables, checked, and the defaults of those not given. */
  variables(affordance: Affordance | undefined, given: JsonObject | undefined): JsonObject | undefined {
    const declared = (affordance ?? this.thing).uriVariables;
    if (declared.size === 0) return given;
    const variables = { ...given };
    for (const [name, schema] of declared) {
      const own = getMember(given, name);
      // In a URL, the id 5 and the id "5" are the same.
      const value = schema.type === 'string' && Number.isFinite(own) ? String(own) : own;
      if (value !== undefined)
        setMember(variables, name, withoutBigInts(this.outgoing(schema, value, `the URI variable "${name}"`)));
      else if ((schema.default ?? schema.const) !== undefined)
        setMember(variables, name, schema.default ?? schema.const);
    }
    return variables;
  }

  info(affordance: string | string[], op: Operation): OutputInfo {
    return { thing: this.thing.id, title: this.thing.title, affordance, op, timestamp: now() };
  }

  written(property: Property, value: unknown): Output {
    const info = this.info(property.name, 'writeproperty');
    if (property.unit !== undefined) info.unit = property.unit;
    return { value: withoutBigInts(value), info: Object.assign(info, this.rules(property.schema).meaning(value)) };
  }

  /** Describes a property's value, an action's output or an event's data. NaN becomes null, and is no fault. */
  incoming(affordance: Affordance, op: Operation, decoded: unknown, contentType?: string): Output {
    const info = this.info(affordance.name, op);
    const schema =
      affordance.kind === 'property'
        ? affordance.schema
        : affordance.kind === 'event'
          ? affordance.data
          : affordance.output;
    const unit = affordance.kind === 'action' ? schema?.unit : affordance.unit;
    if (typeof unit === 'string') info.unit = unit;
    if (contentType !== undefined) info.contentType = contentType;
    if (!schema) return { value: withNulls(decoded), info };

    const rules = this.rules(schema);
    // Nearly every value fits as it is, and needs no second look.
    const fits = this.settings.validation !== 'off' && rules.fits(decoded);
    const value = fits ? decoded : rules.convertIncoming(decoded, affordance.forms.some(listsWords));
    const meaning = rules.meaning(value);
    if (meaning?.label !== undefined) info.label = meaning.label;
    if (meaning?.semanticType !== undefined) info.semanticType = meaning.semanticType;
    const fault = fits ? undefined : this.fault(schema, value, rules);
    if (fault !== undefined) info.invalid = fault;
    return { value: withNulls(value), info };
  }

  /** A decoded value as a flow gets it, for a place where nothing is validated. */
  converted(schema: DataSchema | undefined, decoded: unknown): unknown {
    return withNulls(schema ? this.rules(schema).convertIncoming(decoded) : decoded);
  }

  /** Why a value from the Thing is off its schema, if it is and may be delivered all the same. */
  fault(schema: DataSchema, value: unknown, rules = this.rules(schema)): string | undefined {
    const fault = this.settings.validation === 'off' ? undefined : rules.checkIncoming(value);
    if (fault === undefined || this.settings.validation !== 'both') return fault;
    throw new WotError('invalid-output', `the Thing's value is off its schema: ${fault}`);
  }

  private rules(schema: DataSchema): Rules {
    let rules = this.known.get(schema);
    if (rules) return rules;
    this.known.set(schema, (rules = rulesFor(schema, this.thing)));
    if (rules.warning !== undefined && this.settings.validation !== 'off') {
      const owner = affordancesOf(this.thing).find((affordance) => Object.values(affordance).includes(schema));
      this.settings.warn(`${this.thing.title}${owner ? `, "${owner.name}"` : ''}: ${rules.warning}`);
    }
    return rules;
  }
}
