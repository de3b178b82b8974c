import { pathTopicOf } from '../../bindings/mqtt/addresses';
import { NO_RETAIN } from '../../bindings/mqtt/capabilities';
import type { MqttMessage } from '../../bindings/mqtt/subscriber';
import { toWotError, WotError } from '../../errors';
import type { JsonObject } from '../../support/json';
import { isThingDescription } from '../../td/identity';
import { parseDocument } from '../../td/text';
import type { SourceSink, StartSource } from '../source';
import { connectSource, type SourceBroker } from './broker-source';

/** Under a wide filter nearly every message is a device's data, which is passed over without being parsed. */
function descriptionIn(payload: Buffer): JsonObject | undefined {
  if (!['@context', 'href'].some((member) => payload.includes(member))) return undefined;
  try {
    const document = parseDocument(payload);
    return isThingDescription(document) ? document : undefined;
  } catch {
    return undefined;
  }
}

function follow({ connection, href, path, subscribe }: SourceBroker, sink: SourceSink): void {
  /** The topics that have shown a TD since subscribing, until the broker has sent all that it retains. */
  let listed: Set<string> | undefined;

  const opened = (): void => {
    const topics = (listed = new Set());
    if (!connection.hasRetain) {
      const error = new WotError(
        'unsupported',
        `${NO_RETAIN}, so a TD is found only at the moment when it is published`,
      );
      return sink.state({ state: 'failed', error });
    }
    connection.afterRetained('likely', () => sink.state({ state: 'ready' }));
    connection.afterRetained('certain', () => {
      listed = undefined;
      sink.retain(topics);
    });
  };
  const receive = ({ topic, payload }: MqttMessage): void => {
    if (payload.length === 0) return sink.lost(topic);
    const document = descriptionIn(payload);
    if (!document) return;
    const url = `${href}/${topic}`;
    listed?.add(topic);
    sink.found(topic, { document, url: pathTopicOf(url) === topic ? url : undefined });
  };
  subscribe(path || '#', receive, { stored: true, sizeLimit: 'tdSize', opened });
}

/** Thing Descriptions that are retained under a topic filter. */
export const startRetained: StartSource = (context) => {
  let broker: SourceBroker | undefined;
  try {
    broker = connectSource(context);
    follow(broker, context.sink);
  } catch (error) {
    context.sink.state({ state: 'failed', error: toWotError(error, 'unsupported') });
  }
  return { stop: () => broker?.close() };
};
