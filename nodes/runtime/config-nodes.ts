// Reads the core config nodes that our nodes refer to: mqtt-broker and http proxy.
import type { Node, NodeAPI } from 'node-red';
import { WotError } from '../../src/errors';
import { originOf, tryParseAddress } from '../../src/support/address';
import { brokerUrl, isBrokerAddress } from '../../src/support/broker-address';
import { httpProxy } from '../../src/net/http-proxy';
import { asText, getMember, toArray } from '../../src/support/json';
import type { ProxySetting, TlsOptions } from '../../src/net/network';
import { unsetVariable, variableIn } from '../../src/support/variables';
import { splitLogin } from '../admin/secrets';
import { credentialsOf, unsetIn } from './environment';
import { textField } from './fields';

const TLS_OPTIONS = ['ca', 'cert', 'key', 'pfx', 'passphrase', 'servername', 'rejectUnauthorized', 'ALPNProtocols'];

export interface BrokerNode {
  /** With no path, since one would be taken for a topic. */
  readonly url: string;
  readonly webSocketPath: string | undefined;
  readonly login: { readonly username: string | undefined; readonly password: string | undefined };
  readonly tls: TlsOptions | undefined;
}

function configNode(RED: NodeAPI, id: string, type: string, name: string): Node {
  const node = RED.nodes.getNode(id) as Node | null;
  if (node?.type === type) return node;
  const text = `its ${name} node is disabled, deleted or not yet deployed; enable and deploy it, or choose another`;
  throw unsetIn(id, `its ${name} node`) ?? new WotError('invalid-input', text, { unsent: true });
}

/** Undefined where the field is blank. Throws where the node cannot be used. */
export function brokerNodeOf(RED: NodeAPI, field: unknown): BrokerNode | undefined {
  const id = textField(field);
  if (id === undefined) return undefined;
  const node = configNode(RED, id, 'mqtt-broker', 'broker');
  // The node has put these two together for MQTT.js, from its fields and its tls-config.
  const [written = '', options] = [asText(getMember(node, 'brokerurl')), getMember(node, 'options')];
  const { address: bare, login: inUrl } = splitLogin(written);
  const unset = unsetIn(bare, "its broker node's address");
  const address = isBrokerAddress(bare) ? tryParseAddress(brokerUrl(bare)) : undefined;
  if (unset || !address) {
    throw (
      unset ?? new WotError('invalid-input', "its broker node's server is not a broker's address; correct it there")
    );
  }
  const tls = Object.fromEntries(TLS_OPTIONS.map((name) => [name, getMember(options, name)])) as TlsOptions;
  // MQTT.js turns to TLS whenever it has a client certificate.
  const scheme = tls.cert && tls.key ? address.scheme.replace(/^(mqtt|ws)$/, '$1s') : address.scheme;
  const { user, password } = credentialsOf(RED, node);
  return {
    url: originOf({ ...address, scheme: scheme.replace(/^(?=ws)/, 'mqtt+') }),
    webSocketPath: scheme.startsWith('ws') ? (address.path || '/') + address.query : undefined,
    login: inUrl ?? { username: user, password },
    tls: /^(mqtts|wss)$/.test(scheme) ? tls : undefined,
  };
}

function readProxyNode(RED: NodeAPI, id: string): { proxy: ProxySetting; secrets: string[] } {
  const node = configNode(RED, id, 'http proxy', 'proxy');
  const { address: written, login: inUrl } = splitLogin(textField(getMember(node, 'url')) ?? '');
  const unset = unsetIn(written, "its proxy's URL");
  const address = tryParseAddress(written.includes('://') ? written : `http://${written}`);
  if (unset || !address || !/^https?$/.test(address.scheme)) {
    const text = "its proxy's URL must be like http://192.168.1.2:3128; correct it in the proxy node";
    throw unset ?? new WotError('invalid-input', text, { unsent: true });
  }
  const { username = '', password = '' } = credentialsOf(RED, node);
  const login = username || password ? { username, password } : inUrl;
  const variable = variableIn(login?.username) ?? variableIn(login?.password);
  if (variable !== undefined) throw unsetVariable(variable, "its proxy's login");
  const bypass = toArray(getMember(node, 'noproxy')).flatMap((entry) => textField(entry) ?? []);
  const secrets = login ? [login.password, `${login.username}:${login.password}`].filter(Boolean) : [];
  return { proxy: httpProxy({ url: originOf(address), login, bypass }), secrets };
}

/** A proxy that cannot be used fails every request that it would have carried, so that none goes around it. */
export function proxyNodeOf(RED: NodeAPI, field: unknown): { proxy?: ProxySetting; secrets: string[] } {
  const id = textField(field);
  try {
    return id === undefined ? { secrets: [] } : readProxyNode(RED, id);
  } catch (error) {
    const serverFor = (): never => {
      throw error;
    };
    return { proxy: { key: `unusable ${id}`, serverFor }, secrets: [] };
  }
}
