import type { NodeAPI } from 'node-red';
import { accessFor } from '../runtime/access';
import { credentialFields } from '../runtime/credential-fields';
import { withEnvironment } from '../runtime/environment';
import { textField } from '../runtime/fields';
import { registerNode } from '../runtime/register';
import { services } from '../runtime/services';

export = (RED: NodeAPI): void =>
  registerNode(
    RED,
    'wot-source',
    (node, fields) => {
      const { discovery } = services(RED);
      const access = accessFor(RED, discovery, fields, node.credentials);
      const kind = textField(fields.kind) ?? '';
      const url = textField(withEnvironment(RED, node, fields.url)) ?? '';
      const remove = discovery.addSource(node.id, { kind, url, ...access }, (text) => node.warn(text));
      node.on('close', () => {
        remove();
        access.keyring.close();
      });
    },
    credentialFields,
  );
