import { pathTopicOf } from '../../bindings/mqtt/addresses';
import { brokerKey } from '../../bindings/mqtt/broker';
import { PersistentConnection } from '../../bindings/mqtt/persistent-connection';
import { toWotError, WotError } from '../../errors';
import { originOf, parseAddress } from '../../support/address';
import { plainForm } from '../../td/plain-form';
import { intervals } from '../intervals';
import type { SourceContext, SourceSink, StartSource } from '../source';

/** The broker of a source, and what the source's URL says. */
export interface SourceBroker {
  readonly connection: PersistentConnection;
  /** The URL without its path. */
  readonly href: string;
  /** The URL's path as a topic; empty where it has none. */
  readonly path: string;
  readonly hasLogin: boolean;
  /** Equal for sources that share a connection. */
  readonly key: string;
}

/** Connections of stopped sources that have a client id, which a successor with other settings needs. */
const lingering = new Map<PersistentConnection, { readonly clientId: string; readonly key: string }>();

function linger({ connection, key }: SourceBroker, clientId: string | undefined): void {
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

function connect({ url, keyring, network, sink }: SourceContext): SourceBroker {
  if (!/^mqtt(s|\+wss?)?:\/\//i.test(url)) {
    throw new WotError('unsupported', 'the URL must start with mqtt://, mqtts://, ws:// or wss://');
  }
  const href = originOf(parseAddress(url));
  const security = keyring.securityFor(plainForm(href, 'readproperty'));
  const options = { url: href, security, network };
  const key = brokerKey(options);
  for (const [old, its] of lingering) if (its.clientId === network.mqtt?.clientId && its.key !== key) old.close();
  const connection = new PersistentConnection(options, {
    connected: () => sink.state({ state: 'listing' }),
    failed: (error, topic) =>
      topic === undefined ? sink.state({ state: 'failed', error }) : sink.refused(topic, error),
  });
  return { connection, href, path: decode(pathTopicOf(url)), hasLogin: security.login !== undefined, key };
}

function passingWhile(isOpen: () => boolean, sink: SourceSink): SourceSink {
  return {
    found: (key, discovered) => isOpen() && sink.found(key, discovered),
    lost: (key) => isOpen() && sink.lost(key),
    retain: (keys) => isOpen() && sink.retain(keys),
    refused: (key, error, url) => isOpen() && sink.refused(key, error, url),
    state: (state) => isOpen() && sink.state(state),
  };
}

/**
 * A source that lives on a broker's connection, which it shares with the Things that it finds. One that `lingers` goes
 * on listening for a moment after it was stopped, so that what the connection has heard outlasts a deploy.
 */
export function brokerSource(
  follow: (broker: SourceBroker, sink: SourceSink) => void,
  { lingers = false } = {},
): StartSource {
  return (context) => {
    let isRunning = true;
    const sink = passingWhile(() => isRunning, context.sink);
    try {
      const broker = connect({ ...context, sink });
      const { connection } = broker;
      follow(broker, sink);
      return {
        stop() {
          isRunning = false;
          if (lingers && connection.isConnected) linger(broker, context.network.mqtt?.clientId);
          else connection.close();
        },
      };
    } catch (error) {
      sink.state({ state: 'failed', error: toWotError(error, 'unsupported') });
      return { stop: () => undefined };
    }
  };
}
