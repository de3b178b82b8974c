// The Thing dialog's Test button. It reads or subscribes, and never writes or invokes.
import type { NodeAPI } from 'node-red';
import type { ConsumedThing } from '../../src/consumer/consumed-thing';
import type { Watch } from '../../src/consumer/interaction';
import { affordancesOf, constantOf, offers, type Verb } from '../../src/consumer/offers';
import { WotError } from '../../src/errors';
import { Abort } from '../../src/net/abort';
import { titleIn } from '../../src/td/language';
import type { Affordance, Thing } from '../../src/td/thing';
import { textField } from '../runtime/fields';
import { services } from '../runtime/services';
import { type AdminRequest, problemOf } from './route';
import { thingRequest, withEnvironment } from './thing-request';
import type { TestResult } from './view-model';

const LONGEST_VALUE = 500;

/** An affordance whose operation contacts the Thing, preferably one without URI variables. */
function simplest(thing: Thing, verb: Verb, protocol: string): Affordance | undefined {
  const offering = affordancesOf(thing)
    .filter((affordance) => !affordance.byName && offers(thing, affordance, verb, protocol))
    .filter((affordance) => affordance.kind !== 'property' || constantOf(affordance) === undefined);
  return offering.find(({ forms }) => forms.every(({ variables }) => variables.length === 0)) ?? offering[0];
}

async function subscribeOnce(consumed: ConsumedThing, { kind, name }: Affordance): Promise<void> {
  let watch: Watch | undefined;
  let timer: NodeJS.Timeout | undefined;
  await new Promise<void>((resolve, reject) => {
    const { timeout } = consumed.settings;
    timer = setTimeout(() => reject(new WotError('timeout', `the Thing did not answer within ${timeout} ms`)), timeout);
    const start = kind === 'event' ? 'subscribeEvents' : 'observeProperties';
    watch = consumed[start](
      () => [name],
      { initial: false },
      {
        next: () => resolve(),
        error: reject,
        state: ({ state }) => (state === 'connected' || state === 'polling') && resolve(),
      },
    );
  }).finally(() => {
    clearTimeout(timer);
    return watch?.close();
  });
}

async function tryOut(consumed: ConsumedThing, thing: Thing, language: string | undefined): Promise<TestResult> {
  const { protocol, redact } = consumed.settings;
  const readable = simplest(thing, 'read', protocol);
  if (readable) {
    const { value, info } = await consumed.readProperty(readable.name);
    const text = Buffer.isBuffer(value) ? `${value.length} bytes` : (info.label ?? JSON.stringify(value) ?? 'empty');
    const shown = redact([text, info.unit].filter(Boolean).join(' ')).slice(0, LONGEST_VALUE);
    return { reading: { title: redact(titleIn(readable, language)), value: shown } };
  }
  const watchable = simplest(thing, 'observe', protocol) ?? simplest(thing, 'subscribe', protocol);
  if (!watchable) return {};
  await subscribeOnce(consumed, watchable);
  if (consumed.health.state === 'unheard') return { unheard: true };
  return { subscribed: redact(titleIn(watchable, language)) };
}

export async function testThing(RED: NodeAPI, { body, language }: AdminRequest): Promise<TestResult> {
  const { fields, credentials } = withEnvironment(RED, thingRequest(RED, body));
  const opened = services(RED).open(fields, credentials);
  const { consumed } = opened.link;
  try {
    await opened.link.described(new Abort());
    return await tryOut(consumed, consumed.thing!, language);
  } catch (error) {
    const problem = problemOf(error, consumed.settings.redact);
    const tls = textField(fields.tls);
    const advice = tls && !RED.nodes.getNode(tls) ? ' (its TLS setting takes effect once it is deployed)' : '';
    return { problem: { ...problem, message: problem.message + advice } };
  } finally {
    await opened.close();
  }
}
