import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Node, NodeAPI, NodeMessage } from 'node-red';
import { abandoned } from '../../src/net/queue';
import type { Discovery } from '../../src/discovery/discovery';
import type { Change, KnownThing } from '../../src/discovery/known-thing';
import { WotError } from '../../src/errors';
import { Abort } from '../../src/net/abort';
import { copyOf } from '../../src/support/copy';
import { type Fields, textField } from '../runtime/fields';
import { isListing, listingProgress, whilePending } from '../runtime/first-listing';
import { services } from '../runtime/services';
import { StatusDisplay } from '../runtime/status';
import { filterOf } from './filter';

/** How many Things are handled before yielding to other flows. */
const BATCH = 100;

function messageFor({ id, document, available, asleep }: KnownThing): NodeMessage {
  return { thing: id, td: copyOf(document), ...(available !== undefined && { available }), ...(asleep && { asleep }) };
}

/** Why the source that the node is confined to gives no Things, if it is failing. A config node has no status to say so. */
function failureOf(discovery: Discovery, fields: Fields): WotError | undefined {
  const source = discovery.sourceOf(textField(fields.source) ?? '');
  if (source?.state.state !== 'failed') return undefined;
  const { code, message, cause } = source.state.error;
  const details = cause?.status === undefined ? {} : { cause: { status: cause.status } };
  return new WotError(code, `the source cannot be listed: ${source.keyring.redact(message)}`, details);
}

function showOutcome(status: StatusDisplay, count: number, failure: WotError | undefined): void {
  if (failure) status.showError(failure);
  else status.show('found', String(count));
}

async function inBatches<T>(items: readonly T[], handle: (item: T, index: number) => void): Promise<void> {
  for (const [index, item] of items.entries()) {
    if (index % BATCH === BATCH - 1) await nextTurn();
    handle(item, index);
  }
}

export function watch(RED: NodeAPI, node: Node, fields: Fields): void {
  const { discovery } = services(RED);
  const { things } = discovery;
  const passes = filterOf(fields);
  const status = new StatusDisplay(RED, node);
  const listed = new Set<string>();
  let counting: NodeJS.Timeout | undefined;
  let stopWatching: (() => void) | undefined;

  const showCount = (): void => {
    clearTimeout(counting);
    counting = undefined;
    showOutcome(status, listed.size, failureOf(discovery, fields));
  };
  // A Thing that begins or ceases to pass the filter is added or removed, as far as this flow can tell.
  const tell = (happened: Change, known: KnownThing): void => {
    const [was, is] = [listed.has(known.id), happened !== 'removed' && passes(known)];
    if (!was && !is) return;
    if (is) listed.add(known.id);
    else listed.delete(known.id);
    node.send({ ...messageFor(known), payload: known.title, change: !is ? 'removed' : was ? 'updated' : 'added' });
    counting ??= setTimeout(showCount, 100);
  };
  // Which sources have a Thing is no change to the Thing, but matters to the filter.
  const recheck = (known: KnownThing): void => {
    if (listed.has(known.id) !== passes(known)) tell('updated', known);
  };
  const starting = setImmediate(() => {
    showCount();
    const stops = [things.watch(tell), things.watchDiscovered(recheck), discovery.watchSources(showCount)];
    stopWatching = () => stops.forEach((stop) => stop());
    void inBatches([...things.all()], ({ id }) => {
      const known = things.get(id);
      if (known && stopWatching && !listed.has(id)) tell('added', known);
    });
  });
  node.on('close', () => {
    clearImmediate(starting);
    clearTimeout(counting);
    stopWatching?.();
    stopWatching = undefined;
  });
}

export function list(RED: NodeAPI, node: Node, fields: Fields): void {
  const passes = filterOf(fields);
  const status = new StatusDisplay(RED, node);
  const shared = services(RED);
  const source = textField(fields.source);
  const isProgressing = (): boolean => listingProgress(shared, source) !== undefined;
  const isPending = (): boolean => {
    if (isProgressing()) status.show('listing', listingProgress(shared, source));
    return isListing(shared, source);
  };
  const closing = new Abort();
  let listed: Promise<void> | undefined;
  const answer = async (msg: NodeMessage, send: (msg: NodeMessage) => void): Promise<void> => {
    if (isPending()) {
      await (listed ??= whilePending(shared, isPending, closing, isProgressing).finally(() => (listed = undefined)));
    }
    const found: KnownThing[] = [];
    await inBatches([...shared.discovery.things.all()], (known) => passes(known) && found.push(known));
    const failure = failureOf(shared.discovery, fields);
    showOutcome(status, found.length, failure);
    if (failure && found.length === 0) throw failure;
    const sequence = {
      id: RED.util.generateId(),
      type: 'array',
      count: found.length,
      len: 1,
      ...(msg.parts ? { parts: msg.parts } : {}),
    };
    await inBatches(found, (known, index) =>
      send({ ...RED.util.cloneMessage(msg), ...messageFor(known), parts: { ...sequence, index } }),
    );
  };
  node.on('input', (msg, send, done) => void answer(msg, send).then(() => done(), done));
  node.on('close', () => closing.abort(abandoned(false)));
}
