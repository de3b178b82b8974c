import { pathTopicOf } from '../../bindings/mqtt/addresses';
import { StandingConnection } from '../../bindings/mqtt/standing-connection';
import { toWotError, WotError } from '../../errors';
import { originOf, parseAddress } from '../../support/address';
import { plainForm } from '../../td/plain-form';
import type { SourceContext, StartSource } from '../source';

/** The broker of a source, and what the source's URL says. */
export interface SourceBroker {
  readonly connection: StandingConnection;
  /** The URL without its path. */
  readonly href: string;
  /** The URL's path as a topic; empty where it has none. */
  readonly path: string;
  readonly hasLogin: boolean;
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
  const connection = new StandingConnection(
    { url: href, security, network },
    {
      connected: () => sink.state({ state: 'listing' }),
      failed: (error, topic) =>
        topic === undefined ? sink.state({ state: 'failed', error }) : sink.refused(topic, error),
    },
  );
  return { connection, href, path: decode(pathTopicOf(url)), hasLogin: security.login !== undefined };
}

/** A source that lives on a broker's connection, which it shares with the Things that it finds. */
export function brokerSource(follow: (broker: SourceBroker, context: SourceContext) => void): StartSource {
  return (context) => {
    try {
      const broker = connect(context);
      follow(broker, context);
      return { stop: () => broker.connection.close() };
    } catch (error) {
      context.sink.state({ state: 'failed', error: toWotError(error, 'unsupported') });
      return { stop: () => undefined };
    }
  };
}
