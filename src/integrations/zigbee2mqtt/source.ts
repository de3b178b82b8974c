import { isDeepStrictEqual } from 'node:util';
import {
  type DiscoveryContext,
  isTopicName,
  type MqttClient,
  type MqttMessage,
  parseDeviceJson,
  WotError,
} from '../../index';
import { type Bridge, describeDevice, OFFLINE_PAYLOADS, type ZigbeeDevice } from './describe';

interface FollowedDevice {
  device: ZigbeeDevice;
  isReported: boolean;
  /** Those of its availability topics that say "offline". */
  readonly offline: Set<string>;
  readonly unsubscribe: (() => void)[];
}

function saysOffline(payload: Buffer): boolean {
  const value = parseDeviceJson(payload.toString()) ?? payload.toString();
  return OFFLINE_PAYLOADS.some((offline) => isDeepStrictEqual(offline, value));
}

/** The devices of one zigbee2mqtt bridge. */
class ZigbeeNetwork {
  /** By IEEE address. */
  private readonly followed = new Map<string, FollowedDevice>();
  private readonly listTopic: string;
  private hasList = false;
  /** The last list, until it has been reported. */
  private pending: ReadonlyMap<string, ZigbeeDevice> | undefined;

  constructor(
    private readonly mqtt: MqttClient,
    private readonly bridge: Bridge,
    private readonly context: DiscoveryContext,
  ) {
    this.listTopic = `${bridge.baseTopic}/bridge/devices`;
  }

  start(): void {
    const options = { isListing: true, opened: () => this.expectList() };
    this.mqtt.subscribe(this.listTopic, ({ payload }) => this.receiveList(payload), options);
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
      const devices = entries.flatMap((entry) => describeDevice(entry, this.bridge) ?? []);
      // One more than the limit, so that the user is told of it.
      this.update(devices.slice(0, this.context.maxThings + 1));
    } catch (error) {
      this.reportList();
      this.context.failed(error as Error);
    }
  }

  private update(devices: readonly ZigbeeDevice[]): void {
    const listed = new Map(devices.map((device) => [device.ieeeAddress, device]));
    for (const [address, { device, unsubscribe }] of this.followed) {
      if (listed.get(address)?.topic === device.topic) continue;
      for (const stop of unsubscribe) stop();
      this.followed.delete(address);
    }
    for (const [address, device] of listed) {
      if (isTopicName(device.topic)) (this.followed.get(address) ?? this.follow(device)).device = device;
    }
    this.pending = listed;
    // Wait for the retained availability, so that an offline device is not first reported as online.
    this.mqtt.afterRetained('likely', () => this.pending === listed && this.reportList());
  }

  private reportList(): void {
    const listed = this.pending;
    if (!listed) return;
    this.pending = undefined;
    for (const address of listed.keys()) {
      const followed = this.followed.get(address);
      if (followed) {
        followed.isReported = true;
        this.report(followed);
      } else {
        this.context.lost(address);
        this.context.refused(address, new WotError('invalid-td', 'its friendly name cannot be a topic; rename it'));
      }
    }
    this.context.ready(listed.keys());
  }

  private follow(device: ZigbeeDevice): FollowedDevice {
    const followed: FollowedDevice = { device, isReported: false, offline: new Set(), unsubscribe: [] };
    for (const topic of device.availabilityTopics) followed.unsubscribe.push(this.followAvailability(followed, topic));
    // A sensor cannot be asked, and its state is not retained. Listening makes the connection keep it for a later read.
    followed.unsubscribe.push(this.mqtt.subscribe(device.topic, () => undefined));
    this.followed.set(device.ieeeAddress, followed);
    return followed;
  }

  private followAvailability(followed: FollowedDevice, topic: string): () => void {
    const { offline, device } = followed;
    let isConfirmed = false;
    const note = (isOffline: boolean): void => {
      isConfirmed = true;
      if (isOffline === offline.has(topic) || this.followed.get(device.ieeeAddress) !== followed) return;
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

  private report({ device: { ieeeAddress, document }, offline }: FollowedDevice): void {
    this.context.found(ieeeAddress, document, { available: offline.size === 0 });
  }
}

export function startZigbee2mqtt(context: DiscoveryContext): void {
  const mqtt = context.connectMqtt();
  const baseTopic = mqtt.topic.replace(/\/+#?$/, '') || 'zigbee2mqtt';
  new ZigbeeNetwork(mqtt, { href: mqtt.href, baseTopic, needsLogin: mqtt.hasLogin }, context).start();
}
