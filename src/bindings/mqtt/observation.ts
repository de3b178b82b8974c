import { toWotError, type WotError } from '../../errors';
import type { ConnectionKeeper } from '../../net/connection-keeper';
import type { Lease } from '../../support/shared';
import type { Listener, Request, Subscription } from '../binding';
import { type NameOfTopic, namesFor } from './affordance-names';
import type { BrokerClient } from './broker-client';
import type { IsRelevant } from './relevance';
import type { MqttMessage, TopicListener } from './subscriber';
import type { TopicPlan } from './topic-plan';

/** One try at a subscription to properties or events. */
export class MqttObservation implements Subscription, TopicListener {
  private readonly isRelevant: IsRelevant;
  private client: Lease<BrokerClient> | undefined;
  private subscription: Subscription | undefined;
  private nameOf: NameOfTopic | undefined;
  private stopFollowing: (() => void) | undefined;
  private wasAbsent: boolean | undefined;
  private isClosed = false;

  constructor(
    private readonly plan: TopicPlan,
    private readonly listener: Listener,
  ) {
    this.isRelevant = plan.isRelevant;
  }

  start(request: Request, clients: ConnectionKeeper<BrokerClient>): this {
    this.subscribe(request, clients).catch((error: unknown) => this.ended(toWotError(error, 'unreachable')));
    return this;
  }

  opened(): void {
    this.stopFollowing = this.client?.value.availability?.changes.add(() => this.reportState());
    this.reportState();
  }

  message({ topic, payload, stored, receivedAt }: MqttMessage): void {
    if (this.isClosed || !this.isRelevant(payload)) return;
    const name = this.nameOf?.(topic);
    if (name === null) return;
    this.listener.next({ body: payload, name, stored, cachedAt: stored ? (receivedAt ?? Date.now()) : undefined });
  }

  dropped(error: WotError): void {
    this.listener.dropped(error);
  }

  ended(error: WotError): void {
    if (this.isClosed) return;
    this.close();
    this.listener.ended(error);
  }

  close(): void {
    this.isClosed = true;
    this.stopFollowing?.();
    void this.subscription?.close();
    this.client?.release();
  }

  private async subscribe(request: Request, clients: ConnectionKeeper<BrokerClient>): Promise<void> {
    const { route, qos } = this.plan;
    const filters = this.plan.filtersFor(request);
    if (route.thing && !route.affordance) this.nameOf = namesFor(route.thing, route.op, filters);
    this.client = clients.lease(request.url);
    await this.client.value.ready('soon');
    if (this.isClosed) return;
    const stored = route.op.startsWith('observe');
    // For a property the current value is enough, so its changes are kept only where the form asks for that.
    const isKept = this.client.value.broker.keepsSession && (!stored || qos > 0);
    const resumeAs = isKept ? `${route.op} ${route.affordance?.name ?? ''}` : undefined;
    const options = { qos, stored, group: request.group, sizeLimit: route.sizeLimit, resumeAs };
    const { trace } = route.network;
    if (trace?.enabled) trace.log('request', `SUBSCRIBE ${filters.join(', ')}, QoS ${qos}`);
    this.subscription = this.plan.subscribe(this.client.value, filters, options, this);
  }

  private reportState(): void {
    const { absence, isOnline } = this.client?.value.availability ?? {};
    const isAbsent = absence !== undefined;
    if (isAbsent !== this.wasAbsent) {
      this.wasAbsent = isAbsent;
      if (!absence) this.listener.opened();
      else if (this.listener.interrupted) this.listener.interrupted(absence);
      else this.ended(absence);
    }
    if (isOnline && !this.isClosed) this.listener.heard?.();
  }
}
