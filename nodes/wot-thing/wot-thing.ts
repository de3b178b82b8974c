import type { Node, NodeAPI } from 'node-red';
import { onConfigReplaced } from '../runtime/config-replaced';
import { credentialFields } from '../runtime/credential-fields';
import { type Fields, textField } from '../runtime/fields';
import { registerNode } from '../runtime/register';
import { type OpenLink, services } from '../runtime/services';

function open(RED: NodeAPI, node: Node, fields: Fields): OpenLink {
  const { Environment } = require('../runtime/environment') as typeof import('../runtime/environment');
  const opened = services(RED).configure(node, new Environment(RED, node).thing(fields), node.credentials);
  const { consumed } = opened.link;
  Object.assign(node, { link: opened.link });
  if (consumed.problem) node.warn(consumed.settings.redact(consumed.problem.message));
  return opened;
}

export = (RED: NodeAPI): void =>
  registerNode(
    RED,
    'wot-thing',
    (node, fields) => {
      let opened = open(RED, node, fields);
      const borrowed = [fields.brokerNode, fields.proxy].flatMap((id) => textField(id) ?? []);
      const stopFollowing = onConfigReplaced(RED, borrowed, () => {
        void opened.close();
        opened = open(RED, node, fields);
      });
      node.on('close', (done: () => void) => {
        stopFollowing();
        void opened.close().finally(done);
      });
    },
    { ...credentialFields, placeholderSecrets: { type: 'password' } },
  );
