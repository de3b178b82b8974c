// Gives Things and sources their tracers.
import type { Node, NodeAPI } from 'node-red';
import type { ThingLink } from '../../../src/consumer/link/thing-link';
import { getMember, isObject } from '../../../src/support/json';
import { soundsSecret } from '../../admin/secrets';
import { booleanField, type Fields } from '../fields';
import { Tracer } from './tracer';

const tracers = new WeakMap<ThingLink, Tracer>();

/** Node-RED has no way to ask for its level. It ignores a logger other than `console` that has no handler. */
function logsDebug(RED: NodeAPI): boolean {
  const loggers = getMember(RED.settings, 'logging');
  return Object.entries(isObject(loggers) ? loggers : {}).some(
    ([name, logger]) =>
      isObject(logger) && (name === 'console' || logger.handler) && ['debug', 'trace'].includes(logger.level as string),
  );
}

/** Logs at the level `info` where the field `trace` is set, and otherwise at `debug` if Node-RED shows that. */
export function tracerFor(RED: NodeAPI, fields: Fields = {}, node?: Node): Tracer {
  if (booleanField(fields.trace, false)) {
    return new Tracer((line) => (node ? node.log(line) : RED.log.info(`[wot] ${line}`)));
  }
  if (!logsDebug(RED)) return new Tracer(undefined);
  return new Tracer((line) => (node ? node.debug(line) : RED.log.debug(`[wot] ${line}`)));
}

export function stateOf({ consumed, moved, away }: ThingLink): string {
  const { state, error } = consumed.health;
  if (moved) return 'announced at another address, which waits to be accepted';
  return away ? 'away, as its source says' : error ? `${state}: ${error.message}` : state;
}

/** Tells the tracer which Thing it traces, and logs each change of its TD and its state. */
export function traceThing(tracer: Tracer, link: ThingLink): void {
  const { consumed, settings } = link;
  let { thing, problem } = consumed;
  let state = stateOf(link);
  tracers.set(link, tracer);
  tracer.subject = {
    get label() {
      return thing?.title ?? settings.label;
    },
    // The last TD outlasts the link, for replies that come after a deploy.
    get thing() {
      return consumed.thing ?? thing;
    },
    addresses: [settings.url, settings.base].flatMap((address) => address ?? []),
    keys: Object.entries(settings.placeholders).flatMap(([name, value]) => (soundsSecret(name) ? String(value) : [])),
    redact: consumed.settings.redact,
  };
  consumed.onChange(() => {
    if (link.closed) return;
    if (consumed.thing && consumed.thing !== thing) {
      thing = consumed.thing;
      if (tracer.enabled) tracer.log('state', `uses the TD of ${thing.id}${thing.url ? ` from ${thing.url}` : ''}`);
    }
    if (consumed.problem && consumed.problem !== problem) tracer.failed(consumed.problem);
    problem = consumed.problem;
    const next = stateOf(link);
    if (next !== state) tracer.log('state', next);
    state = next;
  });
}

/** For a link that `Services` has opened. */
export function tracerOf(link: ThingLink): Tracer {
  return tracers.get(link)!;
}
