// Every Thing that the sidebar lists: those in the flow, the discovered ones, and TDs that are locked.
import type { DescribeRequest, ThingSummary, ThingView } from '../../admin/view-model';
import {
  fieldsOf,
  type ThingNode,
  thingNodes,
  undeployedCredentials,
  viewOf,
  withoutRepeats,
} from '../configured-things';
import { addressLabel } from '../fields';
import { knownThings, listKnownThings } from '../known-things';
import type { OfferedThing } from '../operations';
import { text, type ThingReference } from './page';
import { deployedStatus, runtimeStatus } from './status';

export interface SidebarEntry {
  key: string;
  title: string;
  /** In lower case, to search in. */
  words: string;
  node?: ThingNode;
  known?: ThingSummary;
  locked?: { url: string; source: string };
}

const collator = new Intl.Collator(undefined, { numeric: true });

function wordsOf({ title, types, affordances }: ThingView): string {
  return [title, ...types, ...affordances.flatMap((each) => [each.name, each.title, ...each.types])].join(' ');
}

function thingIdOf(node: ThingNode): string | undefined {
  return node.thingId || viewOf(node)?.id;
}

function nodeEntry(node: ThingNode, things: ReadonlyMap<string, ThingSummary>): SidebarEntry {
  const view = viewOf(node);
  const title = node.name || view?.title || addressLabel(node.url ?? '') || text('untitled');
  const words = `${title} ${view ? wordsOf(view) : ''}`.toLowerCase();
  return { key: `node ${node.id}`, title, words, node, known: things.get(thingIdOf(node) ?? '') };
}

function knownEntry(known: ThingSummary): SidebarEntry {
  const { id, title, keywords } = known;
  return { key: `thing ${id}`, title, words: `${title.toLowerCase()} ${keywords}`, known };
}

function lockedEntries(nodes: ThingNode[]): SidebarEntry[] {
  const inFlow = new Set(nodes.map(({ url }) => url));
  const locked = (runtimeStatus()?.sources ?? []).flatMap(({ id, refused }) =>
    refused.flatMap(({ lockedUrl: url }) => (url && !inFlow.has(url) ? { url, source: id } : [])),
  );
  return [...new Map(locked.map((each) => [each.url, each])).values()].map((each) => {
    const title = addressLabel(each.url).replace(/^\w+:\/\//, '');
    return { key: `locked ${each.url}`, title, words: title.toLowerCase(), locked: each };
  });
}

/** The flow's own Things come first. */
export async function loadEntries(): Promise<SidebarEntry[]> {
  const things = await listKnownThings();
  const nodes = thingNodes();
  const inFlow = new Set(nodes.map(thingIdOf));
  const distinct = new Set(withoutRepeats(nodes));
  // A move or a new TD is accepted for each wot-thing by itself.
  const isListed = (node: ThingNode): boolean =>
    distinct.has(node) || Boolean(deployedStatus(node.id)?.moved ?? deployedStatus(node.id)?.outdated);
  const groups = [
    nodes.filter(isListed).map((node) => nodeEntry(node, things)),
    lockedEntries(nodes),
    [...things.values()].filter(({ id }) => !inFlow.has(id)).map(knownEntry),
  ];
  return groups.flatMap((group) => group.sort((a, b) => collator.compare(a.title, b.title)));
}

/** A discovered Thing may have got a wot-thing since it was opened, and an undo may have taken that away again. */
export async function findEntry({ node: id, thingId }: ThingReference): Promise<SidebarEntry | undefined> {
  const things = await listKnownThings();
  const nodes = thingNodes();
  const node = nodes.find((each) => each.id === id) ?? nodes.find((each) => thingId && thingIdOf(each) === thingId);
  const known = things.get(thingId ?? '');
  return node ? nodeEntry(node, things) : known && knownEntry(known);
}

export function referenceTo({ node, known }: SidebarEntry): ThingReference {
  return { node: node?.id, thingId: known?.id };
}

/** What is known of each of these Things in detail, by its key. */
export async function detailsOf(entries: SidebarEntry[]): Promise<Map<string, OfferedThing>> {
  const found = await knownThings(entries.flatMap(({ node, known }) => (!node && known ? known.id : [])));
  const details = new Map<string, OfferedThing>(found.map((thing) => [`thing ${thing.fields.thingId}`, thing]));
  for (const { key, node } of entries) {
    const view = viewOf(node);
    if (node && view) details.set(key, { view, fields: fieldsOf(node), node: node.id });
  }
  return details;
}

/** Identifies the Thing in a request to a route. For a discovered one, the runtime already has the TD. */
export function requestFor({ node, known }: SidebarEntry): DescribeRequest {
  if (!node) return { node: '', fields: { thingId: known?.id, source: known?.sources[0] } };
  const { tls, proxy, lenient, timeout } = node;
  return {
    node: node.id,
    fields: { ...fieldsOf(node), tls, proxy, lenient, timeout },
    credentials: undeployedCredentials(node),
  };
}
