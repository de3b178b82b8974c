import { getMember } from '../../../../src/support/json';
import { hasKeyInQuery } from '../../../admin/secrets';
import { newNode } from '../../add-to-flow';
import { notify } from '../../dom';
import { t } from '../../messages';
import { text } from '../page';

export type EnteredCredentials = Record<string, string>;

export interface NewConfig {
  type: 'wot-thing' | 'wot-source';
  fields: Record<string, unknown>;
  credentials?: EnteredCredentials;
}

/** The form in which the editor keeps typed credentials. They go to the credential store at the next deploy. */
function asTyped(credentials: EnteredCredentials): Editor.NodeBase['credentials'] {
  const given = Object.entries(credentials).filter(([, value]) => value !== '');
  return Object.fromEntries<string | boolean>([...given, ...given.map(([name]) => [`has_${name}`, true] as const)]);
}

/** Adds config nodes as one undo step, and gives their ids. */
export function addConfigNodes(configs: NewConfig[]): string[] {
  const nodes = configs.map(({ type, fields }) => newNode(type, fields));
  const ids = nodes.map(({ id }) => id);
  RED.history.push({ t: 'add', nodes: ids, dirty: RED.nodes.dirty() });
  RED.nodes.import(nodes, { markChanged: true });
  for (const [index, { credentials = {} }] of configs.entries()) {
    const node = RED.nodes.node(ids[index] ?? '');
    if (node) node.credentials = asTyped(credentials);
  }
  RED.nodes.dirty(true);
  if (nodes.some(({ url }) => hasKeyInQuery(String(url)))) notify('warning', t('credentials.keyInAddress'));
  return ids;
}

/** One undo step, which leaves the credentials as they are. False where the node's flow is locked. */
export function editConfigNode(
  node: Editor.NodeBase,
  fields: Record<string, unknown>,
  credentials?: EnteredCredentials,
): boolean {
  if (node.z && RED.workspaces.isLocked(node.z)) {
    notify('warning', text('lockedTab'));
    return false;
  }
  const changes = Object.fromEntries(Object.keys(fields).map((name) => [name, getMember(node, name)]));
  RED.history.push({ t: 'edit', node, changes, changed: node.changed, dirty: RED.nodes.dirty() });
  Object.assign(node, fields, { changed: true });
  if (credentials) node.credentials = { ...node.credentials, ...asTyped(credentials) };
  RED.nodes.dirty(true);
  RED.events.emit('nodes:change', node);
  return true;
}
