import { WotError } from '../../errors';
import type { Request, Route, Subscription } from '../binding';
import type { BrokerClient } from './broker-client';
import { sendPrompt } from './prompts';
import { type IsRelevant, relevanceFor } from './relevance';
import type { MqttSession } from './session';
import type { QoS, MqttSubscribeOptions, TopicListener } from './subscriber';
import { filtersOf, promptOf, qosOf, translatorOf } from './terms';
import { compileTopic, type FillTopic } from './topic-template';

/** Asks the Thing for its value. */
export type SendPrompt = (session: MqttSession) => Promise<void>;

export function noTopic(term: string): WotError {
  return new WotError('invalid-td', `the form names no topic; give it ${term}`, { unsent: true });
}

/** What a form that reads or subscribes listens to. */
export class TopicPlan {
  readonly qos: QoS;
  readonly isRelevant: IsRelevant;
  private readonly filters: readonly FillTopic[];
  private readonly prompt: { readonly topic: FillTopic; readonly payload: string } | undefined;

  constructor(readonly route: Route) {
    const prompt = promptOf(route.form);
    this.filters = filtersOf(route.form).map((filter) => compileTopic(filter, route));
    if (this.filters.length === 0) throw noTopic('mqv:filter');
    this.qos = qosOf(route.form);
    this.isRelevant = relevanceFor(route);
    this.prompt = prompt && { topic: compileTopic(prompt.topic, route), payload: prompt.payload };
  }

  filtersFor({ variables }: Request): string[] {
    return this.filters.map((fill) => fill(variables));
  }

  subscribe(
    client: BrokerClient,
    filters: readonly string[],
    options: MqttSubscribeOptions,
    listener: TopicListener,
  ): Subscription {
    const { route } = this;
    const found = translatorOf(route.form);
    if (!found?.translator.start) return client.subscribe(filters, options, listener);
    const { subscribeTranslated } =
      require('../../api/adapters/translator') as typeof import('../../api/adapters/translator');
    return subscribeTranslated(found, route, client, listener, (inner) => client.subscribe(filters, options, inner));
  }

  promptFor({ variables }: Request): SendPrompt | undefined {
    if (!this.prompt) return undefined;
    const publication = { topic: this.prompt.topic(variables), payload: this.prompt.payload };
    return (session) => sendPrompt(session, publication);
  }
}
