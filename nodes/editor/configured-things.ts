// The descriptions of the wot-thing nodes in the editor, deployed or not, for labels, validation and the palette.
import { Listeners } from '../../src/support/listeners';
import type { DescribeRequest, DescriptionView, ThingFields, ThingsChanged, ThingView } from '../admin/view-model';
import { api, mayWrite, problemOf } from './api';
import { asJsonText } from './fields';
import { knownThingsChanged } from './known-things';
import { serially } from './serially';

export type ThingNode = Editor.Node<DescribeRequest['fields']>;

const FIELDS = ['td', 'url', 'thingId', 'source', 'base', 'placeholders', 'protocol', 'brokerNode'] as const;
/** Bounds on one request, well below what Node-RED's API accepts. */
const BATCH = { things: 50, characters: 1_000_000 };

/** Emitted when a wot-thing has come or gone, or has a new description. */
export const configuredThingsChanged = new Listeners();

const described = new Map<string, { fields: ThingFields; description: DescriptionView }>();
const stale = new Set<string>();

export function thingNode(id: string | undefined): ThingNode | undefined {
  const node = id ? RED.nodes.node(id) : undefined;
  return node?.type === 'wot-thing' ? node : undefined;
}

export function thingNodes(): ThingNode[] {
  const nodes: ThingNode[] = [];
  RED.nodes.eachConfig((node) => void (node.type === 'wot-thing' && nodes.push(node)));
  return nodes;
}

export function fieldsOf(node: ThingNode): ThingFields {
  return Object.fromEntries(FIELDS.map((name) => [name, asJsonText(node[name])]));
}

/** Undefined until the runtime has answered for the node's present fields. */
export function descriptionOf(node: ThingNode | undefined): DescriptionView | undefined {
  const entry = node && described.get(node.id);
  return entry && FIELDS.every((name) => entry.fields[name] === asJsonText(node[name])) ? entry.description : undefined;
}

/** The latest one, even just after an edit, so that labels and palette entries do not flicker. */
export function viewOf(node: ThingNode | undefined): ThingView | undefined {
  return described.get(node?.id ?? '')?.description.view;
}

/** Equal for wot-things that stand for the same device under the same name. One TD may serve many devices. */
export function deviceKey(node: ThingNode): string {
  const view = viewOf(node);
  const addresses = view?.affordances.map((each) => each.addresses[0]);
  return view ? JSON.stringify([view.id, node.name || view.title, addresses]) : node.id;
}

/** Imported tabs each bring a wot-thing of their own. This leaves out those that only repeat another. */
export function withoutRepeats(nodes: ThingNode[]): ThingNode[] {
  if (!nodes.some(({ z }) => z)) return nodes;
  const seen = new Set(nodes.filter(({ z, d }) => !z && !d).map(deviceKey));
  return nodes.filter((node) => {
    if (!node.z) return true;
    const key = deviceKey(node);
    return !seen.has(key) && seen.add(key);
  });
}

/** Stores a node's description, and has the nodes that use it labelled and validated again. */
export function remember(node: ThingNode, description: DescriptionView, fields = fieldsOf(node)): void {
  if (JSON.stringify(described.get(node.id)) === JSON.stringify({ fields, description })) return;
  described.set(node.id, { fields, description });
  for (const each of [node, ...(node.users ?? [])]) {
    RED.editor.validateNode(each);
    // A resize keeps a node's left edge, so a label that comes late would move it at every load. This keeps its centre.
    delete each.w;
    each.dirty = each.resize = true;
    RED.events.emit('nodes:change', each);
  }
  RED.view.redraw();
  configuredThingsChanged.emit();
}

/** The credentials that were typed since the last deploy. */
export function undeployedCredentials({ credentials = {} }: ThingNode): Record<string, string> {
  const typed = Object.entries(credentials).filter(([, value]) => typeof value === 'string');
  return Object.fromEntries(typed) as Record<string, string>;
}

/** Asks afresh, and has the node's URL read where that is needed and the user may. */
export async function describe(node: ThingNode): Promise<DescriptionView> {
  const fields = fieldsOf(node);
  const request: DescribeRequest = {
    node: node.id,
    fields: { ...fields, tls: node.tls, proxy: node.proxy, lenient: node.lenient },
    credentials: undeployedCredentials(node),
  };
  try {
    let [description = {}] = await api<DescriptionView[]>('describe', { requests: [request] });
    if (description.needsFetch && mayWrite()) description = await api<DescriptionView>('fetch', request);
    remember(node, description, fields);
    return description;
  } catch (error) {
    return { problem: problemOf(error) };
  }
}

function nextBatch(): DescribeRequest[] {
  const batch: DescribeRequest[] = [];
  let characters = 0;
  for (const id of stale) {
    const node = thingNode(id);
    characters += asJsonText(node?.td).length;
    if (batch.length === BATCH.things || (batch.length > 0 && characters > BATCH.characters)) break;
    stale.delete(id);
    if (node) batch.push({ node: id, fields: fieldsOf(node), credentials: undeployedCredentials(node) });
  }
  return batch;
}

const describeStale = serially(async () => {
  // An import adds its nodes one by one.
  await Promise.resolve();
  for (let requests = nextBatch(); requests.length > 0; requests = nextBatch()) {
    // After a failure the nodes stay as they are, until the socket reconnects and they are described again.
    const descriptions = await api<DescriptionView[]>('describe', { requests }).catch(() => []);
    for (const [index, { node: id, fields }] of requests.entries()) {
      const [node, description] = [thingNode(id), descriptions[index]];
      if (node && description && !(description.needsFetch && descriptionOf(node)?.view))
        remember(node, description, fields);
    }
  }
});

function refresh(nodes: ThingNode[]): void {
  for (const { id } of nodes) stale.add(id);
  describeStale();
}

function refreshAffected({ ids, nodes = [] }: ThingsChanged): void {
  const changed = new Set<string | undefined>([...(ids ?? []), ...nodes]);
  const isAffected = (node: ThingNode): boolean =>
    !ids || changed.has(node.id) || changed.has(node.thingId) || changed.has(viewOf(node)?.id);
  refresh(thingNodes().filter(isAffected));
}

export function followConfiguredThings(): void {
  const onThing = (event: 'nodes:add' | 'nodes:change' | 'nodes:remove', listener: (node: ThingNode) => void): void =>
    RED.events.on(event, (node) => node.type === 'wot-thing' && listener(node));
  onThing('nodes:add', (node) => refresh([node]));
  onThing('nodes:change', (node) => descriptionOf(node) ?? refresh([node]));
  // Its description stays, for an undo.
  onThing('nodes:remove', () => configuredThingsChanged.emit());
  RED.events.on('workspace:clear', () => {
    described.clear();
    configuredThingsChanged.emit();
  });
  RED.events.on('deploy', () => refresh(thingNodes()));
  knownThingsChanged.add(refreshAffected);
  refresh(thingNodes());
}
