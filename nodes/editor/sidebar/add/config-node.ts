import { hasKeyInQuery } from '../../../admin/secrets';
import { newNode } from '../../add-to-flow';
import { notify } from '../../dom';
import { t } from '../../messages';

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
