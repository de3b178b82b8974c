// The credentials and network settings of a node.
import type { NodeAPI } from 'node-red';
import type { Access } from '../../src/consumer/settings';
import type { Discovery } from '../../src/discovery/discovery';
import { Redactor } from '../../src/security/redactor';
import type { Credentials } from '../../src/security/security';
import type { MqttOptions, Network, TlsOptions } from '../../src/net/network';
import type { Trace } from '../../src/net/trace';
import { brokerNodeOf, proxyNodeOf } from './config-nodes';
import { booleanField, type Fields, textField } from './fields';
import { conceal } from './hidden-secrets';
import { instanceDigest } from './instance-id';

interface TlsNode {
  addTLSOptions?: (options: TlsOptions) => TlsOptions;
}

/** A broker, with its login and network settings. */
export interface BrokerAccess extends Access {
  readonly url: string;
}

/** A broker finds a kept session by its client id. Every broker takes 23 letters and digits (MQTT 3.1.1, 3.1.3.1). */
function mqttOptionsOf(RED: NodeAPI, fields: Fields): MqttOptions | undefined {
  const keepSession = booleanField(fields.mqttKeepSession, false);
  // The name of a variable that is not set would give every Node-RED with this flow the same id.
  const given = textField(fields.mqttClientId)?.replace(/^\$(\{.*\}|\(.*\))$/, '');
  const clientId = given || (keepSession && `wot${instanceDigest(RED, `mqtt/${textField(fields.id)}`).slice(0, 20)}`);
  return clientId ? { clientId, keepSession } : undefined;
}

function makeAccess(
  RED: NodeAPI,
  fields: Fields,
  network: Network,
  credentials: Credentials,
  others: string[] = [],
): Access {
  const { Keyring } = require('../../src/security/keyring') as typeof import('../../src/security/keyring');
  const { tokenStoreFor } = require('./token-store') as typeof import('./token-store');
  // Inside a subflow, Node-RED keeps credentials under the template's id.
  const owner = textField(fields._alias) ?? textField(fields.id);
  const tokens = owner === undefined ? undefined : tokenStoreFor(RED, owner);
  const redactor = new Redactor(others);
  const redact = (text: string): string => conceal(redactor.redact(text));
  return { network, keyring: new Keyring({ credentials, network, tokens, redact }) };
}

export function accessFor(
  RED: NodeAPI,
  { lookup }: Discovery,
  fields: Fields,
  credentials: Credentials | undefined,
  trace?: Trace,
): Access {
  const tlsId = textField(fields.tls);
  const tls = tlsId === undefined ? undefined : (RED.nodes.getNode(tlsId) as TlsNode | null)?.addTLSOptions?.({});
  const { proxy, secrets } = proxyNodeOf(RED, fields.proxy);
  const network = { lookup, tls, proxy, mqtt: mqttOptionsOf(RED, fields), trace };
  return makeAccess(RED, fields, network, credentials ?? {}, secrets);
}

/** By the field `brokerNode`, whose login replaces that of `credentials`. Throws where that node cannot be used. */
export function brokerNodeAccess(
  RED: NodeAPI,
  { lookup }: Discovery,
  fields: Fields,
  credentials: Credentials = {},
  trace?: Trace,
): BrokerAccess | undefined {
  const broker = brokerNodeOf(RED, fields.brokerNode);
  if (!broker) return undefined;
  const { url, webSocketPath, login, tls } = broker;
  const network = { lookup, tls, webSocketPath, mqtt: mqttOptionsOf(RED, fields), trace };
  return { url, ...makeAccess(RED, fields, network, { ...credentials, ...login }) };
}
