// This is loaded with Node-RED, so it leaves the library for its first use.
import type { Integration, ProtocolDefinition } from '@thingwire/node-red-wot';
import { deviceKind } from './browse/kind';

const protocol: ProtocolDefinition = {
  name: 'opcua',
  label: 'OPC UA',
  schemes: ['opc.tcp'],
  credentials: ['username', 'password'],
  batches: true,
  deliveryMode(_form, op) {
    if (op === 'observeproperty') return 'push';
    return op === 'readproperty' || op === 'writeproperty' || op === 'invokeaction' ? 'request' : undefined;
  },
  open: (context) => new (require('./channel') as typeof import('./channel')).UaChannel(context),
};

export const integration: Integration = {
  name: 'opcua',
  apiVersion: 3,
  protocols: [protocol],
  deviceKinds: [deviceKind],
  async clientCertificate(context) {
    const { clientIdentity } = require('./client-certificate') as typeof import('./client-certificate');
    return (await clientIdentity(context.storageFolder())).certificate;
  },
};
