// Sensors, by the sample reading in a device's second discovery message. Only its shape counts, never its values.
import { asText, capabilities, isObject, type JsonObject } from '../../index';
import type { TasmotaAffordances } from './affordances';
import { numberIn, QUANTITIES } from './quantities';

interface SampledReading {
  /** The sensor, the member, and any member or index within that. */
  readonly path: readonly string[];
  readonly isText: boolean;
  /** The member that says what it measures, where one does. */
  readonly quantity: string | undefined;
}

const MOST_READINGS = 200;
const DEEPEST = 4;
/** Shutters have their own properties, and tag readers report only at the moment of a scan. */
const NO_SENSOR = /^(Shutter\d+|PN532|RDM6300|RC522)$/;
/** Period is only in the periodic message, and the others name the sensor or the time. */
const NO_READING = /^(Period|Id|mac|Time)$/;
const RANKS = [...QUANTITIES.keys()];
const isIndex = (name: string): boolean => /^\d+$/.test(name);

function quantityOf([sensor = '', ...members]: readonly string[]): string | undefined {
  // An ESP32 numbers its analogue inputs.
  const names = members.map((name) => (sensor === 'ANALOG' ? name.replace(/\d+$/, '') : name));
  const name = names.findLast((each) => QUANTITIES.has(each));
  // A lightning sensor has an Energy too, and a rain gauge a Total.
  const isEnergy = name !== undefined && QUANTITIES.get(name)?.capability === capabilities.energy;
  return isEnergy && /^(AS3935|LD24|RG)/.test(sensor) ? undefined : name;
}

function* readingsIn(value: unknown, path: readonly string[]): Generator<SampledReading> {
  if (typeof value !== 'object' || value === null) {
    const quantity = quantityOf(path);
    if (typeof value !== 'boolean') yield { path, quantity, isText: typeof value === 'string' && !quantity };
  } else if (path.length < DEEPEST) {
    for (const [name, inner] of Object.entries(value))
      if (!NO_READING.test(name)) yield* readingsIn(inner, [...path, name]);
  }
}

/** The chip's own, and that of the board in a Shelly. */
function isInternal({ config }: TasmotaAffordances, { path: [sensor], quantity }: SampledReading): boolean {
  const isShelly = /^Shelly/i.test(asText(config.members.md) ?? '');
  return sensor === 'ESP32' || (isShelly && sensor === 'ANALOG' && quantity === 'Temperature');
}

/** `ENERGY.Power[1]` gives `power2`, and `DS18B20-1.Temperature` gives `ds18b20_1Temperature`. */
function namesOf({ path: [sensor = '', ...members], quantity }: SampledReading): { key: string; title: string } {
  const isMeter = sensor === 'ENERGY';
  const words = members.map((name) => {
    if (isIndex(name)) return String(Number(name) + 1);
    return (
      (name === quantity ? QUANTITIES.get(name)?.title : undefined) ??
      name.replace(/(?<=[a-z]{2})[A-Z](?=[a-z])/g, (first) => ` ${first.toLowerCase()}`)
    );
  });
  const title = [...(isMeter ? [] : [sensor]), ...words].join(' ');
  const key =
    (isMeter ? '' : sensor.toLowerCase()) + words.join(' ').replace(/ (.)/g, (_, first: string) => first.toUpperCase());
  return { title, key: key.replace(/\W/g, '_').replace(/^./, (first) => first.toLowerCase()) };
}

function addReading(device: TasmotaAffordances, reading: SampledReading, sample: JsonObject): void {
  const { path, isText, quantity } = reading;
  const { key, title } = namesOf(reading);
  const speedUnit = path[1] === 'Speed' ? asText(sample.SpeedUnit) : undefined;
  const { capability = numberIn(speedUnit), as } = QUANTITIES.get(quantity ?? '') ?? {};
  const unit = as === 'temperature' ? (asText(sample.TempUnit) ?? 'C') : (asText(sample.PressureUnit) ?? 'hPa');
  const isDiagnostic = isInternal(device, reading) || /^(TotalStartTime|RSSI)$/.test(path.at(-1) ?? '');
  device.addProperty(
    key,
    {
      title,
      capability: isText ? { schema: { type: 'string' } } : capability,
      category: isDiagnostic ? 'diagnostic' : undefined,
    },
    'sensors',
    { paths: [path], sensor: true, ...(as && { as, unit }) },
  );
}

export function addSensors(device: TasmotaAffordances, sample: JsonObject): void {
  const readings = Object.entries(sample)
    .filter(([sensor, members]) => isObject(members) && !NO_SENSOR.test(sensor))
    .flatMap(([sensor, members]) => [...readingsIn(members, [sensor])]);
  if (readings.length > MOST_READINGS) device.builder.skip(`the readings after the first ${MOST_READINGS}`);
  const rank = (reading: SampledReading): number =>
    reading.quantity && !isInternal(device, reading) ? RANKS.indexOf(reading.quantity) : RANKS.length;
  const name = ({ path }: SampledReading): string => path.slice(0, 2).join();
  const ordered = readings
    .slice(0, MOST_READINGS)
    .sort((a, b) => rank(a) - rank(b) || Number(name(a) > name(b)) - Number(name(a) < name(b)));
  for (const reading of ordered) addReading(device, reading, sample);
}
