// Units and device classes, as Home Assistant spells them. It refuses a class with a unit that does not belong to it.

/** Each symbol, and the names that TDs use for it: in WebThings, SenML, OM, QUDT, or plain English. */
const SPELLINGS: Record<string, string> = {
  '°C': '°c ℃ cel celsius degreecelsius degreescelsius degc celcius centigrade degreecentigrade',
  '°F': '°f ℉ fahrenheit degreefahrenheit degreesfahrenheit degf',
  K: 'kelvin',
  '%': 'percent percentage %rh rh% percentrh',
  W: 'watt',
  kW: 'kw kilowatt kilow',
  Wh: 'wh watthour whr',
  kWh: 'kwh kilowatthour kilowhr',
  MWh: 'megawatthour megawhr',
  V: 'volt',
  mV: 'millivolt milliv',
  A: 'ampere amp',
  mA: 'milliampere millia',
  VA: 'voltampere',
  var: 'var',
  Hz: 'hz hertz',
  kHz: 'khz kilohertz',
  lx: 'lux',
  Pa: 'pascal',
  hPa: 'hpa hectopascal hectopa',
  kPa: 'kpa kilopascal kilopa',
  bar: 'bar',
  mbar: 'mbar millibar',
  psi: 'psi',
  ppm: 'ppm partspermillion',
  ppb: 'ppb partsperbillion',
  // The first letter is the Greek mu, not the micro sign.
  '\u03bcg/m³': '\u00b5g/m³ \u00b5g/m3 \u03bcg/m3 ug/m3 ug/m³ microgrampercubicmetre microgramspercubicmetre',
  dBm: 'dbm',
  dB: 'db decibel',
  ms: 'millisecond millisec',
  s: 'second sec',
  min: 'minute',
  h: 'hour hr',
  d: 'day',
  mm: 'millimetre millimeter millim',
  cm: 'centimetre centimeter centim',
  m: 'metre meter',
  km: 'kilometre kilometer kilom',
  'm/s': 'metrepersecond meterpersecond mpersec',
  'km/h': 'kilometreperhour kilometerperhour kph kmh',
  mph: 'mph',
  g: 'gram',
  kg: 'kg kilogram kilogm',
  L: 'l litre liter',
  mL: 'ml millilitre milliliter',
  'm³': 'm3 cubicmetre cubicmeter',
  'm³/h': 'm3/h',
  'L/min': 'l/min',
  '°': 'degree deg',
};

const SYMBOLS = new Map(
  Object.entries(SPELLINGS).flatMap(([symbol, names]) => names.split(' ').map((name) => [name, symbol] as const)),
);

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
  readonly stateClass: 'measurement' | 'total_increasing' | undefined;
}

/** The last part of a compact or full IRI. */
function localName(term: string): string {
  return term.includes(':') ? term.replace(/^.*[:/#]/s, '') : term;
}

function squeeze(text: string): string {
  return localName(text)
    .toLowerCase()
    .replace(/[\s_.-]/g, '');
}

function wordsOf(names: readonly string[]): string {
  return names.map((name) => squeeze(name.slice(0, 200))).join(' ');
}

/** A unit that is not known here is shown as the TD wrote it. */
function symbolOf(unit: string): string {
  const name = squeeze(unit);
  if (Object.hasOwn(SPELLINGS, localName(unit))) return localName(unit);
  return SYMBOLS.get(name) ?? (name.length > 3 ? SYMBOLS.get(name.replace(/s$/, '')) : undefined) ?? localName(unit);
}

/** `names` are the key, title and `@type`s of what is measured. */
export function quantityOf(unit: string | undefined, names: readonly string[]): Quantity {
  const symbol = unit ? symbolOf(unit.slice(0, 200)) : undefined;
  if (!symbol) return { unit: undefined, deviceClass: undefined, stateClass: undefined };
  const words = wordsOf(names);
  const [deviceClass] =
    CLASSES.find(([, units, wanted]) => units.split(' ').includes(symbol) && (wanted?.test(words) ?? true)) ?? [];
  return {
    unit: symbol,
    deviceClass,
    stateClass: METERS.includes(deviceClass ?? '') ? 'total_increasing' : 'measurement',
  };
}

export function binaryClassOf(names: readonly string[]): string | undefined {
  const words = wordsOf(names);
  return BINARY_CLASSES.find(([, wanted]) => wanted.test(words))?.[0];
}
