// The symbols of units, in the spelling that Home Assistant also insists on.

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

/** The last part of a compact or full IRI. */
function localName(term: string): string {
  return term.includes(':') ? term.replace(/^.*[:/#]/s, '') : term;
}

/** A name without its prefix, case and separators. */
function squeeze(text: string): string {
  return localName(text)
    .toLowerCase()
    .replace(/[\s_.-]/g, '');
}

/** A unit that is not known here is shown as the TD wrote it. */
export function symbolOf(written: string): string {
  const unit = written.slice(0, 200);
  const name = squeeze(unit);
  if (Object.hasOwn(SPELLINGS, localName(unit))) return localName(unit);
  return SYMBOLS.get(name) ?? (name.length > 3 ? SYMBOLS.get(name.replace(/s$/, '')) : undefined) ?? localName(unit);
}
