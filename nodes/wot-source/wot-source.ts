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
      let isFailing = false;
      const stopWatching = discovery.watchSources((id) => {
        const state = id === node.id ? discovery.sourceOf(id)?.state : undefined;
        if (state?.state === 'failed' && !isFailing) node.warn(access.keyring.redact(state.error.message));
        if (state && state.state !== 'listing') isFailing = state.state === 'failed';
      });
      const remove = discovery.addSource(node.id, {
        kind: textField(fields.kind) ?? '',
        url: textField(withEnvironment(RED, node, fields.url)) ?? '',
        ...access,
      });
      node.on('close', () => {
        stopWatching();
        remove();
        access.keyring.close();
      });
    },
    credentialFields,
  );
