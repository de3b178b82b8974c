// A Tasmota device on a broker (xdrv_02_9_mqtt.ino, xdrv_12_discovery.ino).
import { connectAsync } from 'mqtt';
import type { JsonObject } from '../../../src/support/json';
import type { SimulatedDevice, SimulationOptions } from '../simulated-device';
import { defaultConfig, type DiscoveryConfig, Firmware } from './firmware';

export interface TasmotaOptions extends Partial<SimulationOptions> {
  /** The broker's URL. The device listens on no port of its own. */
  readonly broker: string;
  readonly credentials?: { readonly username: string; readonly password: string };
  /** These replace members of the default discovery message, and decide what the device has. */
  readonly config?: Partial<DiscoveryConfig>;
  /** In seconds. The broker publishes the will after one and a half times as much silence. */
  readonly keepalive?: number;
  /** As in a SENSOR message. */
  readonly sensors?: JsonObject;
}

export interface SimulatedTasmota extends SimulatedDevice {
  readonly firmware: Firmware;
  /** Each message on its command topics, as the last level, a space and the payload. */
  readonly received: string[];
  /** Publishes a result, on the topic of `command` with SetOption4. */
  report(command: string, result: JsonObject): void;
  /** Publishes STATE and SENSOR, as at the end of each TelePeriod. */
  sendTelemetry(): void;
}

const [COMMAND, STATUS, TELEMETRY] = [0, 1, 2];
const RETAINED = { retain: true, qos: 1 } as const;

export async function startTasmota(options: TasmotaOptions): Promise<SimulatedTasmota> {
  const { broker, credentials, keepalive = 30 } = options;
  const usual = defaultConfig();
  const config = { ...usual, ...options.config, so: { ...usual.so, ...options.config?.so } };
  const firmware = new Firmware(
    config,
    options.sensors ?? { SHT3X: { Temperature: 21.4, Humidity: 48 }, TempUnit: 'C' },
  );
  const received: string[] = [];
  const topicFor = (prefix: number, end: string): string => {
    const tokens: JsonObject = { prefix: config.tp[prefix], topic: config.t, hostname: config.hn, id: config.mac };
    const pattern = prefix === COMMAND && !config.ft.includes('%prefix%') ? `${config.ft}/%prefix%` : config.ft;
    return `${pattern}/${end}`.replace(/%(\w+)%/g, (_, name: string) => String(tokens[name])).replaceAll('//', '/');
  };
  const will = { topic: topicFor(TELEMETRY, 'LWT'), payload: Buffer.from(config.ofln), ...RETAINED };
  const clientId = `DVES_${config.mac.slice(6)}`;
  const client = await connectAsync(broker, { ...credentials, clientId, will, keepalive, reconnectPeriod: 500 });
  const publish = (prefix: number, end: string, payload: JsonObject | string): void => {
    const text = typeof payload === 'string' ? payload : JSON.stringify(payload);
    if (client.connected) client.publish(topicFor(prefix, end), text);
  };
  const report = (command: string, result: JsonObject): void =>
    publish(STATUS, config.so[4] ? command : 'RESULT', result);

  function obey(topic: string, payload: string): void {
    const level = topic.slice(topic.lastIndexOf('/') + 1);
    const [, name = '', index] = /^(.*?)(\d*)$/.exec(level.toUpperCase()) ?? [];
    received.push(`${level} ${payload}`.trim());
    if (name === 'STATUS' && payload === '10')
      return publish(STATUS, 'STATUS10', { StatusSNS: firmware.sensorReport() });
    const result = firmware.execute(name, Number(index || 1), payload);
    const [[key, value] = ['']] = Object.entries(result);
    const isPower = name === 'POWER' && key !== 'Command';
    if (payload !== '' && key !== 'Command') options.onCommand?.(name === 'DIMMER' ? Number(payload) : undefined);
    report(isPower || result.Command === 'Unknown' ? key.toUpperCase() : name, result);
    if (isPower) publish(STATUS, key, String(value));
  }

  async function goOnline(): Promise<void> {
    await client.subscribeAsync(topicFor(COMMAND, '#'));
    await client.publishAsync(will.topic, config.onln, RETAINED);
    const discovery = { config, sensors: { sn: firmware.sensorReport(), ver: 1 } };
    for (const [end, message] of Object.entries(discovery)) {
      await client.publishAsync(`tasmota/discovery/${config.mac}/${end}`, JSON.stringify(message), RETAINED);
    }
  }

  client.on('error', () => undefined);
  client.on('message', (topic, payload) => obey(topic, payload.toString()));
  await goOnline();
  client.on('connect', () => void goOnline().catch(() => undefined));

  return {
    firmware,
    received,
    source: { kind: 'tasmota', url: `${broker}/tasmota/discovery`, credentials: credentials ?? {} },
    announcement: undefined,
    light: { thingId: `urn:thingwire:tasmota:${config.mac.toLowerCase()}`, on: 'on', brightness: 'brightness' },
    switches: () => [...firmware.power],
    dim: (level) => report('DIMMER', firmware.setLight(0, level)),
    // Its clients connect to the broker, never to the device.
    connections: () => 0,
    report,
    sendTelemetry() {
      publish(TELEMETRY, 'STATE', firmware.stateReport());
      publish(TELEMETRY, 'SENSOR', firmware.sensorReport());
    },
    // Without a DISCONNECT, so that the broker publishes the will.
    stop: () => client.endAsync(true),
  };
}
