import type { NodeAPI } from 'node-red';
import { credentialFields } from '../runtime/credential-fields';
import { registerNode } from '../runtime/register';
import { services } from '../runtime/services';

export = (RED: NodeAPI): void =>
  registerNode(
    RED,
    'wot-source',
    (node, fields) => {
      const { Environment } = require('../runtime/environment') as typeof import('../runtime/environment');
      const { sourceSettings } = require('../runtime/source-settings') as typeof import('../runtime/source-settings');
      const url = new Environment(RED, node).address(fields.url, true);
      const settings = sourceSettings(RED, { ...fields, url }, node.credentials, node);
      const remove = services(RED).discovery.addSource(node.id, settings, (text) => node.warn(text));
      node.on('close', () => {
        remove();
        settings.keyring.close();
      });
    },
    credentialFields,
  );
