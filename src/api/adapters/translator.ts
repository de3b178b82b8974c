// Puts an integration's translator between the topics of a form and their listener.
import type { Route, Subscription } from '../../bindings/binding';
import type { BrokerClient } from '../../bindings/mqtt/broker-client';
import type { TopicListener } from '../../bindings/mqtt/subscriber';
import { WotError } from '../../errors';
import { Abort } from '../../net/abort';
import type { Integration } from '../integration';
import type { MqttTranslation, MqttTranslator } from '../mqtt';
import { adoptError, refusePromise } from './errors';
import { IntegrationScope } from './scope';

const ignore = (): void => undefined;

export function subscribeTranslated(
  { integration, translator }: { readonly integration: Integration; readonly translator: MqttTranslator },
  { form, op, network }: Route,
  { broker }: BrokerClient,
  listener: TopicListener,
  subscribe: (listener: TopicListener) => Subscription,
): Subscription {
  const scope = new IntegrationScope(integration);
  const dropped = (error: unknown, topic: string): void =>
    void (scope.isClosed || listener.dropped(adoptError(error, 'invalid-output'), topic));
  let translation: MqttTranslation | undefined;
  try {
    const started = translator.start?.({
      ...scope.baseContext(network),
      value: form.terms[translator.term],
      op,
      next: (message) => void (scope.isClosed || listener.message(message)),
      dropped,
      subscribe(filter, onMessage) {
        const message = scope.callback('an MQTT subscription', onMessage);
        const extra = broker.subscribe(
          filter,
          { stored: true },
          { opened: ignore, message, dropped: ignore, ended: ignore },
        );
        return scope.own(() => extra.close());
      },
      async publish(topic, payload) {
        const session = await broker.session('now');
        if (scope.isClosed) throw new WotError('unreachable', 'the subscription has ended', { unsent: true });
        await session.publish({ topic, payload }, new Abort());
      },
    });
    translation = refusePromise(started, 'start');
  } catch (error) {
    // Messages that were not translated would be taken for values, so each one is an error.
    translation = { message: ({ topic }) => dropped(error, topic) };
  }
  const subscription = subscribe({
    opened: () => listener.opened(),
    message(message) {
      if (!translation) return listener.message(message);
      try {
        refusePromise(translation.message(message), 'message');
      } catch (error) {
        dropped(error, message.topic);
      }
    },
    dropped,
    ended(error) {
      scope.close();
      listener.ended(error);
    },
  });
  return {
    close() {
      scope.close();
      return subscription.close();
    },
  };
}
