// Which operations a form carries: those that it lists, or else those that its author meant.
import { asText, toArray, type JsonObject } from '../../support/json';
import type { Path } from '../layout';
import type { AffordanceKind, Form } from '../thing';
import { quote, type Findings } from './findings';
import { interner } from './sharing';

type Ops = Form['ops'];
type Op = Ops[number];

/** What a form belongs to. `log` and `logs` are the `eventLog` of an affordance and of the Thing. */
export type FormLevel = AffordanceKind | 'thing' | 'log' | 'logs';

const OBSERVE: Ops = ['observeproperty', 'unobserveproperty'];
const SUBSCRIBE: Ops = ['subscribeevent', 'unsubscribeevent'];
const OBSERVE_ALL: Ops = ['observeallproperties', 'unobserveallproperties'];
const SUBSCRIBE_ALL: Ops = ['subscribeallevents', 'unsubscribeallevents'];

const LOG_NAMES = ['readpastevents', 'readallpastevents', 'readeventlog', 'readalleventlogs'];

function table(ops: Ops, log?: Op, aliases: Readonly<Record<string, Op>> = {}): ReadonlyMap<string, Op> {
  return new Map([
    ...ops.map((op) => [op, op] as const),
    ...(log ? LOG_NAMES.map((name) => [name, log] as const) : []),
    ...Object.entries(aliases),
  ]);
}

const OPS: Readonly<Record<FormLevel, ReadonlyMap<string, Op>>> = {
  property: table(['readproperty', 'writeproperty', ...OBSERVE], 'readpastevents', {
    subscribeevent: 'observeproperty',
    unsubscribeevent: 'unobserveproperty',
  }),
  action: table(['invokeaction', 'queryaction', 'cancelaction']),
  event: table(SUBSCRIBE, 'readpastevents', {
    observeproperty: 'subscribeevent',
    unobserveproperty: 'unsubscribeevent',
  }),
  thing: table(
    [
      'readallproperties',
      'writeallproperties',
      'readmultipleproperties',
      'writemultipleproperties',
      'queryallactions',
      ...OBSERVE_ALL,
      ...SUBSCRIBE_ALL,
    ],
    'readallpastevents',
  ),
  log: table([], 'readpastevents'),
  logs: table([], 'readallpastevents'),
};

const STREAMS = new Set(['sse', 'longpoll', 'webhook', 'websub']);

export const shareOps = interner<Ops>();

function lookUp(name: unknown, level: FormLevel): Op | undefined {
  const plain = asText(name)?.replace(/^\w+:|[-_\s]/g, '');
  return OPS[level].get(plain?.toLowerCase() ?? '');
}

/** Undefined where the form lists none. */
export function listedOps(terms: JsonObject, level: FormLevel, path: Path, findings: Findings): Ops | undefined {
  const names = toArray(terms.op);
  if (names.length === 0) {
    // The early drafts wrote the operation in `rel`.
    const early = toArray(terms.rel).flatMap((name) => lookUp(name, level) ?? []);
    return early.length > 0 ? [...new Set(early)] : undefined;
  }
  const ops = new Set<Op>();
  for (const name of names) {
    const op = lookUp(name, level);
    if (op) ops.add(op);
    else
      findings.warn([...path, 'op'], `${quote(asText(name) ?? typeof name)} is not an operation here, and is ignored`);
  }
  return [...ops];
}

/** What the rest of a form without `op` says about its purpose. */
interface Clues {
  readonly terms: JsonObject;
  readonly href: string;
  readonly subprotocol: string | undefined;
  /** Whether no other form could serve a plain read or write. */
  readonly alone: boolean;
  /** Whether some forms suggest reading and others writing, so that each serves one direction. */
  readonly paired: boolean;
  readonly readOnly: boolean;
}

