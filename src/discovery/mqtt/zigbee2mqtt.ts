import { saysOffline } from '../../bindings/mqtt/availability';
import { NO_RETAIN } from '../../bindings/mqtt/capabilities';
import type { PersistentConnection } from '../../bindings/mqtt/persistent-connection';
import type { MqttMessage } from '../../bindings/mqtt/subscriber';
import { isTopicName } from '../../bindings/mqtt/topics';
import { toWotError, WotError } from '../../errors';
import { limits } from '../../limits';
import { parseDocument } from '../../td/text';
import { type Bridge, describeDevice, OFFLINE_PAYLOADS, type ZigbeeDevice } from '../../td/zigbee2mqtt/describe';
import type { SourceSink } from '../source';
import { brokerSource } from './broker-source';

interface FollowedDevice {
  device: ZigbeeDevice;
  isReported: boolean;
  /** Those of its availability topics that say "offline". */
  readonly offline: Set<string>;
  readonly unsubscribe: (() => void)[];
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
    private readonly connection: PersistentConnection,
    private readonly bridge: Bridge,
    private readonly sink: SourceSink,
  ) {
    this.listTopic = `${bridge.baseTopic}/bridge/devices`;
  }

  start(): void {
    const options = { stored: true, sizeLimit: 'listingSize', opened: () => this.expectList() } as const;
    this.connection.subscribe(this.listTopic, ({ payload }) => this.receiveList(payload), options);
  }

  private expectList(): void {
    this.hasList = false;
    this.connection.afterRetained('certain', () => {
      if (this.hasList) return;
      const advice = this.connection.hasRetain ? 'check that zigbee2mqtt runs, and the base topic' : NO_RETAIN;
      const text = `there is no device list on ${this.listTopic}; ${advice}`;
      this.sink.state({ state: 'failed', error: new WotError('unreachable', text) });
    });
  }

  private receiveList(payload: Buffer): void {
    this.hasList = true;
    try {
      const entries = payload.length === 0 ? [] : parseDocument(payload, 'application/json', 'listingSize');
      if (!Array.isArray(entries)) throw new WotError('invalid-output', `${this.listTopic} holds no list of devices`);
      // One more than the limit, so that the sink reports it.
      this.update(
        entries.flatMap((entry) => describeDevice(entry, this.bridge) ?? []).slice(0, limits.thingsPerSource + 1),
      );
    } catch (error) {
      this.reportList();
      this.sink.state({ state: 'failed', error: toWotError(error, 'invalid-output') });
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
    // A device that is offline must not pass for online meanwhile.
    this.connection.afterRetained('likely', () => this.pending === listed && this.reportList());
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
        this.sink.lost(address);
        this.sink.refused(address, new WotError('invalid-td', 'its friendly name cannot be a topic; rename it'));
      }
    }
    this.sink.retain(new Set(listed.keys()));
    this.sink.state({ state: 'ready' });
  }

  private follow(device: ZigbeeDevice): FollowedDevice {
    const followed: FollowedDevice = { device, isReported: false, offline: new Set(), unsubscribe: [] };
    for (const topic of device.availabilityTopics) followed.unsubscribe.push(this.followAvailability(followed, topic));
    // A sensor cannot be asked, and its state is not retained. Listening makes the connection keep it for a later read.
    followed.unsubscribe.push(this.connection.subscribe(device.topic, () => undefined, { stored: true }));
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
      if (offline.has(topic)) this.connection.afterRetained('certain', () => isConfirmed || note(false));
    };
    const receive = ({ payload }: MqttMessage): void => note(saysOffline(payload, OFFLINE_PAYLOADS));
    return this.connection.subscribe(topic, receive, { stored: true, opened });
  }

  private report({ device: { ieeeAddress, document }, offline }: FollowedDevice): void {
    this.sink.found(ieeeAddress, { document, url: undefined, available: offline.size === 0 });
  }
}

export const startZigbee2mqtt = brokerSource(
  ({ connection, href, path, hasLogin }, sink) => {
    const baseTopic = path.replace(/\/+#?$/, '') || 'zigbee2mqtt';
    new ZigbeeNetwork(connection, { href, baseTopic, needsLogin: hasLogin }, sink).start();
  },
  { lingers: true },
);
