// Which spelling, scale and missing values apply to what one operation sends and gets by one form.
import { converts, flowValueOf, toWire, wireValueOf } from '../codecs/mapping';
import { toWotError } from '../errors';
import { getMember, isObject, type JsonObject, setMember, withNulls } from '../support/json';
import { holdsNumbers } from '../td/normalise/scale';
import type { Action, Affordance, Form, Operation, PayloadMapping, Thing } from '../td/thing';
import { memberMappingOf, needsOwnForm } from './bulk-members';

interface MemberMapping {
  readonly mapping: PayloadMapping;
  /** The Thing-level form must not serve it, since only its own form says how to convert it. */
  readonly isLeftOut: boolean;
}

const NO_MEMBERS: ReadonlyMap<Affordance, MemberMapping> = new Map();

export class Conversion {
  private readonly outgoing: PayloadMapping | undefined;
  private readonly incoming: PayloadMapping | undefined;
  /** For a Thing-level form, the affordances that need converting. */
  private readonly members = NO_MEMBERS;

  constructor(
    private readonly thing: Thing,
    private readonly affordance: Affordance | undefined,
    private readonly op: Operation,
    form: Form,
    only: string,
  ) {
    const { mapping } = form;
    if (op === 'writeproperty' || op === 'invokeaction') this.outgoing = mapping;
    if (converts(mapping)) this.incoming = mapping;
    if (affordance?.kind === 'action') {
      if (mapping?.scale && this.outgoing && !holdsNumbers(affordance.input))
        this.outgoing = { ...mapping, scale: undefined };
      this.incoming = outputMappingOf(affordance, this.incoming, op);
    } else if (affordance && op === 'readpastevents') {
      this.incoming ??= memberMappingOf(affordance, form, op);
    } else if (!affordance && op !== 'queryallactions') {
      // The form's own `tw:missing` is for each member.
      const { values, missing } = mapping ?? {};
      this.incoming = values && { values };
      this.outgoing = op.startsWith('write') ? mapping : undefined;
      const members = new Map<Affordance, MemberMapping>();
      for (const member of op.endsWith('events') ? thing.events.values() : thing.properties.values()) {
        const own = memberMappingOf(member, form, op);
        const isLeftOut = needsOwnForm(thing, member, form, op, only);
        if (own ?? missing) members.set(member, { mapping: { ...own, missing: missing ?? own?.missing }, isLeftOut });
      }
      this.members = members;
    }
  }

  /** From the value in a flow to the whole payload. */
  toWire(value: unknown): unknown {
    if (this.members.size > 0 && this.op.startsWith('write') && isObject(value)) {
      value = this.eachMember(value, ({ mapping }, member) => wireValueOf(mapping, member));
    }
    return this.outgoing ? toWire(this.outgoing, value) : value;
  }

  /** For a value already taken from its payload. The caller reads a member that this leaves out by its own form. */
  fromWire(wire: unknown): unknown {
    const { incoming } = this;
    if (incoming && this.affordance?.kind === 'action') return this.outputFromWire(incoming, wire);
    const value = incoming ? flowValueOf(incoming, wire) : wire;
    if (this.members.size === 0 || !this.op.startsWith('read') || !isObject(value)) return value;
    return this.eachMember(value, ({ mapping, isLeftOut }, member) =>
      isLeftOut ? undefined : flowValueOf(mapping, member),
    );
  }

  /** Whether this affordance is ignored in a Thing-level notification. */
  leavesOut(affordance: Affordance): boolean {
    return this.members.get(affordance)?.isLeftOut === true;
  }

  memberFromWire(affordance: Affordance, wire: unknown): unknown {
    const member = this.members.get(affordance);
    return member ? about(affordance, () => flowValueOf(member.mapping, wire)) : wire;
  }

  /** The data of one entry in a log. */
  loggedFromWire(name: string, wire: unknown): unknown {
    if (this.affordance) return this.incoming ? flowValueOf(this.incoming, wire) : wire;
    const event = this.thing.events.get(name);
    return event ? this.memberFromWire(event, wire) : wire;
  }

  /** An action answers with its output, or with a status: a word, or an object that may hold the output. */
  private outputFromWire(mapping: PayloadMapping, wire: unknown): unknown {
    const { output, synchronous } = this.affordance as Action;
    const mayBeStatus = this.op !== 'invokeaction' || synchronous !== true;
    if (mayBeStatus && typeof wire === 'string' && /^[a-z _-]+$/i.test(wire)) {
      return flowValueOf({ ...mapping, scale: undefined }, wire);
    }
    if (!mayBeStatus || !isObject(wire) || ((output?.type ?? 'object') === 'object' && !mapping.scale))
      return flowValueOf(mapping, wire);
    const name = ['output', 'result'].find((member) => wire[member] !== undefined);
    return name ? { ...wire, [name]: withNulls(flowValueOf(mapping, wire[name])) } : wire;
  }

  private eachMember(values: JsonObject, convert: (member: MemberMapping, value: unknown) => unknown): JsonObject {
    const result = { ...values };
    for (const [affordance, member] of this.members) {
      const value = getMember(values, affordance.name);
      const converted = value === undefined ? undefined : about(affordance, () => convert(member, value));
      if (converted === undefined) delete result[affordance.name];
      else setMember(result, affordance.name, converted);
    }
    return result;
  }
}

/** A query form without terms of its own takes those of the form that invokes. */
function outputMappingOf(action: Action, own: PayloadMapping | undefined, op: Operation): PayloadMapping | undefined {
  const invoking = action.forms.find(({ ops }) => ops.includes('invokeaction'))?.mapping;
  const mapping = own ?? (op === 'queryaction' && converts(invoking) ? invoking : undefined);
  if (!mapping?.scale) return mapping;
  return holdsNumbers(action.output) && mapping.scale.fromWire ? mapping : { ...mapping, scale: undefined };
}

function about({ name }: Affordance, convert: () => unknown): unknown {
  try {
    return convert();
  } catch (error) {
    throw toWotError(error, 'invalid-output').about(`"${name}"`);
  }
}
