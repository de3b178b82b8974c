// Runs a source of an integration's kind.
import type { Source, SourceContext, SourceSink } from '../../discovery/source';
import { WotError } from '../../errors';
import { limits } from '../../limits';
import { isObject } from '../../support/json';
import { parseDocument } from '../../td/text';
import type { Integration } from '../integration';
import type { MqttClient } from '../mqtt';
import type { SourceKind } from '../source-kind';
import { adoptError } from './errors';
import { IntegrationScope } from './scope';

function connectMqtt(context: SourceContext, scope: IntegrationScope): MqttClient {
  const { connectSource } =
    require('../../discovery/mqtt/broker-source') as typeof import('../../discovery/mqtt/broker-source');
  const broker = connectSource(context);
  const { connection } = broker;
  scope.own(() => broker.close({ linger: true }));
  return {
    href: broker.href,
    topic: broker.path,
    hasLogin: broker.hasLogin,
    get hasRetain() {
      return connection.hasRetain;
    },
    subscribe: (filter, onMessage, { isListing, opened, current } = {}) =>
      broker.subscribe(filter, scope.callback('an MQTT subscription', onMessage), {
        stored: true,
        current,
        sizeLimit: isListing ? 'listingSize' : undefined,
        opened: opened && scope.callback('an MQTT subscription', opened),
      }),
    publish: (topic, payload) =>
      scope.isClosed
        ? Promise.reject(new WotError('unreachable', 'the source has stopped', { unsent: true }))
        : connection.publish(topic, payload),
    afterRetained: (certainty, done) => connection.afterRetained(certainty, scope.callback('afterRetained', done)),
  };
}

export function startIntegrationSource(integration: Integration, kind: SourceKind, context: SourceContext): Source {
  const { url, keyring, network } = context;
  const scope = new IntegrationScope(integration, (text) => keyring.redact(text));
  const sink = (): SourceSink | undefined => (scope.isClosed ? undefined : context.sink);
  const failed = (error: unknown): void => sink()?.state({ state: 'failed', error: adoptError(error, 'unreachable') });
  const refused = (key: string, error: unknown): void => sink()?.refused(String(key), adoptError(error, 'invalid-td'));
  let source: ReturnType<SourceKind['start']>;
  let mqtt: MqttClient | undefined;
  try {
    source = kind.start({
      ...scope.baseContext(network),
      url,
      get credentials() {
        return keyring.secrets(kind.credentials ?? []);
      },
      get maxThings() {
        return limits.thingsPerSource;
      },
      found(key, document, { url, available, asleep, isGroup } = {}) {
        if (isObject(document))
          sink()?.found(String(key), { document, url, available, asleep, needsEveryKind: isGroup });
        else refused(key, new Error('its Thing Description is not an object'));
      },
      lost: (key) => sink()?.lost(String(key)),
      refused,
      ready(keys) {
        if (keys) sink()?.retain(new Set(Array.from(keys, String)));
        sink()?.state({ state: 'ready' });
      },
      failed,
      parseListing: (json) => parseDocument(json, 'application/json', 'listingSize'),
      connectMqtt: () => (mqtt ??= connectMqtt(context, scope)),
    });
  } catch (error) {
    failed(error);
    scope.close();
  }
  // A `start` that was written as an async function.
  const starting = source instanceof Promise ? (source as Promise<typeof source>).catch(failed) : undefined;
  const stop = (started: typeof source): void => scope.guard('stop', () => started?.stop?.());
  return {
    stop() {
      scope.close();
      if (starting) void starting.then(stop);
      else stop(source);
    },
  };
}
