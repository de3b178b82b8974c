import { pathTopicOf } from '../../bindings/mqtt/addresses';
import { brokerKey } from '../../bindings/mqtt/broker';
import { PersistentConnection } from '../../bindings/mqtt/persistent-connection';
import { WotError } from '../../errors';
import { originOf, parseAddress } from '../../support/address';
import { plainForm } from '../../td/plain-form';
import { intervals } from '../intervals';
import type { SourceContext } from '../source';

/** The broker of a source, and what the source's URL says. */
export interface SourceBroker {
  readonly connection: PersistentConnection;
  /** The URL without its path. */
  readonly href: string;
  /** The URL's path as a topic; empty where it has none. */
  readonly path: string;
  readonly hasLogin: boolean;
  /** The connection's, with each message logged to the source's trace. */
  readonly subscribe: PersistentConnection['subscribe'];
  /** With `linger` it listens for a moment longer, so that the values which the connection holds outlast a deploy. */
  close(options?: { readonly linger: boolean }): void;
}

/** Connections of stopped sources that still hold a client id. A new source with that id and other settings closes them. */
const lingering = new Map<PersistentConnection, { readonly clientId: string; readonly key: string }>();

function closeLater(connection: PersistentConnection, key: string, clientId: string | undefined): void {
  if (clientId) lingering.set(connection, { clientId, key });
  setTimeout(() => {
    lingering.delete(connection);
    connection.close();
  }, intervals.redeploy).unref();
}

function decode(path: string): string {
  try {
    return decodeURIComponent(path);
  } catch {
    return path;
  }
}

/** The connection is shared with the Things that the source finds. Its outages are reported to the sink. */
export function connectSource({ url, keyring, network, sink }: SourceContext): SourceBroker {
  if (!/^mqtt(s|\+wss?)?:\/\//i.test(url)) {
    throw new WotError('unsupported', 'the URL must start with mqtt://, mqtts://, ws:// or wss://');
  }
  const href = originOf(parseAddress(url));
  const security = keyring.securityFor(plainForm(href, 'readproperty'));
  const options = { url: href, security, network };
  const key = brokerKey(options);
  for (const [old, its] of lingering) if (its.clientId === network.mqtt?.clientId && its.key !== key) old.close();
  let isOpen = true;
  const connection = new PersistentConnection(options, {
    connected: () => isOpen && sink.state({ state: 'listing' }),
    failed: (error, topic) =>
      isOpen && (topic === undefined ? sink.state({ state: 'failed', error }) : sink.refused(topic, error)),
  });
  const { trace } = network;
  const subscribe: SourceBroker['subscribe'] = (filter, onMessage, subscription) => {
    if (trace?.enabled) trace.log('request', `subscribe ${filter}`);
    const receive: typeof onMessage = (message) => {
      if (isOpen && trace?.enabled) trace.log('notification', message.topic, message.payload);
      onMessage(message);
    };
    return connection.subscribe(filter, receive, subscription);
  };
  const close: SourceBroker['close'] = (how) => {
    isOpen = false;
    if (how?.linger && connection.isConnected) closeLater(connection, key, network.mqtt?.clientId);
    else connection.close();
  };
  return { connection, href, path: decode(pathTopicOf(url)), hasLogin: security.login !== undefined, subscribe, close };
}
