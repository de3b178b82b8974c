import { capabilities, memberAt } from '../../../index';
import {
  action,
  BOOLEAN,
  type ComponentOffer,
  type ComponentType,
  DIAGNOSTIC,
  INTEGER,
  numbered,
  property,
  quantity,
  type ShellyComponent,
  words,
} from './component';
import { computed } from './inputs';

/** Without its first member, the sensor is not understood. */
function sensor(
  label: string,
  main: string,
  membersOf: (component: ShellyComponent, all: readonly ShellyComponent[]) => ComponentOffer['members'],
): ComponentType {
  return (component, all) => {
    const members = membersOf(component, all);
    return members[0] ? { label: numbered(label, component), main, members } : undefined;
  };
}

/** The thermometer of an energy meter is inside it. Those of an add-on have ids from 100 on. */
const temperature = sensor('Temperature', 'temperature', ({ id, status }, all) => [
  id < 100 && all.some(({ type }) => type === 'em' || type === 'em1')
    ? property('internalTemperature', 'Internal temperature', capabilities.temperature, status.tC, DIAGNOSTIC)
    : property('temperature', 'Temperature', capabilities.temperature, status.tC),
]);

const devicePower: ComponentType = (component) => ({
  label: numbered('Supply', component),
  members: [
    property('battery', 'Battery', capabilities.battery, memberAt(component.status, 'battery.percent')),
    property(
      'batteryVoltage',
      'Battery voltage',
      capabilities.voltage,
      memberAt(component.status, 'battery.V'),
      DIAGNOSTIC,
    ),
    property('externalPower', 'External power', BOOLEAN, memberAt(component.status, 'external.present'), DIAGNOSTIC),
  ],
});

/** By type. Door, motion, movement and gas are made from Gen1's status. */
export const sensors: Readonly<Record<string, ComponentType>> = {
  flood: sensor('Flood sensor', 'leak', ({ status }) => [
    property('leak', 'Leak', capabilities.leak, status.alarm),
    property('muted', 'Muted', BOOLEAN, status.mute, DIAGNOSTIC),
  ]),
  smoke: sensor('Smoke sensor', 'smoke', ({ id, status }) => [
    property('smoke', 'Smoke', capabilities.smoke, status.alarm),
    property('muted', 'Muted', BOOLEAN, status.mute, DIAGNOSTIC),
    status.mute !== undefined && action('mute', 'Mute', { method: 'Smoke.Mute', params: { id } }),
  ]),
  gas: sensor('Gas sensor', 'alarm', ({ status }) => [
    property('alarm', 'Gas alarm', capabilities.alarm, status.alarm),
    property('concentration', 'Gas concentration', capabilities.concentration, status.ppm),
  ]),
  door: sensor('Door', 'open', ({ status }) => [property('open', 'Open', capabilities.open, status.open)]),
  motion: sensor('Motion', 'motion', ({ status }) => [
    property('motion', 'Motion', capabilities.motion, status.motion),
  ]),
  presencezone: sensor('Zone', 'motion', ({ status }) => [
    property('motion', 'Presence', capabilities.motion, status.value ?? status.state),
    property('objects', 'Objects', INTEGER, status.num_objects),
  ]),
  temperature,
  humidity: sensor('Humidity', 'humidity', ({ status }) => [
    property('humidity', 'Humidity', capabilities.humidity, status.rh),
  ]),
  illuminance: (component) => ({
    label: numbered('Illuminance', component),
    main: 'illuminance',
    members: [
      property('illuminance', 'Illuminance', capabilities.illuminance, component.status.lux),
      property('illumination', 'Illumination', words(['dark', 'twilight', 'bright']), component.status.illumination),
    ],
  }),
  movement: ({ status }) => ({
    label: 'Movement',
    members: [
      property('vibration', 'Vibration', BOOLEAN, status.vibration),
      property('tilt', 'Tilt', quantity('degree'), status.tilt),
    ],
  }),
  voltmeter: sensor('Voltage', 'voltage', (component) => [
    property('voltage', 'Voltage', capabilities.voltage, component.status.voltage),
    computed(component, 'computedVoltage', 'Computed value', 'xvoltage'),
  ]),
  devicepower: devicePower,
};
