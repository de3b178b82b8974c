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
  private link: Lease<BrokerClient> | undefined;
  private subscription: Subscription | undefined;
  private nameOf: NameOfTopic | undefined;
  private onAvailability: (() => void) | undefined;
  private wasAbsent: boolean | undefined;
  private isClosed = false;

  constructor(
    private readonly plan: TopicPlan,
    private readonly listener: Listener,
  ) {
    this.isRelevant = plan.isRelevant;
  }

  start(request: Request, links: ConnectionKeeper<BrokerClient>): this {
    this.subscribe(request, links).catch((error: unknown) => this.ended(toWotError(error, 'unreachable')));
    return this;
  }

  opened(): void {
    const availability = this.link?.value.availability;
    if (availability) {
      this.onAvailability = () => this.tellState();
      availability.watchers.add(this.onAvailability);
    }
    this.tellState();
  }

  message({ topic, payload, stored }: MqttMessage): void {
    if (this.isClosed || !this.isRelevant(payload)) return;
    const name = this.nameOf?.(topic);
    if (name === null) return;
    this.listener.next({ body: payload, name, stored });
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
    if (this.onAvailability) this.link?.value.availability?.watchers.delete(this.onAvailability);
    void this.subscription?.close();
    this.link?.release();
  }

  private async subscribe(request: Request, links: ConnectionKeeper<BrokerClient>): Promise<void> {
    const { route, qos } = this.plan;
    const filters = this.plan.filtersFor(request);
    if (route.thing && !route.affordance) this.nameOf = namesFor(route.thing, route.op, filters);
    this.link = links.lease(request.url);
    await this.link.value.ready('soon');
    if (this.isClosed) return;
    const stored = route.op.startsWith('observe');
    // A property has its current value to go by, so its changes are kept only where the form asks for that.
    const isKept = this.link.value.broker.keepsSession && (!stored || qos > 0);
    const resumeAs = isKept ? `${route.op} ${route.affordance?.name ?? ''}` : undefined;
    const options = { qos, stored, group: request.group, sizeLimit: route.sizeLimit, resumeAs };
    this.subscription = this.plan.subscribe(this.link.value, filters, options, this);
  }

  private tellState(): void {
    const { absence, isOnline } = this.link?.value.availability ?? {};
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
