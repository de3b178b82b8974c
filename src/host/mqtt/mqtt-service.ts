import { isTopicName } from '../../support/mqtt-topics';
import { messageOf, WotError } from '../../errors';
import { parseAddress } from '../../support/address';
import { startTimeout } from '../../net/deadline';
import type { Network } from '../../net/network';
import { type FormMaker, type HostedAction, isReadable, pathOf } from '../affordances';
import { type Payload, valueIn } from '../client-payload';
import { type HostedEndpoint, thingPath } from '../description';
import type { HostScheme } from '../guard';
import type { HostedThing } from '../hosted-thing';
import { type HostedInvocation, NEWEST, statusOf } from '../invocations';
import { toProblem } from '../problem';
import { describeFor, type Service, type ServiceContext } from '../service';
import { mqttForms } from './forms';
import { type BrokerSettings, Presence } from './presence';

export interface MqttSettings extends Omit<BrokerSettings, 'network'> {
  /** In place of the host's, since a broker node has a TLS setting of its own. */
  readonly network?: Network;
  /** The Thing's topic, if that is not `things/<slug>`. */
  readonly topic: string | undefined;
}

/** The topics that hold all values and all statuses follow a burst of changes with one message. */
const SUMMARY_DELAY = 100;

/** Serves a Thing through a broker, which decides who may use it. */
export class MqttService implements Service, HostedEndpoint {
  readonly scheme: HostScheme;
  readonly prefixes = { mqv: 'http://www.example.org/mqtt-binding#', tw: 'urn:thingwire:' };
  private readonly thing: HostedThing;
  private readonly base: string;
  private readonly presence: Presence;
  private readonly releases: (() => void)[];
  private cancelSummary: (() => void) | undefined;
  private hasErasedStale = false;

  constructor(
    private readonly context: ServiceContext,
    private readonly settings: MqttSettings,
  ) {
    const thing = (this.thing = context.publication.thing);
    this.scheme = settings.keyring.hasSecrets ? 'basic' : 'nosec';
    this.base = settings.topic?.replace(/\/+$/, '') ?? thingPath(thing);
    if (!isTopicName(this.base) || /[{}?\s]/.test(this.base)) {
      throw new WotError('invalid-input', 'the topic must have no space and none of + # ? { }');
    }
    this.presence = new Presence({ network: context.network, ...settings }, `${this.base}/availability`, {
      connected: () => void this.publishDescription(),
      report: context.report,
    });
    this.releases = [
      thing.changes.tap(({ name, json }) => this.retainState(pathOf({ kind: 'property', name }), json)),
      thing.occurrences.tap(({ name, json }) => this.presence.emit(this.topicOf({ kind: 'event', name }), json)),
      thing.invocations.watch((action) => this.retainNewestStatus(action)),
      thing.watchDescription(() => this.followDescription()),
    ];
    this.takeCommands();
    this.presence.setAvailable(true);
  }

  formsAt(host: string): FormMaker {
    return mqttForms(this.thing, this.settings.url, this.base, host);
  }

  stop(forGood: boolean): Promise<void> {
    for (const release of this.releases) release();
    this.cancelSummary?.();
    // The TD is always erased, since the next deploy may serve the Thing elsewhere.
    this.presence.erase(this.base);
    return this.presence.stop(forGood);
  }

  private topicOf(affordance: Parameters<typeof pathOf>[0]): string {
    return `${this.base}/${pathOf(affordance)}`;
  }

  private takeCommands(): void {
    const { thing } = this;
    this.onCommand('properties/+/writeproperty', (name, payload) => thing.writeProperty(name, payload));
    this.onCommand('writemultipleproperties', (_, payload) => thing.writeProperties(payload));
    this.onCommand('actions/+', (name, payload) => this.invoke(thing.find('action', name), payload));
    this.onCommand('actions/+/cancelaction', (name, payload) =>
      this.cancel(thing.find('action', name), valueIn(payload)),
    );
  }

  /** MQTT has no replies, so a refusal goes to the Thing's `errors` topic. */
  private onCommand(filter: string, carryOut: (name: string, payload: Payload) => void): void {
    this.presence.onMessage(`${this.base}/${filter}`, (topic, body) => {
      try {
        const [, level = ''] = topic.slice(this.base.length + 1).split('/');
        carryOut(decodeURIComponent(level), { body });
      } catch (error) {
        this.presence.emit(`${this.base}/errors`, JSON.stringify({ ...toProblem(error).toJSON(), topic }));
      }
    });
  }

  private invoke(action: HostedAction, payload: Payload): void {
    const tellOutcome = (ended: HostedInvocation): void =>
      this.presence.emit(`${this.topicOf(action)}/status`, JSON.stringify(statusOf(ended)));
    this.thing.invokeAction(action, valueIn(payload, action.input), action.synchronous ? tellOutcome : undefined);
  }

  /** Without an id it is the newest invocation, which the status topic shows. */
  private cancel(action: HostedAction, id: unknown): void {
    this.thing.invocations.cancel(action, typeof id === 'string' ? id : NEWEST);
  }

  private retainNewestStatus(action: HostedAction): void {
    const [newest] = this.thing.invocations.of(action);
    if (newest) this.retainState(`${pathOf(action)}/status`, JSON.stringify(statusOf(newest)));
  }

  private retainState(path: string, json: string): void {
    this.presence.retain(`${this.base}/${path}`, json);
    this.cancelSummary ??= startTimeout(SUMMARY_DELAY, () => this.retainSummaries());
  }

  private retainSummaries(): void {
    this.cancelSummary?.();
    this.cancelSummary = undefined;
    this.presence.retain(`${this.base}/properties`, this.thing.readAllProperties());
    this.presence.retain(`${this.base}/actions`, JSON.stringify(this.thing.queryAllActions(() => undefined)));
  }

  private followDescription(): void {
    const { thing, base } = this;
    const current = new Set([base, `${base}/properties`, `${base}/actions`]);
    for (const action of thing.actions.values()) current.add(`${this.topicOf(action)}/status`);
    for (const property of thing.properties.values()) {
      const json = thing.valueOf(property.name);
      if (json === undefined) continue;
      current.add(this.topicOf(property));
      this.presence.retain(this.topicOf(property), json);
    }
    this.presence.eraseAllBut(current);
    if (!this.hasErasedStale) this.eraseStale();
    this.retainSummaries();
    void this.publishDescription();
  }

  /** A deploy that restarts the Thing may also have taken affordances away. */
  private eraseStale(): void {
    const { thing, base, presence } = this;
    this.hasErasedStale = true;
    presence.eraseStale(`${base}/properties/+`, (topic) =>
      [...thing.properties.values()].some((property) => isReadable(property) && this.topicOf(property) === topic),
    );
    presence.eraseStale(`${base}/actions/+/status`, (topic) =>
      [...thing.actions.values()].some((action) => `${this.topicOf(action)}/status` === topic),
    );
  }

  private async publishDescription(): Promise<void> {
    if (!this.presence.isConnected) return;
    try {
      const description = await describeFor(parseAddress(this.settings.url).host, this.context);
      this.presence.retain(this.base, JSON.stringify(description));
    } catch (error) {
      this.context.report(`this machine's own address is not known: ${messageOf(error)}`);
    }
  }
}
