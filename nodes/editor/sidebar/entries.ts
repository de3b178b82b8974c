// Every Thing that the sidebar lists: those in the flow, the discovered ones, and what is locked.
import { groupByDevice } from '../../admin/duplicates';
import type { LockedDevice } from '../../admin/sidebar/view-model';
import type { DescribeRequest, DeviceFacts, DeviceSighting, ThingSummary, ThingView } from '../../admin/view-model';
import {
  fieldsOf,
  type ThingNode,
  thingNodes,
  undeployedCredentials,
  viewOf,
  withoutRepeats,
} from '../configured-things';
import { addressLabel } from '../fields';
import { sourceKind } from '../integrations';
import { knownThings, listKnownThings } from '../known-things';
import type { OfferedThing } from '../operations';
import { sourceNodeFor } from './device-sources';
import { text, type ThingReference } from './page';
import { deployedStatus, runtimeStatus } from './status';

export interface SidebarEntry {
  key: string;
  title: string;
  /** In lower case, to search in. */
  words: string;
  node?: ThingNode;
  known?: ThingSummary;
  /** A TD that asks for credentials, or with `device` a device of a known make that does. */
  locked?: { url: string; source: string; device?: LockedDevice };
  facts?: DeviceFacts;
  /** The same device, found in other ways. */
  twins?: SidebarEntry[];
}

const collator = new Intl.Collator(undefined, { numeric: true });

function wordsOf({ title, area, types, affordances }: ThingView): string {
  return [title, area, ...types, ...affordances.flatMap((each) => [each.name, each.title, ...each.types])].join(' ');
}

function thingIdOf(node: ThingNode): string | undefined {
  return node.thingId || viewOf(node)?.id;
}

function nodeEntry(node: ThingNode, things: ReadonlyMap<string, ThingSummary>): SidebarEntry {
  const view = viewOf(node);
  const title = node.name || view?.title || addressLabel(node.url ?? '') || text('untitled');
  const words = `${title} ${view ? wordsOf(view) : ''}`.toLowerCase();
  const known = things.get(thingIdOf(node) ?? '');
  return { key: `node ${node.id}`, title, words, node, known, facts: view ?? known };
}

function knownEntry(known: ThingSummary): SidebarEntry {
  const { id, title, keywords } = known;
  return { key: `thing ${id}`, title, words: `${title.toLowerCase()} ${keywords}`, known, facts: known };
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

function lockedDeviceEntry(device: LockedDevice, source: string): SidebarEntry {
  const { kind, url, title } = device;
  const mac = /:([\da-f]{12})$/.exec(device.device ?? '')?.[1];
  return {
    key: `locked ${kind} ${device.device ?? url}`,
    title,
    words: `${title} ${sourceKind(kind)?.label ?? kind}`.toLowerCase(),
    locked: { url, source, device },
    facts: { identifiers: mac ? [`mac:${mac}`] : [] },
  };
}

/** A device may announce itself under several names. */
function lockedDeviceEntries(): SidebarEntry[] {
  const entries = (runtimeStatus()?.sources ?? []).flatMap(({ id, locked }) =>
    locked.filter((device) => !sourceNodeFor(device)).map((device) => lockedDeviceEntry(device, id)),
  );
  return [...new Map(entries.map((entry) => [entry.key, entry])).values()];
}

function sightingOf({ key, node, known, locked, facts = {} }: SidebarEntry): DeviceSighting {
  const sources = [node?.source, locked?.source, ...(known?.sources ?? [])].flatMap((source) => source || []);
  // A move has to be seen, so such a Thing keeps its row.
  const identifiers = deployedStatus(node?.id)?.moved ? [] : facts.identifiers;
  const id = (node && thingIdOf(node)) ?? known?.id ?? key;
  return { id, sources, identifiers, via: facts.via, device: facts.device, isInFlow: !!node, isLocked: !!locked };
}

/** The flow's own Things come first. */
function everyEntry(things: ReadonlyMap<string, ThingSummary>): SidebarEntry[] {
  const nodes = thingNodes();
  const inFlow = new Set(nodes.map(thingIdOf));
  const distinct = new Set(withoutRepeats(nodes));
  // A move or a new TD is accepted for each wot-thing by itself.
  const isListed = (node: ThingNode): boolean =>
    distinct.has(node) || Boolean(deployedStatus(node.id)?.moved ?? deployedStatus(node.id)?.outdated);
  const groups = [
    nodes.filter(isListed).map((node) => nodeEntry(node, things)),
    [...lockedEntries(nodes), ...lockedDeviceEntries()],
    [...things.values()].filter(({ id }) => !inFlow.has(id)).map(knownEntry),
  ];
  return groups.flatMap((group) => group.sort((a, b) => collator.compare(a.title, b.title)));
}

/** By key, for the entries that have identifiers: all entries of the same device, the one to list first. */
function devicesOf(entries: SidebarEntry[]): Map<string, SidebarEntry[]> {
  const groups = groupByDevice(entries.map((entry) => ({ ...sightingOf(entry), entry })));
  return new Map([...groups].map(([{ entry }, group]) => [entry.key, group.map((each) => each.entry)]));
}

/** A locked device that the flow reaches directly has its credentials in that wot-thing, or is asked for them there. */
function withTwins(entry: SidebarEntry, group: SidebarEntry[] = []): SidebarEntry {
  const twins = group.filter(({ key, locked }) => key !== entry.key && (!locked || entry.facts?.via !== undefined));
  return { ...entry, twins, words: [entry, ...twins].map(({ words }) => words).join(' ') };
}

/** One for each device. It is also found by the words of its twins. */
export async function loadEntries(): Promise<SidebarEntry[]> {
  const entries = everyEntry(await listKnownThings());
  const devices = devicesOf(entries);
  return entries.flatMap((entry) => {
    const group = devices.get(entry.key);
    if (!group) return entry;
    return group[0] === entry ? withTwins(entry, group) : [];
  });
}

/** A discovered Thing may have got a wot-thing since it was opened, and an undo may have taken that away again. */
export async function findEntry({ node: id, thingId }: ThingReference): Promise<SidebarEntry | undefined> {
  const things = await listKnownThings();
  const nodes = thingNodes();
  const node = nodes.find((each) => each.id === id) ?? nodes.find((each) => thingId && thingIdOf(each) === thingId);
  const known = things.get(thingId ?? '');
  const entry = node ? nodeEntry(node, things) : known && knownEntry(known);
  return entry?.facts?.identifiers ? withTwins(entry, devicesOf(everyEntry(things)).get(entry.key)) : entry;
}

/** The source whose credentials the Thing uses. */
export function sourceOf({ node, known }: SidebarEntry): string | undefined {
  return node ? node.source : known?.sources[0];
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
