import { isDeepStrictEqual } from 'node:util';
import {
  type DiscoveryContext,
  getMember,
  isTopicName,
  type MqttClient,
  type MqttMessage,
  parseDeviceJson,
  WotError,
} from '../../index';
import { type Bridge, describeDevice, describeGroups, type ZigbeeEntity } from './describe';
import { OFFLINE_PAYLOADS } from './forms';

const ONLY_ATTRIBUTES =
  'zigbee2mqtt has "output: attribute", so it publishes no state that can be read or observed; set advanced.output to json or attribute_and_json';

interface FollowedEntity {
  entity: ZigbeeEntity;
  isReported: boolean;
  lastState: MqttMessage | undefined;
  /** Those of its availability topics that say "offline". */
  readonly offline: Set<string>;
  readonly unsubscribe: (() => void)[];
}

function saysOffline(payload: Buffer): boolean {
  const value = parseDeviceJson(payload.toString()) ?? payload.toString();
  return OFFLINE_PAYLOADS.some((offline) => isDeepStrictEqual(offline, value));
}

/** The devices and groups of one zigbee2mqtt bridge. */
class ZigbeeNetwork {
  /** By key. */
  private readonly followed = new Map<string, FollowedEntity>();
  private readonly listTopic: string;
  private hasList = false;
  /** The entries of `bridge/devices`, with what they were described as, and those of `bridge/groups`. */
  private devices: { readonly entries: readonly unknown[]; readonly described: readonly ZigbeeEntity[] } | undefined;
  private groups: readonly unknown[] = [];
  private hasOnlyAttributes = false;
  /** The last list, until it has been reported. */
  private pending: ReadonlyMap<string, ZigbeeEntity> | undefined;

  constructor(
    private readonly mqtt: MqttClient,
    private readonly bridge: Bridge,
    private readonly context: DiscoveryContext,
  ) {
    this.listTopic = `${bridge.baseTopic}/bridge/devices`;
  }

  start(): void {
    const { mqtt, bridge } = this;
    mqtt.subscribe(`${bridge.baseTopic}/bridge/info`, ({ payload }) => this.receiveInfo(payload), { isListing: true });
    mqtt.subscribe(`${bridge.baseTopic}/bridge/groups`, (message) => this.receiveGroups(message), { isListing: true });
    const options = { isListing: true, opened: () => this.expectList() };
    mqtt.subscribe(this.listTopic, ({ payload }) => this.receiveList(payload), options);
  }

  private expectList(): void {
    this.hasList = false;
    this.mqtt.afterRetained('certain', () => {
      if (this.hasList) return;
      const advice = this.mqtt.hasRetain
        ? 'check that zigbee2mqtt runs, and the base topic'
        : 'the broker keeps no retained messages';
      const text = `there is no device list on ${this.listTopic}; ${advice}`;
      this.context.failed(new WotError('unreachable', text));
    });
  }

  private receiveList(payload: Buffer): void {
    this.hasList = true;
    try {
      const entries = payload.length === 0 ? [] : this.context.parseListing(payload);
      if (!Array.isArray(entries)) throw new WotError('invalid-output', `${this.listTopic} holds no list of devices`);
      this.devices = { entries, described: entries.flatMap((entry) => describeDevice(entry, this.bridge) ?? []) };
      this.update();
    } catch (error) {
      this.reportList();
      this.context.failed(error as Error);
    }
  }

  /** A list of groups that cannot be read costs the devices nothing. */
  private receiveGroups({ topic, payload }: MqttMessage): void {
    try {
      const entries = payload.length === 0 ? [] : this.context.parseListing(payload);
      if (!Array.isArray(entries)) throw new WotError('invalid-output', `${topic} holds no list of groups`);
      this.groups = entries;
      this.context.lost(topic);
      this.update();
    } catch (error) {
      this.context.refused(topic, error as Error);
    }
  }

  private receiveInfo(payload: Buffer): void {
    const info = parseDeviceJson(payload.toString());
    const hasOnlyAttributes = ['config', 'advanced', 'output'].reduce(getMember, info) === 'attribute';
    if (hasOnlyAttributes === this.hasOnlyAttributes) return;
    this.hasOnlyAttributes = hasOnlyAttributes;
    this.update();
  }

