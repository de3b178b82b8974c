// Every type of component that is understood.
import { memberAt } from '../../../index';
import { bluetoothDevice, bluetoothSensor } from './bthome';
import {
  action,
  BOOLEAN,
  type ComponentMember,
  type ComponentOffer,
  type ComponentType,
  DIAGNOSTIC,
  property,
  quantity,
  type ShellyComponent,
  TEXT,
} from './component';
import { input } from './inputs';
import { light } from './lights';
import { meter, meterData, threePhaseData, threePhaseMeter } from './meters';
import { circuitBreaker, cover, relay } from './outputs';
import { sensors } from './sensors';
import { radiatorValve, thermostat } from './thermostats';
import { virtualComponents } from './virtual';

const wifi: ComponentType = ({ status }) => ({
  label: 'Wi-Fi',
  members: [property('signal', 'Wi-Fi signal', quantity('dBm'), memberAt(status, 'rssi') ?? null, DIAGNOSTIC)],
});

const system: ComponentType = ({ config, status }) => ({
  label: 'System',
  members: [
    property('uptime', 'Uptime', quantity('second'), status.uptime, DIAGNOSTIC),
    property('firmware', 'Firmware', TEXT, config.firmware, DIAGNOSTIC),
    property(
      'updateAvailable',
      'Update available',
      BOOLEAN,
      !!memberAt(status, 'available_updates.stable'),
      DIAGNOSTIC,
    ),
    action('restart', 'Restart', { method: 'Shelly.Reboot', params: {} }, { category: 'config' }),
  ],
});

/** In the order of a TD: the main function first. */
const TYPES = new Map<string, ComponentType>([
  ['cover', cover],
  ...['rgbcct', 'rgbw', 'rgb', 'cct', 'light'].map((type) => [type, light] as const),
  ['switch', relay],
  ['cb', circuitBreaker],
  ['thermostat', thermostat],
  ['blutrv', radiatorValve],
  ['em', threePhaseMeter],
  ['emdata', threePhaseData],
  ['em1', meter],
  ['em1data', meterData],
  ['pm1', meter],
  ...Object.entries(sensors),
  ['input', input],
  ...Object.entries(virtualComponents),
  ['bthomesensor', bluetoothSensor],
  ['bthomedevice', bluetoothDevice],
  ['wifi', wifi],
  ['sys', system],
]);
const ORDER = [...TYPES.keys()];

/** Network and display settings, which are not named in `tw:skipped`. */
const INFRASTRUCTURE = /^(ble|blugw|bthome|cloud|eth|group|knx|matter|modbus|mqtt|plusrgbwpm|ws|zigbee|(.+_)?ui)$/;

export interface KnownOffer extends ComponentOffer {
  readonly members: readonly ComponentMember[];
}

/** Undefined for a component that is unknown or malformed. */
export function offerOf(component: ShellyComponent, all: readonly ShellyComponent[]): KnownOffer | undefined {
  const offer = Number.isInteger(component.id) ? TYPES.get(component.type)?.(component, all) : undefined;
  const members = offer?.members.filter((member) => typeof member === 'object') ?? [];
  return offer && members.length > 0 ? { ...offer, members } : undefined;
}

/** Those that a TD has or names, in its order. */
export function relevantOf(all: readonly ShellyComponent[]): ShellyComponent[] {
  return all
    .filter(({ type, config }) => !INFRASTRUCTURE.test(type) && !(type === 'input' && config.enable === false))
    .sort((a, b) => ORDER.indexOf(a.type) - ORDER.indexOf(b.type) || a.id - b.id);
}
