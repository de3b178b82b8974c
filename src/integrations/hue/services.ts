// The properties of each type of service.
import { booleanAt, capabilities, isObject, type JsonObject, numberAt, textAt, toArray } from '../../index';
import { lightCommand, lightProperties } from './light';
import { type HueResource, type ServiceProperties, type ServiceProperty } from './resource';

/** A sensor's reading, from its report or from the member that old firmware has in its place. */
function readingOf<T>(
  sensor: HueResource,
  member: string,
  name: string,
  at: (value: unknown, path: string) => T,
): T | undefined {
  const state = sensor[member];
  if (sensor.enabled === false || booleanAt(state, `${name}_valid`) === false) return undefined;
  return at(state, `${name}_report.${name}`) ?? at(state, name);
}

function enabled(sensor: HueResource, title: string): ServiceProperty | undefined {
  const value = booleanAt(sensor, 'enabled');
  if (value === undefined || sensor.type.startsWith('grouped_')) return undefined;
  return { title: `${title} enabled`, members: { type: 'boolean' }, category: 'config', access: 'read-write', value };
}

function diagnostic(title: string, value: string | undefined): ServiceProperty {
  return { title, members: { type: 'string' }, category: 'diagnostic', value };
}

function motion(sensor: HueResource): ServiceProperties {
  const maximum = numberAt(sensor.sensitivity, 'sensitivity_max');
  const title = sensor.type === 'security_area_motion' ? 'Motion for security' : 'Motion';
  return {
    motion: { title, capability: capabilities.motion, value: readingOf(sensor, 'motion', 'motion', booleanAt) },
    motionEnabled: enabled(sensor, title),
    sensitivity: isObject(sensor.sensitivity)
      ? {
          title: `${title}: sensitivity`,
          members: { type: 'integer', minimum: 0, maximum },
          category: 'config',
          access: 'read-write',
          value: numberAt(sensor.sensitivity, 'sensitivity'),
        }
      : undefined,
  };
}

function lightLevel(sensor: HueResource): ServiceProperties {
  // Zigbee's scale: 10000 × log10(lux) + 1.
  const level = readingOf(sensor, 'light', 'light_level', numberAt);
  const value = level === undefined ? undefined : Number((10 ** ((level - 1) / 10_000)).toFixed(2));
  return {
    illuminance: { title: 'Light level', capability: capabilities.illuminance, value },
    illuminanceEnabled: enabled(sensor, 'Light level'),
  };
}

function temperature(sensor: HueResource): ServiceProperties {
  const value = readingOf(sensor, 'temperature', 'temperature', numberAt);
  return {
    temperature: { title: 'Temperature', capability: capabilities.temperature, value },
    temperatureEnabled: enabled(sensor, 'Temperature'),
  };
}

function contact(sensor: HueResource): ServiceProperties {
  const state = sensor.enabled === false ? undefined : textAt(sensor.contact_report, 'state');
  const value = state === 'contact' || state === 'no_contact' ? state === 'no_contact' : undefined;
  return { open: { title: 'Open', capability: capabilities.open, value }, contactEnabled: enabled(sensor, 'Contact') };
}

function tamper({ tamper_reports: reports }: HueResource): ServiceProperties {
  const value = toArray(reports).some((report) => textAt(report, 'state') === 'tampered');
  return { tampered: { title: 'Tampered with', members: { type: 'boolean' }, value } };
}

function power({ power_state: state }: HueResource): ServiceProperties {
  return {
    battery: { title: 'Battery', capability: capabilities.battery, value: numberAt(state, 'battery_level') },
    batteryState: diagnostic('Battery state', textAt(state, 'battery_state')),
  };
}

const connectivity = (link: HueResource): ServiceProperties => ({
  connectivity: diagnostic('Connection', textAt(link, 'status')),
});

/** In the order in which a TD lists them: the main function first. */
export const PROPERTIES_BY_TYPE = new Map<string, (service: HueResource) => ServiceProperties>([
  ['light', lightProperties],
  ['grouped_light', lightProperties],
  ['contact', contact],
  ['motion', motion],
  ['camera_motion', motion],
  ['grouped_motion', motion],
  ['convenience_area_motion', motion],
  ['security_area_motion', motion],
  ['temperature', temperature],
  ['light_level', lightLevel],
  ['grouped_light_level', lightLevel],
  ['tamper', tamper],
  ['device_power', power],
  ['zigbee_connectivity', connectivity],
  ['zgp_connectivity', connectivity],
  ['wifi_connectivity', connectivity],
  [
    'device_software_update',
    (service) => ({ firmwareUpdate: diagnostic('Firmware update', textAt(service, 'state')) }),
  ],
]);

export const propertiesOf = (service: HueResource): ServiceProperties =>
  PROPERTIES_BY_TYPE.get(service.type)?.(service) ?? {};

export const isLight = ({ type }: HueResource): boolean => type === 'light' || type === 'grouped_light';

/** The body of the PUT that sets these writable properties. */
export function commandFor(service: HueResource, values: Readonly<JsonObject>): JsonObject {
  if (isLight(service)) return lightCommand(service, values);
  const members = Object.entries(values).map(([member, value]): [string, unknown] =>
    member === 'sensitivity' ? [member, { sensitivity: value }] : ['enabled', value],
  );
  return Object.fromEntries(members);
}
