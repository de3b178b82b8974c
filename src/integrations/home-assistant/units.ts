// Home Assistant's device classes. It refuses a class with a unit that does not belong to it.

/** The first class that has the unit, and whose words are among the property's names, if it asks for any. */
const CLASSES: readonly (readonly [deviceClass: string, units: string, words?: RegExp])[] = [
  ['temperature', '°C °F'],
  // Kelvin is also the colour of a lamp.
  ['temperature', 'K', /^(?!.*colou?r).*temperature/],
  ['humidity', '%', /humid/],
  ['battery', '%', /batter/],
  ['moisture', '%', /moisture/],
  ['power_factor', '%', /powerfactor/],
  ['power', 'mW W kW MW'],
  ['energy', 'Wh kWh MWh'],
  ['apparent_power', 'VA'],
  ['reactive_power', 'var'],
  ['voltage', 'mV V'],
  ['current', 'mA A'],
  ['frequency', 'Hz kHz MHz GHz'],
  ['illuminance', 'lx'],
  ['atmospheric_pressure', 'Pa hPa kPa mbar', /barometr|atmospher/],
  ['pressure', 'Pa hPa kPa mbar bar psi'],
  ['carbon_dioxide', 'ppm', /co2|carbondioxide/],
  ['carbon_monoxide', 'ppm', /\bco\b|carbonmonoxide/],
  ['volatile_organic_compounds_parts', 'ppm ppb', /voc/],
  ['volatile_organic_compounds', '\u03bcg/m³', /voc/],
  ['pm25', '\u03bcg/m³', /pm25/],
  ['pm10', '\u03bcg/m³', /pm10/],
  ['signal_strength', 'dBm'],
  ['sound_pressure', 'dB', /sound|noise/],
  ['duration', 'ms s min h d'],
  ['distance', 'mm cm m km'],
  ['wind_speed', 'm/s km/h mph', /wind/],
  ['speed', 'm/s km/h mph'],
  ['weight', 'g kg'],
  ['gas', 'm³', /gas/],
  ['water', 'L m³', /water.*(consum|total|meter)/],
  ['volume_flow_rate', 'm³/h L/min'],
];

const BINARY_CLASSES: readonly (readonly [deviceClass: string, words: RegExp])[] = [
  ['motion', /\bmotion/],
  ['occupancy', /\boccupancy\b/],
  ['presence', /\bpresence\b/],
  ['moisture', /leak/],
  ['smoke', /\bsmoke(property)?\b/],
  ['gas', /\bgas\b/],
  ['tamper', /\btamper\b/],
  ['vibration', /\bvibration\b/],
  ['battery', /batterylow|lowbattery/],
  ['opening', /\bopen(property)?\b/],
];

/** Meters, whose readings Home Assistant sums up over time. */
const METERS = ['energy', 'gas', 'water'];

export interface Quantity {
  readonly unit: string | undefined;
  readonly deviceClass: string | undefined;
  readonly stateClass: 'measurement' | 'total' | 'total_increasing';
}

/** Each name in lower case, without separators and without the prefix of an IRI. */
function wordsOf(names: readonly string[]): string {
  const wordOf = (name: string): string => name.replace(/^.*:(.*[/#])?|[\s_.-]/gs, '').toLowerCase();
  return names.map((name) => wordOf(name.slice(0, 200))).join(' ');
}

/** `names` are the key, title and `@type`s of what is measured. */
export function quantityOf(symbol: string | undefined, names: readonly string[], isSigned: boolean): Quantity {
  // With neither a unit nor a state class, Home Assistant takes a number for text and draws no graph.
  if (!symbol) return { unit: undefined, deviceClass: undefined, stateClass: 'measurement' };
  const words = wordsOf(names);
  const [deviceClass] =
    CLASSES.find(([, units, wanted]) => units.split(' ').includes(symbol) && (wanted?.test(words) ?? true)) ?? [];
  // Home Assistant takes each fall of a `total_increasing` for a new meter, and refuses a value below zero.
  const total = isSigned ? 'total' : 'total_increasing';
  return { unit: symbol, deviceClass, stateClass: METERS.includes(deviceClass ?? '') ? total : 'measurement' };
}

export function binaryClassOf(names: readonly string[]): string | undefined {
  const words = wordsOf(names);
  return BINARY_CLASSES.find(([, wanted]) => wanted.test(words))?.[0];
}
