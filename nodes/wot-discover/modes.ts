import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Node, NodeAPI, NodeMessage } from 'node-red';
import { abandoned } from '../../src/consumer/queue';
import type { Change, KnownThing } from '../../src/discovery/known-thing';
import { Abort } from '../../src/support/abort';
import { copyOf } from '../../src/support/copy';
import { type Fields, textField } from '../runtime/fields';
import { isListing, whilePending } from '../runtime/first-listing';
import { services } from '../runtime/services';
import { StatusDisplay } from '../runtime/status';
import { filterOf } from './filter';

/** Things handled before other flows get a turn. */
const BATCH = 100;

const messageFor = ({ id, document }: KnownThing): NodeMessage => ({ thing: id, td: copyOf(document) });

async function inBatches<T>(items: readonly T[], handle: (item: T, index: number) => void): Promise<void> {
  for (const [index, item] of items.entries()) {
    if (index % BATCH === BATCH - 1) await nextTurn();
    handle(item, index);
  }
}

export function watch(RED: NodeAPI, node: Node, fields: Fields): void {
  const { things } = services(RED).discovery;
  const passes = filterOf(fields);
  const status = new StatusDisplay(RED, node);
  const listed = new Set<string>();
  let counting: NodeJS.Timeout | undefined;
  let stopWatching: (() => void) | undefined;

  const showCount = (): void => {
    counting = undefined;
    status.show('found', String(listed.size));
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
    const stops = [things.watch(tell), things.watchSightings(recheck)];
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
  const isPending = (): boolean => isListing(shared, textField(fields.source));
  const closing = new Abort();
  let listed: Promise<void> | undefined;
  const answer = async (msg: NodeMessage, send: (msg: NodeMessage) => void): Promise<void> => {
    if (isPending()) await (listed ??= whilePending(shared, isPending, closing).finally(() => (listed = undefined)));
    const found: KnownThing[] = [];
    await inBatches([...shared.discovery.things.all()], (known) => passes(known) && found.push(known));
    status.show('found', String(found.length));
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
