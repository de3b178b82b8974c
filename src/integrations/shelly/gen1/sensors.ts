// Gen1's sensors and its radiator valve as components.
import { type JsonObject, listAt, memberAt, objectAt } from '../../../index';
import { componentOf, converted, type ShellyComponent } from '../components/component';
import { validAt } from './outputs';

/** What an add-on reports for a probe that does not answer. */
const NO_PROBE = 999;
const DOOR_STATES = new Map<unknown, boolean>([
  ['open', true],
  ['close', false],
]);
const GAS_ALARMS = new Map<unknown, boolean>([
  ['none', false],
  ['test', false],
  ['mild', true],
  ['heavy', true],
]);

function celsiusOf(reading: unknown): unknown {
  if (memberAt(reading, 'tC') !== undefined) return validAt(reading, 'tC');
  const isFahrenheit = memberAt(reading, 'units') === 'F';
  return converted(validAt(reading, 'value'), (value) =>
    isFahrenheit ? Math.round(((value - 32) * 50) / 9) / 10 : value,
  );
}

const meaningOf = (word: unknown, meanings: Map<unknown, boolean>): unknown =>
  word === undefined ? undefined : (meanings.get(word) ?? null);

/** Each probe has an id from 100 on, as on Gen2. */
function addOn(status: JsonObject, type: string, name: string, path: string): [string, JsonObject][] {
  return Object.entries(objectAt(status, `ext_${type}`)).map(([id, probe]) => [
    `${type}:${100 + Number(id)}`,
    { [name]: converted(memberAt(probe, path), (value) => (value === NO_PROBE ? null : value)) },
  ]);
}

/** Beside an output, `tmp` is the device's own temperature. Tilt and vibration are -1 while they are turned off. */
export function gen1Sensors(status: JsonObject, hasOutputs: boolean): ShellyComponent[] {
  const { sensor, accel, lux, bat } = status;
  const vibration = converted(memberAt(accel, 'vibration'), (value) => (value < 0 ? null : value > 0));
  const tilt = converted(memberAt(accel, 'tilt'), (degrees) => (degrees < 0 ? null : degrees));
  const gasAlarm = meaningOf(memberAt(status, 'gas_sensor.alarm_state'), GAS_ALARMS);
  const battery = { percent: memberAt(bat, 'value'), V: memberAt(bat, 'voltage') };
  const readings: [key: string, status: JsonObject][] = [
    ['flood:0', { alarm: validAt(status, 'flood') }],
    ['smoke:0', { alarm: validAt(status, 'smoke') }],
    ['gas:0', { alarm: gasAlarm, ppm: validAt(status.concentration, 'ppm') }],
    ['door:0', { open: meaningOf(validAt(sensor, 'state'), DOOR_STATES) }],
    ['motion:0', { motion: sensor ? validAt(sensor, 'motion') : status.motion }],
    ['movement:0', { vibration: accel ? vibration : validAt(sensor, 'vibration'), tilt }],
    ['temperature:0', { tC: hasOutputs ? undefined : celsiusOf(status.tmp) }],
    ['humidity:0', { rh: validAt(status.hum, 'value') }],
    ['illuminance:0', { lux: validAt(lux, 'value'), illumination: validAt(lux, 'illumination') }],
    ['devicepower:0', bat ? { battery, external: { present: status.charger } } : {}],
    ...listAt(status, 'adcs').map((adc, id): [string, JsonObject] => [
      `voltmeter:${id}`,
      { voltage: memberAt(adc, 'voltage') },
    ]),
    ...addOn(status, 'temperature', 'tC', 'tC'),
    ...addOn(status, 'humidity', 'rh', 'hum'),
  ];
  const valves = listAt(status, 'thermostats').map((own, id) => {
    const config = { max_target_C: 31, units: memberAt(own, 'target_t.units') };
    const temperatures = { target_C: celsiusOf(memberAt(own, 'target_t')), current_C: celsiusOf(memberAt(own, 'tmp')) };
    const pos = converted(memberAt(own, 'pos'), (percent) => (percent < 0 ? null : percent));
    return componentOf(`blutrv:${id}`, config, { ...temperatures, pos });
  });
  const present = readings.filter(([, own]) => Object.values(own).some((value) => value !== undefined));
  return [...valves, ...present.map(([key, own]) => componentOf(key, {}, own))];
}
