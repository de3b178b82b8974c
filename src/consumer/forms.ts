// Which forms can carry an operation, best first. Nothing here connects or loads a library.
import type { DeliveryMode, Protocol } from '../bindings/binding';
import { protocolOf, protocols } from '../bindings/protocols';
import { WotError } from '../errors';
import { tryParseAddress } from '../support/address';
import { type Companion, companionBy, notInstalled } from '../support/companions';
import type { Action, Affordance, Form, Operation, Thing } from '../td/thing';

export interface Candidate {
  readonly form: Form;
  readonly protocol: Protocol;
  readonly deliveryMode: DeliveryMode;
}

const DELIVERY_MODES: readonly DeliveryMode[] = ['request', 'push', 'webhook', 'long-poll', 'poll'];

const PROTOCOL_NAMES = new Map([
  ['opc.https', 'OPC UA'],
  ['bacnet', 'BACnet'],
]);

/** `only` is a Thing's `protocol` field. Without an affordance, the Thing-level forms are meant. */
export function candidatesFor(
  thing: Thing,
  affordance: Affordance | undefined,
  op: Operation,
  only: string,
): Candidate[] {
  const candidates = formsFor(thing, affordance, op).flatMap((form) => {
    const protocol = form.problem === undefined ? protocolOf(form) : undefined;
    const deliveryMode = protocol && (only === 'auto' || only === protocol.name) && protocol.deliveryMode(form, op);
    return deliveryMode ? [{ form, protocol, deliveryMode }] : [];
  });
  if (candidates.length < 2) return candidates;
  const home = thing.url === undefined ? undefined : tryParseAddress(thing.url)?.host;
  const cost = ({ form, protocol, deliveryMode }: Candidate): number =>
    (isGuess(form, protocol, deliveryMode) || deliveryMode === 'poll' ? 64 : 0) +
    DELIVERY_MODES.indexOf(deliveryMode) * 8 +
    (protocol.readsWait && deliveryMode === 'request' ? 4 : 0) +
    (/json/i.test(form.contentType) ? 0 : 2) +
    (tryParseAddress(form.href)?.host === home ? 0 : 1);
  return candidates.sort((a, b) => cost(a) - cost(b));
}

/** A socket or a URL that names no subprotocol may carry nothing: node-wot lists `ws:` forms that never push. */
function isGuess({ subprotocol }: Form, { name }: Protocol, deliveryMode: DeliveryMode): boolean {
  return subprotocol === undefined && (name === 'ws' || deliveryMode === 'long-poll');
}

/** The companion that would make one of these forms usable. */
export function missingCompanion(forms: readonly Form[]): Companion | undefined {
  const form = forms.find((each) => companionBy('scheme', each.scheme) && !protocolOf(each));
  return form && companionBy('scheme', form.scheme);
}

/** For an operation on all of these affordances, none of which offers it. `reason` serves unless a companion is missing. */
export function whyNoneUsable(affordances: Iterable<Affordance>, reason: string): WotError {
  const companion = missingCompanion([...affordances].flatMap(({ forms }) => forms));
  return companion ? notInstalled(companion) : new WotError('unsupported', reason);
}

/** Why `candidatesFor` is empty. */
export function whyNoCandidate(
  thing: Thing,
  affordance: Affordance | undefined,
  op: Operation,
  only: string,
): WotError {
  const forms = formsFor(thing, affordance, op);
  if (forms.length === 0 && op === 'writeproperty' && affordance?.kind === 'property' && affordance.readOnly) {
    return new WotError('unsupported', 'it is read-only');
  }
  // A property without a form for observing would be polled.
  const companion = missingCompanion(op === 'observeproperty' && affordance ? affordance.forms : forms);
  if (companion) return notInstalled(companion);
  if (forms.length === 0 && (affordance?.problem === undefined || affordance.forms.length > 0)) {
    return new WotError('unsupported', `the Thing Description has no form for ${op}`);
  }
  const unsupported = forms.filter((form) => form.scheme !== '' && !protocolOf(form));
  if (unsupported.length > 0 && unsupported.length === forms.length) {
    const names = new Set(
      unsupported.map(({ scheme }) =>
        PROTOCOL_NAMES.has(scheme) ? `${PROTOCOL_NAMES.get(scheme)} (${scheme})` : scheme,
      ),
    );
    return new WotError(
      'unsupported',
      `it is offered over ${[...names].join(' and ')}, which this pack does not speak; install a package that adds it`,
    );
  }
  const problem = forms.every((form) => form.problem !== undefined) && (forms[0]?.problem ?? affordance?.problem);
  if (problem) return new WotError('invalid-td', problem);
  if (only !== 'auto' && !protocols().some(({ name }) => name === only)) {
    const advice = "install the package, or set the Thing's protocol to auto";
    return new WotError(
      'unsupported',
      `its protocol is set to "${only}", which no installed package offers; ${advice}`,
    );
  }
  if (only !== 'auto' && candidatesFor(thing, affordance, op, 'auto').length > 0) {
    return new WotError('unsupported', `it has no ${only} form for ${op}; set the Thing's protocol to auto`);
  }
  return new WotError('unsupported', `none of its forms can carry ${op} in a way that this pack speaks`);
}

function formsFor(thing: Thing, affordance: Affordance | undefined, op: Operation): Form[] {
  if (affordance?.kind === 'action' && op !== 'invokeaction' && impliesManagement(affordance)) {
    // Publishing to a topic gets no reply, so nothing names the invocation.
    const answering = formsFor(thing, affordance, 'invokeaction').filter((form) => !protocolOf(form)?.readsWait);
    return answering.map((form) => ({
      ...form,
      ops: [op],
      terms: withoutMethod(form),
    }));
  }
  return (affordance ?? thing).forms.filter((form) => form.ops.includes(op));
}

/** The HTTP profile lists no query or cancel form: both go to the address that the invocation's answer gives. */
export function impliesManagement(action: Action): boolean {
  return !action.forms.some(({ ops }) => ops.includes('queryaction') || ops.includes('cancelaction'));
}

function withoutMethod({ terms }: Form): Form['terms'] {
  return Object.fromEntries(Object.entries(terms).filter(([term]) => !/:method(Name)?$/.test(term)));
}
