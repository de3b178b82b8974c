// The credentials and TLS setting of a wot-thing or wot-source.
import type { NodeAPI } from 'node-red';
import type { Access } from '../../src/consumer/settings';
import type { Discovery } from '../../src/discovery/discovery';
import type { Credentials } from '../../src/security/security';
import type { TlsOptions } from '../../src/support/network';
import { type Fields, textField } from './fields';

interface TlsNode {
  addTLSOptions?: (options: TlsOptions) => TlsOptions;
}

export function accessFor(
  RED: NodeAPI,
  { lookup }: Discovery,
  fields: Fields,
  credentials: Credentials | undefined,
): Access {
  const { Keyring } = require('../../src/security/keyring') as typeof import('../../src/security/keyring');
  const { tokenStoreFor } = require('./token-store') as typeof import('./token-store');
  const tlsId = textField(fields.tls);
  const tls = tlsId === undefined ? undefined : (RED.nodes.getNode(tlsId) as TlsNode | null)?.addTLSOptions?.({});
  const network = { lookup, tls };
  // Inside a subflow, Node-RED keeps credentials under the template's id.
  const owner = textField(fields._alias) ?? textField(fields.id);
  const tokens = owner === undefined ? undefined : tokenStoreFor(RED, owner);
  return { network, keyring: new Keyring({ credentials: credentials ?? {}, network, tokens }) };
}
