// The Things that the runtime has discovered. The list and each Thing's details load only when someone asks.
import { Listeners } from '../../src/support/listeners';
import type { KnownThingView, ThingsChanged, ThingSummary } from '../admin/view-model';
import { api } from './api';

const DETAILS_KEPT = 1000;

/** Emitted after a batch of changes, when asking again gives the new state. */
export const knownThingsChanged = new Listeners<[ThingsChanged]>();

let list: Promise<Map<string, ThingSummary>> | undefined;
const details = new Map<string, Promise<KnownThingView | undefined>>();

function keepList(loading: Promise<Map<string, ThingSummary>>): Promise<Map<string, ThingSummary>> {
  list = loading;
  loading.catch(() => {
    if (list === loading) list = undefined;
  });
  return loading;
}

async function withSummaries(things: Map<string, ThingSummary>, ids?: string[]): Promise<Map<string, ThingSummary>> {
  const summaries = await api<ThingSummary[]>('things', ids && { ids });
  const present = new Set(summaries.map(({ id }) => id));
  for (const id of ids ?? []) if (!present.has(id)) things.delete(id);
  for (const summary of summaries) things.set(summary.id, summary);
  return things;
}

/** Every discovered Thing, by id. After the first call, only changed Things are loaded. */
export function listKnownThings(): Promise<ReadonlyMap<string, ThingSummary>> {
  return list ?? keepList(withSummaries(new Map()));
}

/** The details of those among these Things that are still known, in one request. The same object until it changes. */
export async function knownThings(ids: readonly string[]): Promise<KnownThingView[]> {
  const missing = ids.filter((id) => !details.has(id));
  if (missing.length > 0) {
    const loading = api<(KnownThingView | null)[]>('things/details', { ids: missing });
    loading.catch(() => missing.forEach((id) => details.delete(id)));
    for (const [index, id] of missing.entries()) {
      details.set(
        id,
        loading.then((found) => found[index] ?? undefined),
      );
    }
  }
  const wanted = ids.map((id) => details.get(id) ?? Promise.resolve(undefined));
  for (const id of details.keys()) if (details.size > DETAILS_KEPT) details.delete(id);
  return (await Promise.all(wanted)).filter((known) => known !== undefined);
}

function apply(change: ThingsChanged): void {
  const { ids } = change;
  if (ids) {
    for (const id of ids) details.delete(id);
    if (list && ids.length > 0) void keepList(list.then((things) => withSummaries(things, ids)));
  } else {
    details.clear();
    list = undefined;
  }
  knownThingsChanged.emit(change);
}

export function followKnownThings(): void {
  RED.comms.subscribe<ThingsChanged>('wot/things', (_topic, change) => apply(change));
  // Changes that were published while the socket was down are lost, so everything is loaded again.
  RED.comms.on('connect', () => apply({}));
}
