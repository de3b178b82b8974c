import { capabilities, type JsonObject } from '../../index';
import { TasmotaAffordances, type TasmotaBroker } from './affordances';
import type { TasmotaConfig, TasmotaTopics } from './config';
import { addButtons, addSwitches } from './inputs';
import { addOutputs } from './outputs';
import { numberIn } from './quantities';
import { addSensors } from './sensors';
import { addShutters } from './shutters';

function addDiagnostics(device: TasmotaAffordances): void {
  const readings = [
    ['signal', 'Wi-Fi signal', numberIn('dBm'), ['Wifi', 'Signal']],
    ['uptime', 'Uptime', numberIn('second'), ['UptimeSec']],
    ...(device.config.members.bat
      ? [['battery', 'Battery', capabilities.battery, ['BatteryPercentage']] as const]
      : []),
  ] as const;
  for (const [key, title, capability, path] of readings) {
    device.addProperty(key, { title, capability, category: 'diagnostic' }, 'state', { paths: [path], optional: true });
  }
  device.addAction('restart', { title: 'Restart', category: 'config' }, 'Restart', '1');
}

/** `sample` is null where the message with the sensors cannot be read. */
export function describeDevice(
  config: TasmotaConfig,
  topics: TasmotaTopics,
  sample: JsonObject | null | undefined,
  broker: TasmotaBroker,
): JsonObject {
  const device = new TasmotaAffordances(config, topics, broker);
  addOutputs(device);
  addShutters(device);
  addSensors(device, sample ?? {});
  addButtons(device);
  addSwitches(device, sample ?? {});
  addDiagnostics(device);
  if (sample === null) device.builder.skip('sensors');
  if (config.members.cam) device.builder.skip('camera');
  return device.build();
}
