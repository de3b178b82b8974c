// Puts one wot-source to work at once, by Node-RED's Admin API. The user's other edits stay undeployed.
import { addConfigNodes, editConfigNode, type EnteredCredentials } from './add/config-node';
import { trySource } from './source-trials';

export interface SourceChange {
  /** Without it, a source is added. */
  node?: Editor.Node | undefined;
  fields: Record<string, unknown>;
  credentials?: EnteredCredentials;
}

interface DeployedFlows {
  rev: string;
  flows: Editor.FlowNode[];
}

async function adminApi<Answer>(url: string, body?: object): Promise<Answer> {
  const headers = { 'Node-RED-API-Version': 'v2', 'Node-RED-Deployment-Type': 'nodes' };
  const post = body && { method: 'POST', contentType: 'application/json', data: JSON.stringify(body) };
  return (await $.ajax({ url, headers, cache: false, dataType: 'json', ...post })) as Answer;
}

/** `changed` gives the source as it is to run, from the deployed one. False where nothing was deployed. */
async function deployOne(
  id: string,
  credentials: EnteredCredentials | undefined,
  changed: (deployed: Editor.FlowNode | undefined) => Editor.FlowNode | undefined,
): Promise<boolean> {
  if (!RED.user.hasPermission('flows.write')) return false;
  const [{ state }, { rev, flows }] = await Promise.all([
    adminApi<{ state: string }>('flows/state'),
    adminApi<DeployedFlows>('flows'),
  ]);
  const deployed = flows.find((node) => node.id === id);
  const source = changed(deployed);
  // In safe mode a deploy would start every flow. With another revision, this editor has someone's changes to merge.
  if (!source || state !== 'start' || rev !== RED.nodes.version()) return false;
  const flowsWith = (node: Editor.FlowNode): Editor.FlowNode[] =>
    deployed ? flows.map((each) => (each === deployed ? node : each)) : [...flows, node];
  // Without a revision, the editor does not take the news of this deploy for another user's.
  RED.nodes.version(null);
  try {
    const answer = await adminApi<{ rev: string }>('flows', { rev, flows: flowsWith({ ...source, credentials }) });
    RED.nodes.version(answer.rev);
  } finally {
    if (RED.nodes.version() === null) RED.nodes.version(rev);
  }
  RED.nodes.originalFlow(flowsWith(source));
  return true;
}

/** Changes the flow in the editor, and deploys that change where it can. Otherwise the source waits for a deploy. */
export async function applySource({ node: existing, fields, credentials }: SourceChange): Promise<boolean> {
  const wasDirty = RED.nodes.dirty();
  const [kind, url, wasChanged] = [existing?.kind, existing?.url, existing?.changed];
  if (existing && !editConfigNode(existing, fields, credentials)) return false;
  const node = existing ?? RED.nodes.node(addConfigNodes([{ type: 'wot-source', fields, credentials }])[0] ?? '');
  if (!node) return false;
  const step = RED.history.peek();
  const isDeployed = await deployOne(node.id, credentials, (deployed) => {
    if (!existing) return RED.nodes.convertNode(node, { credentials: false });
    const hasOtherEdits = wasChanged || !deployed || deployed.kind !== kind || deployed.url !== url;
    return hasOtherEdits ? undefined : { ...deployed, ...fields };
  }).catch(() => false);
  if (!isDeployed) {
    void trySource(node);
    return false;
  }
  node.changed = false;
  delete node.credentials;
  RED.history.markAllDirty();
  if (!wasDirty && RED.history.peek() === step) RED.nodes.dirty(false);
  RED.events.emit('nodes:change', node);
  return true;
}
