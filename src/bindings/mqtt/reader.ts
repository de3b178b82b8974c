import { WotError } from '../../errors';
import type { Abort } from '../../net/abort';
import { startTimeout } from '../../net/deadline';
import { formatPointer } from '../../support/json-pointer';
import { Listeners } from '../../support/listeners';
import type { Lease } from '../../support/shared';
import { unlessAborted } from '../../net/unless-aborted';
import type { Reply, Subscription } from '../binding';
import { NO_RETAIN } from './capabilities';
import type { BrokerClient } from './broker-client';
import type { MqttSession } from './session';
import type { MqttMessage, TopicListener } from './subscriber';
import type { SendPrompt, TopicPlan } from './topic-plan';

/** The ms that a prompted Thing gets before the last value is used. One on batteries may sleep for an hour. */
const PROMPT_TIMEOUT = 1_000;

/** Reads a topic. It stays subscribed until an outage, since many Things publish their values without retaining them. */
export class TopicReader implements TopicListener {
  hasEnded = false;
  private readonly subscription: Subscription;
  private readonly answered: Promise<void>;
  private onAnswer: (() => void) | undefined;
  private readonly updates = new Listeners<[isNew: boolean]>();
  private reads = 0;
  private last: MqttMessage | WotError | undefined;
  private lastAt = 0;

  constructor(
    private readonly client: Lease<BrokerClient>,
    private readonly filters: readonly string[],
    private readonly plan: TopicPlan,
  ) {
    this.answered = new Promise((resolve) => (this.onAnswer = resolve));
    const sizeLimit = plan.route.sizeLimit ?? 'replySize';
    const { trace } = plan.route.network;
    if (trace?.enabled) trace.log('request', `SUBSCRIBE ${filters.join(', ')}, QoS ${plan.qos}`);
    this.subscription = plan.subscribe(client.value, filters, { qos: plan.qos, stored: true, sizeLimit }, this);
  }

  get isInUse(): boolean {
    return this.reads > 0;
  }

  async read(session: MqttSession, prompt: SendPrompt | undefined, abort: Abort): Promise<Reply> {
    const before = this.last;
    this.reads++;
    try {
      await unlessAborted(this.answered, abort);
      // This shows that the last value is not from a broker that has since gone.
      await unlessAborted(session.caughtUp(), abort);
      abort.waitingFor = this.whatIsMissing(session, prompt !== undefined);
      if (prompt && !this.hasEnded) await this.nextMessage(abort, prompt(session));
      while (!this.last) await this.nextMessage(abort);
      if (this.last instanceof WotError) throw this.last;
      const isCached = this.last.stored || this.last === before;
      return { body: this.last.payload, cachedAt: isCached ? this.lastAt : undefined };
    } finally {
      this.reads--;
    }
  }

  opened(): void {
    this.onAnswer?.();
  }

  message(message: MqttMessage): void {
    if (this.plan.isRelevant(message.payload)) {
      this.lastAt = message.receivedAt ?? Date.now();
      this.update(message, !message.stored);
    } else if (message.payload.length === 0) {
      this.last = undefined;
    }
  }

  dropped(error: WotError): void {
    this.update(error);
  }

  ended(error: WotError): void {
    this.hasEnded = true;
    this.onAnswer?.();
    this.update(error);
  }

  close(): void {
    void this.subscription.close();
    this.client.release();
  }

  private whatIsMissing({ capabilities }: MqttSession, wasPrompted: boolean): string {
    const pointer = this.plan.route.form.mapping?.unwrap;
    const value = pointer ? `retained value at ${formatPointer(pointer)}` : 'retained value';
    const request = wasPrompted ? ' on request' : '';
    const why = capabilities.retain ? '' : ` (${NO_RETAIN})`;
    return `the topic ${this.filters.join(', ')} has no ${value}, and none was published${request}${why}`;
  }

  private update(last: MqttMessage | WotError, isNew = true): void {
    this.last = last;
    if (this.updates.size > 0) this.updates.emit(isNew);
  }

  /** Resolves at the next message, or after `PROMPT_TIMEOUT` if there is a last one. A retained one is no answer to a prompt. */
  private async nextMessage(abort: Abort, prompted?: Promise<void>): Promise<void> {
    let cancelTimeout: (() => void) | undefined;
    let waiter = (_isNew: boolean): void => undefined;
    const woken = new Promise<void>((resolve, reject) => {
      waiter = (isNew) => {
        if (isNew || !prompted) resolve();
        else cancelTimeout ??= startTimeout(Math.min(PROMPT_TIMEOUT, this.plan.route.timeout / 2), resolve);
      };
      prompted?.catch(reject);
    });
    if (this.last) waiter(false);
    const stopListening = this.updates.add(waiter);
    try {
      await unlessAborted(woken, abort);
    } finally {
      cancelTimeout?.();
      stopListening();
    }
  }
}
