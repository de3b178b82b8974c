// Lets an integration's translator carry out a read or a command of an MQTT form.
import type { Reply, Request, Route } from '../binding';
import type { BrokerClient } from './broker-client';
import { describePublish, type OutgoingMessage } from './outgoing-message';
import type { MqttSession } from './session';
import type { MqttSubscribeOptions } from './subscriber';
import { WotError } from '../../errors';
import type { Abort } from '../../net/abort';
import type { Integration } from '../../api/integration';
import type { MqttKeptContext, MqttKeptListener, MqttRequestContext, MqttTranslator } from '../../api/mqtt';
import { adoptError } from '../../api/adapters/errors';
import { IntegrationScope, withSignal } from '../../api/adapters/scope';

interface TranslatedRequest {
  readonly integration: Integration;
  readonly translator: MqttTranslator;
  readonly route: Route;
  readonly session: MqttSession;
  readonly client: BrokerClient;
  readonly abort: Abort;
}

function subscribe(
  scope: IntegrationScope,
  { broker }: BrokerClient,
  filter: string,
  options: MqttSubscribeOptions,
  listener: MqttKeptListener,
): Promise<void> {
  const guarded = <T>(call: (value: T) => void): ((value: T) => void) => scope.callback('an MQTT subscription', call);
  return new Promise((answered) => {
    const subscriber = broker.subscribe(filter, options, {
      opened: answered,
      message: guarded((message) => listener.message(message)),
      dropped: guarded((error) => listener.dropped?.(error)),
      ended: guarded((error) => {
        answered();
        listener.ended?.(error);
      }),
    });
    scope.own(() => {
      subscriber.close();
      answered();
    });
  });
}

function keep<T>(request: TranslatedRequest, key: string, create: (context: MqttKeptContext) => T): T {
  const { integration, translator, route, session, client } = request;
  const all = (client.kept ??= new Map());
  const ownKey = `${translator.term} ${key}`;
  const known = all.get(ownKey) as { readonly value: unknown } | undefined;
  if (known) return known.value as T;
  if (session.ended) throw session.ended;
  const scope = new IntegrationScope(integration);
  const close = (): void => scope.close();
  const listeners: MqttKeptListener[] = [];
  const lost = (error: WotError): void => {
    for (const listener of listeners) scope.guard('an MQTT subscription', () => listener.ended?.(error));
    close();
  };
  scope.own(session.endListeners.add(lost));
  scope.own(() => all.delete(ownKey));
  try {
    const value = create({
      ...scope.baseContext(route.network),
      subscribe(filter, listener) {
        listeners.push(listener);
        return subscribe(scope, client, filter, { stored: true, sizeLimit: 'replySize' }, listener);
      },
      close,
    });
    if (!scope.isClosed) all.set(ownKey, { value, close });
    return value;
  } catch (error) {
    close();
    throw error;
  }
}

async function run<T>(
  request: TranslatedRequest,
  { qos, retain }: Pick<OutgoingMessage, 'qos' | 'retain'>,
  work: (context: MqttRequestContext, signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const { integration, translator, route, session, client, abort } = request;
  const { form, op, timeout, network } = route;
  const scope = new IntegrationScope(integration);
  const context: MqttRequestContext = {
    ...scope.baseContext(network),
    value: form.terms[translator.term],
    op,
    timeout,
    subscribe: (filter, message) => subscribe(scope, client, filter, {}, { message }),
    async publish(topic, payload) {
      if (scope.isClosed) throw new WotError('unreachable', 'the request has ended', { unsent: true });
      const publication = { topic, payload, qos, retain };
      if (network.trace?.enabled) network.trace.log('request', describePublish(publication));
      await client.broker.publish(publication, session, abort);
    },
    waitingFor: (clause) => void (abort.waitingFor = clause),
    keep: (key, create) => keep(request, key, create),
  };
  const lost = (): Promise<never> => new Promise((_, reject) => void scope.own(session.endListeners.add(reject)));
  try {
    return await withSignal(abort, (signal) => Promise.race([work(context, signal), lost()]));
  } catch (error) {
    throw adoptError(error, 'unreachable');
  } finally {
    scope.close();
  }
}

export async function command(
  request: TranslatedRequest,
  publication: OutgoingMessage & { readonly payload: Buffer },
): Promise<Reply> {
  const { topic, payload } = publication;
  let lateFailure: Reply['lateFailure'];
  const adopt = (error: unknown): WotError => adoptError(error, 'rejected');
  const failsLater = (failure: Promise<Error>): void => void (lateFailure = failure.then(adopt, adopt));
  const isConfirmed = await run(request, publication, async (context, signal) =>
    request.translator.command?.({ ...context, topic, payload, failsLater }, signal),
  );
  return { unconfirmed: isConfirmed !== true && !request.client.availability?.isOnline, lateFailure };
}

export async function read(request: TranslatedRequest, { value }: Request): Promise<Reply> {
  const { translator, route, session } = request;
  const { terms, mapping, propertyNames } = route.form;
  const names = route.op === 'readmultipleproperties' ? (propertyNames ?? (value as string[])) : undefined;
  const reading = await run(request, {}, async (context, signal) => {
    const answer = await translator.read?.({ ...context, terms, pointer: mapping?.unwrap, names }, signal);
    // This shows that a cached value is not from a broker that has since gone.
    if (answer?.cachedAt !== undefined) await session.caughtUp();
    return answer;
  });
  if (!Buffer.isBuffer(reading?.payload)) throw new WotError('invalid-output', 'the integration gave no payload');
  return { body: reading.payload, cachedAt: Number.isFinite(reading.cachedAt) ? reading.cachedAt : undefined };
}
