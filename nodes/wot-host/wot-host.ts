import type { NodeAPI } from 'node-red';
import { HOST_CREDENTIALS } from '../hosting/host-fields';
import { hostingKit } from '../hosting/load';
import { registerNode } from '../runtime/register';

export = (RED: NodeAPI): void =>
  registerNode(
    RED,
    'wot-host',
    (node, fields) => {
      const { HostNode } = hostingKit();
      new HostNode(RED, node, fields);
    },
    HOST_CREDENTIALS,
  );