/** The direction that a form's MQTT or Modbus terms suggest. A single form may be meant for both. */
export function leaningOf(terms: JsonObject): 'read' | 'write' | undefined {
  const [filter, topic, name] = [terms['mqv:filter'], terms['mqv:topic'], terms['modv:function']];
  if ((filter === undefined) !== (topic === undefined)) return topic === undefined ? 'read' : 'write';
  const text = typeof name === 'number' ? String(name) : (asText(name) ?? '');
  if (/^(\w+:)?read|^[1-4]$/i.test(text)) return 'read';
  return /^(\w+:)?write|^1?[56]$/i.test(text) ? 'write' : undefined;
}

export function isStream(subprotocol: string | undefined): boolean {
  return STREAMS.has(subprotocol ?? '');
}

function impliedPropertyOps({ terms, subprotocol, alone, paired, readOnly }: Clues): Ops {
  const packet = terms['mqv:controlPacket'];
  if (packet === 'unsubscribe') return ['unobserveproperty'];
  if (packet === 'subscribe') return ['readproperty', ...OBSERVE];
  if (packet === 'publish' || terms['tw:variable'] !== undefined) return ['writeproperty'];
  const leaning = paired && leaningOf(terms);
  if (leaning) return [`${leaning}property`];
  if (isStream(subprotocol) && !alone) return OBSERVE;

  const observing = isStream(subprotocol) || subprotocol === 'cov:observe' ? OBSERVE : [];
  // One stated method cannot both read and write.
  const method = asText(terms['htv:methodName'] ?? terms['cov:method'])?.toUpperCase();
  if (method === undefined) return ['readproperty', 'writeproperty', ...observing];
  return readOnly || method === 'GET' || method === 'FETCH' ? ['readproperty', ...observing] : ['writeproperty'];
}

function impliedThingOps({ href, subprotocol }: Clues): Ops {
  const subject = /\/(properties|events)\/?(\{?\?|$)/.exec(href)?.[1];
  if (subject === 'events') return isStream(subprotocol) ? SUBSCRIBE_ALL : [];
  if (subject === 'properties') return isStream(subprotocol) ? OBSERVE_ALL : ['readallproperties'];
  return [];
}

export function impliedOps(level: FormLevel, clues: Clues): Ops {
  switch (level) {
    case 'property':
      return impliedPropertyOps(clues);
    case 'action':
      return ['invokeaction'];
    case 'event':
      return clues.terms['mqv:controlPacket'] === 'unsubscribe' ? ['unsubscribeevent'] : SUBSCRIBE;
    case 'thing':
      return impliedThingOps(clues);
    case 'log':
      return ['readpastevents'];
    case 'logs':
      return ['readallpastevents'];
  }
}

export interface AccessFlags {
  readonly readOnly: boolean;
  readonly writeOnly: boolean;
}

/** `readOnly` and `writeOnly` narrow a form that both reads and writes. A form that lists just one keeps it. */
export function narrowOps(ops: Ops, listed: boolean, { readOnly, writeOnly }: AccessFlags): Ops {
  const writes = ops.filter((op) => op === 'writeproperty');
  const others = ops.filter((op) => op !== 'writeproperty');
  if (listed && (writes.length === 0 || others.length === 0)) return ops;
  if (readOnly) return others;
  return writeOnly ? writes : ops;
}

function onlyPushes({ scheme, subprotocol }: Form): boolean {
  return scheme.startsWith('mqtt') || (scheme.startsWith('ws') && subprotocol === undefined);
}

function canPush({ scheme, subprotocol }: Form): boolean {
  return /^(mqtt|coap|ws)/.test(scheme) || isStream(subprotocol);
}

/**
 * Where no form lists `observeproperty`, those that read by a protocol that pushes from the same address observe too.
 * Plain HTTP cannot, so there the property is polled.
 */
export function withObserving(forms: readonly Form[], observable: boolean | undefined): readonly Form[] {
  if (observable === false || forms.some((form) => form.ops.includes('observeproperty'))) return forms;
  return forms.map((form) => {
    if (!(observable ? canPush(form) : onlyPushes(form)) || !form.ops.includes('readproperty')) return form;
    return { ...form, ops: shareOps([...new Set([...form.ops, ...OBSERVE])]) };
  });
}
