// Bluetooth sensors and buttons that were added to a device. It gives their values in the units of the BTHome format.
import { capabilities, type Capability, numberAt, textAt } from '../../../index';
import { BOOLEAN, type ComponentType, DIAGNOSTIC, property, quantity, type ShellyComponent } from './component';
import { buttonEvents, PUSHES } from './inputs';

const BATTERY = 0x01;
const BUTTON = 0x3a;
const EVENTS = [...PUSHES, 'hold_press'];

/** Each with its object ids. */
const OBJECTS: readonly (readonly [title: string, capability: Capability, ...ids: number[]])[] = [
  ['battery', capabilities.battery, BATTERY],
  ['temperature', capabilities.temperature, 0x02, 0x45, 0x57, 0x58],
  ['humidity', capabilities.humidity, 0x03, 0x2e],
  ['pressure', capabilities.pressure, 0x04],
  ['illuminance', capabilities.illuminance, 0x05],
  ['dew point', quantity('degree celsius'), 0x08],
  ['count', quantity(), 0x09, 0x3d, 0x3e],
  ['energy', capabilities.energy, 0x0a, 0x4d],
  ['power', capabilities.power, 0x0b, 0x5c],
  ['voltage', capabilities.voltage, 0x0c, 0x4a],
  ['PM2.5', capabilities.density, 0x0d],
  ['PM10', capabilities.density, 0x0e],
  ['state', capabilities.binary, 0x0f, 0x10],
  ['open', capabilities.open, 0x11, 0x1a, 0x1b, 0x2d],
  ['carbon dioxide', capabilities.concentration, 0x12],
  ['moisture', quantity('percent'), 0x14, 0x2f],
  ['battery low', BOOLEAN, 0x15],
  ['gas alarm', capabilities.alarm, 0x17, 0x1c],
  ['light', BOOLEAN, 0x1e],
  ['wet', capabilities.leak, 0x20],
  ['motion', capabilities.motion, 0x21, 0x23, 0x25],
  ['smoke', capabilities.smoke, 0x29],
  ['tamper', BOOLEAN, 0x2b],
  ['vibration', BOOLEAN, 0x2c],
  ['rotation', quantity('degree'), 0x3f],
  ['distance', quantity('mm'), 0x40],
  ['distance', quantity('m'), 0x41],
  ['current', capabilities.current, 0x43, 0x5d],
  ['speed', quantity('m/s'), 0x44],
  ['UV index', quantity(), 0x46],
  ['direction', quantity('degree'), 0x5e],
  ['precipitation', quantity('mm'), 0x5f],
];

function sensorsOf({ config }: ShellyComponent, all: readonly ShellyComponent[]): ShellyComponent[] {
  return all.filter((other) => other.type === 'bthomesensor' && other.config.addr === config.addr);
}

function nameOf({ config }: ShellyComponent, all: readonly ShellyComponent[]): string {
  const device = all.find((other) => other.type === 'bthomedevice' && other.config.addr === config.addr);
  return textAt(device?.config, 'name') ?? `BLU ${textAt(config, 'addr')?.replaceAll(':', '').slice(-4) ?? 'device'}`;
}

/** The sensor for one of a device's buttons, where the user has added it. */
export function buttonSensorOf(
  device: ShellyComponent,
  index: unknown,
  all: readonly ShellyComponent[],
): ShellyComponent | undefined {
  return sensorsOf(device, all).find(({ config }) => config.obj_id === BUTTON && config.idx === (index ?? 0));
}

/** A remote whose buttons were not added as sensors has their events itself, each with the button's number. */
export const bluetoothDevice: ComponentType = (component, all) => {
  const isBare = sensorsOf(component, all).every(({ config }) => config.obj_id === BATTERY);
  const data = { type: 'integer', description: 'The number of the button, from 1' };
  return {
    label: nameOf(component, all),
    isSecondary: true,
    members: [
      ...(isBare ? buttonEvents(EVENTS).map((event) => ({ ...event, members: { data } })) : []),
      property('battery', 'Battery', capabilities.battery, component.status.battery, DIAGNOSTIC),
      property('signal', 'Signal', quantity('dBm'), component.status.rssi, DIAGNOSTIC),
    ],
  };
};

export const bluetoothSensor: ComponentType = (component, all) => {
  const { config, status } = component;
  const isOneOfMany = sensorsOf(component, all).filter((other) => other.config.obj_id === config.obj_id).length > 1;
  const labelled = (title: string): string =>
    `${nameOf(component, all)} ${title}${isOneOfMany ? ` ${(numberAt(config, 'idx') ?? 0) + 1}` : ''}`;
  if (config.obj_id === BUTTON) return { label: labelled('button'), isSecondary: true, members: buttonEvents(EVENTS) };
  const [title, capability] = OBJECTS.find(([, , ...ids]) => ids.some((id) => id === config.obj_id)) ?? [];
  if (!title || !capability) return undefined;
  const members = [property('value', 'Value', capability, status.value ?? null)];
  return { label: labelled(title), main: 'value', isSecondary: true, members };
};
