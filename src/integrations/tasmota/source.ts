// Lists the devices whose discovery messages a broker retains.
import {
  type DiscoveryContext,
  isObject,
  type JsonObject,
  macOf,
  type MqttClient,
  type MqttMessage,
  WotError,
} from '../../index';
import { parseConfig, type TasmotaConfig } from './config';
import { describeDevice } from './describe';
import { objectIn } from './messages';

const DEFAULT_PREFIX = 'tasmota/discovery';

interface AnnouncedDevice {
  readonly config: TasmotaConfig;
  /** The last message on each of its possible LWT topics. */
  readonly wills: Map<string, string>;
  readonly unsubscribe: (() => void)[];
}

class TasmotaDevices {
  /** These four go by MAC. */
  private readonly devices = new Map<string, AnnouncedDevice>();
  private readonly samples = new Map<string, JsonObject | null>();
  private readonly unreported = new Set<string>();
  /** Those with a config since the last connect, usable or not. */
  private readonly seen = new Set<string>();
  private hasRetained = false;

  constructor(
    private readonly mqtt: MqttClient,
    private readonly context: DiscoveryContext,
  ) {}

  start(prefix: string): void {
    this.mqtt.subscribe(`${prefix}/+/sensors`, (message) => this.receiveSample(message));
    this.mqtt.subscribe(`${prefix}/+/config`, (message) => this.receiveConfig(message), {
      opened: () => this.connected(),
    });
  }

  private connected(): void {
    const { mqtt, context, seen } = this;
    seen.clear();
    this.hasRetained = false;
    // Once for the retained configs, and once more for the LWT topics that they name.
    mqtt.afterRetained('likely', () =>
      mqtt.afterRetained('likely', () => {
        this.report();
        context.ready();
      }),
    );
    // A device announces itself once after each start, so its config stays lost if the broker has lost everything.
    mqtt.afterRetained('certain', () => {
      if (!this.hasRetained) return;
      for (const mac of this.devices.keys()) if (!seen.has(mac)) this.forget(mac);
      context.ready(seen);
    });
  }

  private receiveConfig({ topic, payload, stored }: MqttMessage): void {
    const level = levelOf(topic);
    const mac = macOf(level);
    const key = mac ?? level;
    this.hasRetained ||= stored;
    this.seen.delete(key);
    if (payload.length === 0) return this.forget(key);
    // One more than the limit, so that the user is told of it.
    if (this.seen.size > this.context.maxThings) return;
    this.seen.add(key);
    try {
      if (!mac) throw new WotError('invalid-td', 'its discovery topic has no MAC address');
      this.follow(parseConfig(objectIn(payload), mac));
    } catch (error) {
      this.forget(key);
      this.context.refused(key, error as Error);
    }
  }

  private receiveSample({ topic, payload }: MqttMessage): void {
    const { samples } = this;
    const mac = macOf(levelOf(topic));
    if (!mac) return;
    const sample = objectIn(payload)?.sn;
    if (payload.length === 0) samples.delete(mac);
    else if (this.devices.has(mac) || samples.size <= this.context.maxThings)
      samples.set(mac, isObject(sample) ? sample : null);
    this.reportSoon(mac);
  }

  private follow(config: TasmotaConfig): void {
    const before = this.devices.get(config.mac);
    const device: AnnouncedDevice = { config, wills: new Map(), unsubscribe: [] };
    const listen = (topic: string, onMessage: (message: MqttMessage) => void): void =>
      void device.unsubscribe.push(this.mqtt.subscribe(topic, onMessage));
    this.devices.set(config.mac, device);
    for (const { telemetry } of config.topics) {
      const known = before?.wills.get(telemetry);
      if (known) device.wills.set(telemetry, known);
      listen(`${telemetry}LWT`, ({ payload }) => {
        device.wills.set(telemetry, payload.toString());
        this.reportSoon(config.mac);
      });
      // A sleeper cannot be asked. Listening makes the connection keep its last reports for a later read.
      if (config.sleeps) for (const end of ['SENSOR', 'STATE']) listen(telemetry + end, () => undefined);
    }
    for (const stop of before?.unsubscribe ?? []) stop();
    this.reportSoon(config.mac);
  }

  private forget(mac: string): void {
    for (const stop of this.devices.get(mac)?.unsubscribe ?? []) stop();
    this.devices.delete(mac);
    this.context.lost(mac);
  }

  /** Waits for what else is retained, so that a device is not first listed without its sensors, or as online. */
  private reportSoon(mac: string): void {
    this.unreported.add(mac);
    this.mqtt.afterRetained('likely', () => this.report([mac]));
  }

  private report(macs: Iterable<string> = this.unreported): void {
    for (const mac of macs) {
      const device = this.unreported.delete(mac) && this.devices.get(mac);
      if (!device) continue;
      const { config, wills } = device;
      const topics = config.topics.find(({ telemetry }) => wills.get(telemetry)) ?? config.topics[0]!;
      const isAway = wills.get(topics.telemetry) === config.offline;
      const td = describeDevice(config, topics, this.samples.get(mac), this.mqtt);
      this.context.found(mac, td, { available: !isAway, asleep: isAway && config.sleeps });
    }
  }
}

const levelOf = (topic: string): string => topic.split('/').at(-2) ?? '';

export function startTasmota(context: DiscoveryContext): void {
  const mqtt = context.connectMqtt();
  // No device announces itself right below `tasmota`.
  const prefix = mqtt.topic.replace(/\/*#?$/, '').replace(/^(tasmota)?$/, DEFAULT_PREFIX);
  new TasmotaDevices(mqtt, context).start(prefix);
}
