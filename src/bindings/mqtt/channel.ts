import { toWotError, WotError } from '../../errors';
import type { Abort } from '../../net/abort';
import { ConnectionKeeper } from '../../net/connection-keeper';
import { unlessAborted } from '../../net/unless-aborted';
import { isCommand } from '../../td/operations';
import type { Channel, Listener, Reply, Request, Route, Subscription } from '../binding';
import { type BrokerClient, brokerClientLeaser } from './broker-client';
import { MqttObservation } from './observation';
import { describePublish } from './outgoing-message';
import { TopicReader } from './reader';
import type { MqttSession } from './session';
import { qosOf, retainOf, topicOf, translatorOf } from './terms';
import { noTopic, TopicPlan } from './topic-plan';
import { compileTopic, type FillTopic } from './topic-template';
import { hasWildcard } from '../../support/mqtt-topics';

/** Topics that one form stays subscribed to for reading. It has several only through URI variables. */
const KEPT_READERS = 100;
const EMPTY = Buffer.alloc(0);

type TranslatedRequests = typeof import('./translated-requests');
const translated = (): TranslatedRequests => require('./translated-requests') as TranslatedRequests;

abstract class MqttChannel implements Channel {
  readonly carriesValues = false;
  protected readonly clients = new ConnectionKeeper((url) => brokerClientLeaser(url, this.route));

  protected readonly found: ReturnType<typeof translatorOf>;

  constructor(protected readonly route: Route) {
    this.found = translatorOf(route.form);
  }

  abstract request(request: Request, abort: Abort): Promise<Reply>;

  close(): void {
    this.clients.close();
  }

  /** Runs a request once the broker is connected and the Thing is not known to be offline. */
  protected async whenReady(
    url: string,
    abort: Abort,
    run: (session: MqttSession, client: BrokerClient) => Promise<Reply>,
  ): Promise<Reply> {
    const client = this.clients.lease(url);
    try {
      abort.waitingFor = 'the broker did not answer';
      const session = await unlessAborted(client.value.ready('now'), abort);
      const obstacle = abort.reason ?? client.value.availability?.absence;
      if (obstacle) throw obstacle;
      const reply = await run(session, client.value);
      // The Thing has gone offline without answering. A command may have left, so the error is not `unsent`.
      const absence = (reply.unconfirmed || reply.cachedAt !== undefined) && client.value.availability?.absence;
      if (absence) throw new WotError('unreachable', absence.message);
      return reply;
    } catch (error) {
      throw toWotError(error, 'unreachable');
    } finally {
      client.release();
    }
  }
}

/** Writes, invokes and cancels. MQTT has no reply, so each is done when the broker has it. */
class PublishingChannel extends MqttChannel {
  readonly method = 'PUBLISH';
  private readonly fillTopic: FillTopic;

  constructor(route: Route) {
    super(route);
    const topic = topicOf(route.form);
    if (topic === undefined) throw noTopic('mqv:topic');
    if (hasWildcard(topic)) {
      throw new WotError('invalid-td', `nothing can be published to ${topic}, which has a wildcard`, { unsent: true });
    }
    this.fillTopic = compileTopic(topic, route);
  }

  async request({ url, variables, body = EMPTY }: Request, abort: Abort): Promise<Reply> {
    const { route, found } = this;
    const { form, network } = route;
    const publication = { topic: this.fillTopic(variables), payload: body, qos: qosOf(form), retain: retainOf(form) };
    return this.whenReady(url, abort, async (session, client) => {
      if (found?.translator.command)
        return translated().command({ ...found, route, session, client, abort }, publication);
      const { broker, availability } = client;
      if (network.trace?.enabled) network.trace.log('request', describePublish(publication));
      await broker.publish(publication, session, abort);
      return availability?.isOnline ? {} : { unconfirmed: true };
    });
  }
}

/** Reads, queries and subscriptions. */
class ListeningChannel extends MqttChannel {
  private readonly plan = new TopicPlan(this.route);
  /** The least recently used comes first. */
  private readers: Map<string, TopicReader> | undefined;

  async request(request: Request, abort: Abort): Promise<Reply> {
    const { url } = request;
    const filters = this.plan.filtersFor(request);
    const prompt = this.plan.promptFor(request);
    const { route, found } = this;
    return this.whenReady(url, abort, (session, client) =>
      found?.translator.read
        ? translated().read({ ...found, route, session, client, abort }, request)
        : this.readerFor(url, filters).read(session, prompt, abort),
    );
  }

  subscribe(request: Request, listener: Listener): Subscription {
    return new MqttObservation(this.plan, listener).start(request, this.clients);
  }

  override close(): void {
    for (const reader of this.readers?.values() ?? []) reader.close();
    super.close();
  }

  private readerFor(url: string, filters: string[]): TopicReader {
    const readers = (this.readers ??= new Map<string, TopicReader>());
    const key = [url, ...filters].join('\n');
    const known = readers.get(key);
    const reader = known && !known.hasEnded ? known : new TopicReader(this.clients.lease(url), filters, this.plan);
    if (known !== reader) known?.close();
    readers.delete(key);
    for (const [oldKey, old] of readers) {
      if (readers.size < KEPT_READERS) break;
      if (old.isInUse) continue;
      old.close();
      readers.delete(oldKey);
    }
    readers.set(key, reader);
    return reader;
  }
}

export function openChannel(route: Route): Channel {
  return isCommand(route.op) ? new PublishingChannel(route) : new ListeningChannel(route);
}
