import {
  type AffordanceInfo,
  getMember,
  isObject,
  isTopicName,
  type MqttPresence,
  type ThingHandle,
  type ThingInfo,
  type ThingWatcher,
  WotError,
} from '../../index';
import { type AnnouncedEntities, announcedIn, deviceConfig, Topics } from './device-config';
import { entitiesOf, type Entity, partOf, safeKey } from './entities';
import { nativeEntitiesOf } from './native';
import type { NativeEntity } from './native/entity';
import { switchedLocksOf } from './native/lock';
import { NativeRelay } from './native/relay';

export interface BridgeSettings {
  /** Connects to the broker. `report` gets the reason why it cannot be used, or undefined once it can. */
  connect(availabilityTopic: string, report: (trouble: string | undefined) => void): MqttPresence;
  readonly prefix: string;
  /** Lights, covers, thermostats, fans and locks are shown as such. */
  readonly isNative: boolean;
  /** Names the device in topics. It must stay the same from one deploy to the next. */
  readonly id: string;
  /** Home Assistant makes one device of all that share an identifier. */
  identifier(): string;
}

export interface BridgeEvents {
  /** One of the bridge's public members has changed. */
  changed(): void;
  /** A command failed, or an outage began. */
  failed(error: WotError): void;
  /** A lock is shown as a switch, by this property of this Thing. */
  switchesLock(thing: string, property: string): void;
}

/** The errors of a subscription that make the device unavailable. */
const AWAY = ['unreachable', 'timeout', 'unauthorized'];

type WatchedKind = 'property' | 'event';

/** Shows one consumed Thing as a device in Home Assistant, and carries its commands back. */
export class HomeAssistantBridge {
  brokerTrouble: string | undefined;
  /** Undefined until the Thing has answered or failed to. */
  isAvailable: boolean | undefined;

  private readonly topics: Topics;
  private readonly presence: MqttPresence;
  private readonly unlisten: () => void;
  private thing: ThingInfo | undefined;
  private entities: readonly Entity[] = [];
  private natives: NativeRelay | undefined;
  private watches: ReturnType<ThingHandle['watch']>[] = [];
  private readonly states = new Map<WatchedKind, 'connecting' | 'available' | 'away'>();
  /** The last value of each property that is shown member by member. */
  private readonly objects = new Map<string, unknown>();
  /** What Home Assistant was last told. */
  private announced: AnnouncedEntities = { platforms: new Map(), stateTopics: new Set() };
  /** Whether the broker has said, since the last connect, what an earlier run left there. */
  private isCaughtUp = false;

  constructor(
    private readonly handle: ThingHandle,
    private readonly settings: BridgeSettings,
    private readonly events: BridgeEvents,
  ) {
    if (!isTopicName(settings.prefix)) throw new WotError('invalid-input', 'the prefix must not have + or #');
    const topics = (this.topics = new Topics(settings.prefix.replace(/\/+$/, ''), safeKey(settings.id)));
    const presence = (this.presence = settings.connect(topics.availability, (trouble) => this.noteBroker(trouble)));
    presence.onMessage(topics.commands, (topic, payload) => void this.runCommand(topic, payload.toString()));
    presence.onMessage(topics.birth, (_, payload) => payload.toString() === 'online' && presence.republish());
    presence.onRetained(
      topics.config,
      (payload) => (this.announced = announcedIn(payload.toString(), topics)),
      () => {
        this.isCaughtUp = true;
        this.announce();
      },
    );
    presence.setAvailable(false);
    this.unlisten = handle.onChange(() => this.follow());
    this.follow();
  }

  get isConnected(): boolean {
    return this.presence.isConnected;
  }

  get allEntities(): readonly (NativeEntity | Entity)[] {
    return [...(this.natives?.entities ?? []), ...this.entities];
  }

  /** With `forGood` the device is withdrawn; otherwise it only becomes unavailable. */
  async stop(forGood: boolean): Promise<void> {
    this.unlisten();
    this.handle.abandon();
    this.isCaughtUp = false;
    // The device may be from an earlier run, if the TD has not been read in this one.
    if (forGood) for (const topic of [this.topics.config, ...this.announced.stateTopics]) this.presence.erase(topic);
    await Promise.all([this.presence.stop(forGood), ...this.watches.map((watch) => watch.close())]);
  }

  private noteBroker(trouble: string | undefined): void {
    const isNewOutage = trouble !== undefined && this.brokerTrouble === undefined;
    this.brokerTrouble = trouble;
    if (!this.isConnected) this.isCaughtUp = false;
    if (isNewOutage) this.events.failed(new WotError('unreachable', `Home Assistant's broker: ${trouble}`));
    this.events.changed();
  }

  private follow(): void {
    const thing = this.handle.info;
    if (thing === this.thing) return;
    this.thing = thing;
    for (const watch of this.watches) void watch.close();
    this.states.clear();
    this.objects.clear();
    this.chooseEntities(thing);
    this.announce();
    this.watches = (['property', 'event'] as const).flatMap((kind) => this.watch(kind));
    this.updateAvailability();
    this.events.changed();
  }

  private chooseEntities(thing: ThingInfo | undefined): void {
    if (thing && this.settings.isNative) {
      const { natives, others } = nativeEntitiesOf(thing);
      const publish = (key: string, state: string): void => this.presence.retain(this.topics.stateOf({ key }), state);
      this.natives = new NativeRelay(natives, this.handle, publish);
      this.entities = others;
      return;
    }
    this.natives = undefined;
    this.entities = thing ? entitiesOf(thing) : [];
    const [lock] = thing ? switchedLocksOf(thing) : [];
    if (thing && lock) this.events.switchesLock(thing.title, lock.name);
  }