  private update(): void {
    if (!this.devices || !this.hasList) return;
    const { entries, described } = this.devices;
    const all = [...described, ...describeGroups(this.groups, entries, this.bridge)];
    // One more than the limit, so that the user is told of it.
    const listed = new Map(all.slice(0, this.context.maxThings + 1).map((entity) => [entity.key, entity]));
    const renamed = new Map<string, MqttMessage | undefined>();
    for (const [key, { entity, unsubscribe, lastState }] of this.followed) {
      if (listed.get(key)?.topic === entity.topic) continue;
      renamed.set(key, lastState);
      for (const stop of unsubscribe) stop();
      this.followed.delete(key);
    }
    for (const [key, entity] of listed) {
      if (isTopicName(entity.topic)) (this.followed.get(key) ?? this.follow(entity, renamed.get(key))).entity = entity;
    }
    this.pending = listed;
    // Wait for the retained availability, so that an offline device is not first reported as online.
    this.mqtt.afterRetained('likely', () => this.pending === listed && this.reportList());
  }

  private reportList(): void {
    const listed = this.pending;
    if (!listed) return;
    this.pending = undefined;
    for (const key of listed.keys()) {
      const followed = this.followed.get(key);
      if (followed) {
        followed.isReported = true;
        this.report(followed);
      } else {
        this.context.lost(key);
        this.context.refused(key, new WotError('invalid-td', 'its friendly name cannot be a topic; rename it'));
      }
    }
    this.context.ready(listed.keys());
    // The Things stay, since writing to them works.
    if (this.hasOnlyAttributes) this.context.failed(new WotError('unsupported', ONLY_ATTRIBUTES));
  }

  /** After a rename, zigbee2mqtt publishes the state before anyone knows the new topic, so `lastState` stands in. */
  private follow(entity: ZigbeeEntity, lastState: MqttMessage | undefined): FollowedEntity {
    const followed: FollowedEntity = { entity, lastState, isReported: false, offline: new Set(), unsubscribe: [] };
    for (const topic of entity.availabilityTopics) followed.unsubscribe.push(this.followAvailability(followed, topic));
    // A sensor cannot be asked, and its state is not retained. Listening makes the connection keep it for a later read.
    const remember = ({ topic, payload, receivedAt = Date.now() }: MqttMessage): void => {
      if (payload.length > 0) followed.lastState = { topic, payload: Buffer.from(payload), stored: true, receivedAt };
    };
    followed.unsubscribe.push(this.mqtt.subscribe(entity.topic, remember, { current: lastState }));
    this.followed.set(entity.key, followed);
    return followed;
  }

  private followAvailability(followed: FollowedEntity, topic: string): () => void {
    const { offline, entity } = followed;
    let isConfirmed = false;
    const note = (isOffline: boolean): void => {
      isConfirmed = true;
      if (isOffline === offline.has(topic) || this.followed.get(entity.key) !== followed) return;
      if (isOffline) offline.add(topic);
      else offline.delete(topic);
      if (followed.isReported) this.report(followed);
    };
    // A broker that has restarted may have lost the message that said "offline".
    const opened = (): void => {
      isConfirmed = false;
      if (offline.has(topic)) this.mqtt.afterRetained('certain', () => isConfirmed || note(false));
    };
    const receive = ({ payload }: MqttMessage): void => note(saysOffline(payload));
    return this.mqtt.subscribe(topic, receive, { opened });
  }

  private report({ entity: { key, document, isGroup }, offline }: FollowedEntity): void {
    this.context.found(key, document, { available: offline.size === 0, isGroup });
  }
}

export function startZigbee2mqtt(context: DiscoveryContext): void {
  const mqtt = context.connectMqtt();
  const baseTopic = mqtt.topic.replace(/\/+#?$/, '') || 'zigbee2mqtt';
  new ZigbeeNetwork(mqtt, { href: mqtt.href, baseTopic, needsLogin: mqtt.hasLogin }, context).start();
}
