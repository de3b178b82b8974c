import { HostedThing } from '../../src/host/hosted-thing';
import { type DemoThing, valueOf, WEBTHINGS } from './demo-thing';

/** Where the temperature drifts to while the thermostat does nothing. */
const AMBIENT = 18;
const CELSIUS = { type: 'number', unit: 'degree celsius' };

const PROPERTIES = {
  temperature: { '@type': 'TemperatureProperty', title: 'Temperature', ...CELSIUS, readOnly: true },
  target: {
    '@type': 'TargetTemperatureProperty',
    title: 'Target temperature',
    ...CELSIUS,
    minimum: 10,
    maximum: 30,
    multipleOf: 0.5,
    default: 21,
  },
  mode: {
    '@type': 'ThermostatModeProperty',
    title: 'Mode',
    type: 'string',
    enum: ['off', 'heat', 'cool', 'auto'],
    default: 'heat',
  },
  activity: {
    '@type': 'HeatingCoolingProperty',
    title: 'Activity',
    type: 'string',
    enum: ['off', 'heating', 'cooling'],
    readOnly: true,
  },
};

function activityFor(mode: string, shortfall: number): string {
  if (shortfall > 0 && (mode === 'heat' || mode === 'auto')) return 'heating';
  if (shortfall < 0 && (mode === 'cool' || mode === 'auto')) return 'cooling';
  return 'off';
}

export function createThermostat(): DemoThing {
  const thing = new HostedThing({
    slug: 'thermostat',
    id: 'urn:thingwire:demo:thermostat',
    title: 'Demo Thermostat',
    annotations: {
      '@context': WEBTHINGS,
      '@type': ['Thermostat', 'TemperatureSensor'],
      description: 'A room whose temperature drifts towards the target.',
    },
  });
  for (const [name, schema] of Object.entries(PROPERTIES)) thing.add({ kind: 'property', name, schema });

  let temperature = 19;
  const tick = (): void => {
    const activity = activityFor(valueOf(thing, 'mode'), valueOf<number>(thing, 'target') - temperature);
    const rising = activity === 'off' ? temperature < AMBIENT : activity === 'heating';
    temperature = Math.round(temperature * 10 + (rising ? 1 : -1)) / 10;
    thing.setProperty('activity', activity);
    thing.setProperty('temperature', temperature);
  };
  tick();
  return { thing, tick };
}