  private announce(): void {
    const { thing, allEntities: entities, topics, presence } = this;
    // At a deploy, the Thing may close before the bridge is stopped.
    if (!thing || !this.handle.info || !this.isCaughtUp) return;
    const current = new Map(entities.map(({ key, config }) => [key, config.platform]));
    const removed = new Map([...this.announced.platforms].filter(([key, platform]) => current.get(key) !== platform));
    const identifier = this.settings.identifier();
    // Older versions need to be told of a removal, and newer ones see it from the second payload.
    if (removed.size > 0)
      presence.retain(topics.config, deviceConfig(thing, entities, topics, { identifier, removed }));
    const payload = deviceConfig(thing, entities, topics, { identifier });
    presence.retain(topics.config, payload);
    const before = this.announced.stateTopics;
    this.announced = announcedIn(payload, topics);
    for (const topic of before) if (!this.announced.stateTopics.has(topic)) presence.erase(topic);
  }

  private watch(kind: WatchedKind): typeof this.watches {
    const byName = new Map<string, Entity[]>();
    for (const entity of this.entities) {
      const { name, kind: its } = entity.affordance;
      if (its === kind && entity.toState) byName.set(name, [...(byName.get(name) ?? []), entity]);
    }
    const natives = kind === 'property' ? this.natives : undefined;
    const names = new Set([...(natives?.sources ?? []), ...byName.keys()]);
    if (names.size === 0) return [];
    this.states.set(kind, 'connecting');
    const watcher: ThingWatcher = {
      next: (name, value) => {
        natives?.next(name, value);
        this.show(byName.get(name) ?? [], value);
      },
      error: (error) => this.events.failed(error),
      state: (state, error) => {
        const isAway = error !== undefined && AWAY.includes(error.code);
        this.states.set(kind, state === 'connecting' ? state : isAway ? 'away' : 'available');
        this.updateAvailability();
      },
    };
    return [this.handle.watch(kind, [...names], watcher)];
  }

  /**
   * Goes by the subscriptions, which notice a return by themselves. A failed command does not count, since Home
   * Assistant would then send no further one to find out that the Thing is back.
   */
  private updateAvailability(): void {
    const states = [...this.states.values()];
    const isAvailable = this.thing !== undefined && !states.includes('away');
    if (isAvailable === this.isAvailable || (isAvailable && states.includes('connecting'))) return;
    this.isAvailable = isAvailable;
    this.presence.setAvailable(isAvailable);
    this.events.changed();
  }

  private show(entities: readonly Entity[], value: unknown): void {
    for (const entity of entities) {
      const state = entity.toState?.(partOf(entity, value));
      if (state === undefined) continue;
      if (entity.member !== undefined) this.objects.set(entity.affordance.name, value);
      if (entity.affordance.kind === 'event') this.presence.emit(this.topics.stateOf(entity), state);
      else this.presence.retain(this.topics.stateOf(entity), state);
    }
  }

  private async runCommand(topic: string, payload: string): Promise<void> {
    const entity = this.entities.find((each) => each.fromCommand && this.topics.commandOf(each) === topic);
    if (!entity) return this.runNativeCommand(topic, payload);
    const { kind, name } = entity.affordance;
    let value: unknown;
    try {
      value = this.valueFor(entity, payload);
    } catch (error) {
      return this.events.failed(this.handle.explain(error, kind === 'action' ? 'invoke' : 'write', name));
    }
    try {
      if (kind === 'action') await this.handle.invokeAction(name, value);
      else await this.write(entity, value);
    } catch (error) {
      this.events.failed(error as WotError);
    }
  }

  private async runNativeCommand(topic: string, payload: string): Promise<void> {
    const { natives, thing } = this;
    try {
      const polled = await natives?.run((key) => this.topics.commandOf({ key }) === topic, payload);
      if (polled?.length && thing === this.thing) await this.readBack(polled);
    } catch (error) {
      this.events.failed(error as WotError);
    }
  }

  private valueFor({ member, affordance, fromCommand }: Entity, payload: string): unknown {
    const value = fromCommand?.(payload);
    if (member === undefined) return value;
    const others = this.objects.get(affordance.name);
    if (!isObject(others)) throw new WotError('invalid-input', 'its other members are not known yet');
    return { ...others, [member]: value };
  }

  private async write({ affordance, member }: Entity, value: unknown): Promise<void> {
    const { handle, thing } = this;
    const { name } = affordance;
    await handle.writeProperty(name, value);
    if (!thing || thing !== this.thing) return;
    if (member !== undefined) this.objects.set(name, value);
    if (affordance.isPolled) await this.readBack([affordance]);
  }

  /** Home Assistant flips a switch back unless the state follows soon, and the next poll may be seconds away. */
  private async readBack(properties: readonly AffordanceInfo[]): Promise<void> {
    const { thing } = this;
    const values = await this.handle.readProperties(properties.map(({ name }) => name));
    if (thing !== this.thing) return;
    for (const property of properties) {
      const value = getMember(values, property.name);
      if (value === undefined) continue;
      this.natives?.next(property.name, value);
      this.show(
        this.entities.filter(({ affordance }) => affordance === property),
        value,
      );
    }
  }
}
