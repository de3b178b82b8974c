// Gen1's relays, rollers, lights and meters as components.
import { isObject, type JsonObject, listAt, memberAt, numberAt, objectAt } from '../../../index';
import { componentOf, converted, type ShellyComponent } from '../components/component';
import type { ShellyIdentity } from '../identity';

const FAULTS = { overpower: 'overpower', overtemperature: 'overtemp' };
const KELVIN_OF_COLOUR_BULBS = [3000, 6500];

const objectsAt = (json: JsonObject, path: string): JsonObject[] =>
  listAt(json, path).map((item) => (isObject(item) ? item : {}));

/** A reading that the device marks as not valid has no value. */
export function validAt(part: unknown, path: string): unknown {
  const value = memberAt(part, path);
  return value !== undefined && memberAt(part, 'is_valid') === false ? null : value;
}

function sumOf(meters: readonly unknown[], path: string): number | undefined {
  const totals = meters.map((meter) => numberAt(meter, path)).filter((total) => total !== undefined);
  return totals.length > 0 ? totals.reduce((sum, total) => sum + total) : undefined;
}

/** The Shelly 1 and 1L measure nothing. They report the power that the user has entered, if any. */
function metersOf(model: string, settings: JsonObject, status: JsonObject): JsonObject[] {
  const entered = numberAt(settings, 'power') ?? numberAt(settings, 'relays.0.power') ?? 0;
  return /^SHSW-(1|L)$/.test(model) && entered <= 0 ? [] : objectsAt(status, 'meters');
}

/** These count in watt-minutes. */
function readingsOf(meter: JsonObject | undefined): JsonObject {
  const total = converted(meter?.total, (wattMinutes) => Math.round((wattMinutes / 60) * 1000) / 1000);
  return meter ? { apower: validAt(meter, 'power'), aenergy: { total } } : {};
}

function roller(own: JsonObject, meters: readonly JsonObject[]): JsonObject {
  const position = numberAt(own, 'current_pos') ?? -1;
  const known = own.positioning === true && position >= 0 && position <= 100 ? position : null;
  const atRest = known === 100 ? 'open' : known === 0 ? 'closed' : 'stopped';
  return {
    ...readingsOf({ ...own, total: sumOf(meters, 'total') }),
    state: own.state === 'open' ? 'opening' : own.state === 'close' ? 'closing' : atRest,
    pos_control: own.positioning === true,
    current_pos: known,
  };
}

/** In colour mode, `gain` is the brightness. A bulb has both modes at once, and an RGBW2 one or the other. */
function light(model: string, settings: JsonObject, own: JsonObject): [type: string, status: JsonObject] {
  const [hasColor, hasKelvin] = [own.red !== undefined, own.temp !== undefined];
  const isInColor = hasColor && (own.mode ?? settings.mode) !== 'white';
  const showsColor = hasKelvin ? hasColor : isInColor;
  const status = {
    output: own.ison,
    brightness: isInColor ? own.gain : own.brightness,
    rgb: showsColor ? [own.red, own.green, own.blue] : undefined,
    // The Duo's `white` is its colour temperature again, and the Color Bulb has no white in colour mode.
    white: showsColor && model !== 'SHCB-1' ? own.white : undefined,
    ct: own.temp,
    mode: isInColor ? 'rgb' : 'cct',
  };
  return [hasKelvin ? (hasColor ? 'rgbcct' : 'cct') : showsColor ? 'rgbw' : 'light', status];
}

function energyMeters(settings: JsonObject, status: JsonObject): ShellyComponent[] {
  const channels = objectsAt(status, 'emeters').flatMap((own, id) => {
    const names = { act_power: 'power', voltage: 'voltage', current: 'current', pf: 'pf', reactive: 'reactive' };
    const readings = Object.fromEntries(Object.entries(names).map(([name, path]) => [name, validAt(own, path)]));
    return [
      componentOf(`em1:${id}`, objectAt(settings, `emeters.${id}`), readings),
      componentOf(`em1data:${id}`, {}, { total_act_energy: own.total, total_act_ret_energy: own.total_returned }),
    ];
  });
  if (channels.length === 0 || status.total_power === undefined) return channels;
  const totals = { total_act_power: status.total_power, n_current: validAt(status.emeter_n, 'current') };
  const phases = listAt(status, 'emeters');
  const counters = { total_act: sumOf(phases, 'total'), total_act_ret: sumOf(phases, 'total_returned') };
  return [componentOf('em:0', {}, totals), componentOf('emdata:0', {}, counters), ...channels];
}

/** In roller mode the relays drive the motor, and switching both would burn it. */
export function gen1Outputs({ model }: ShellyIdentity, settings: JsonObject, status: JsonObject): ShellyComponent[] {
  const isRoller = (settings.mode ?? status.mode) === 'roller' || (!settings.mode && 'rollers' in status);
  const list = isRoller ? 'rollers' : 'lights' in status ? 'lights' : 'relays';
  const [parts, meters] = [objectsAt(status, list), metersOf(model, settings, status)];
  // The Shelly 2 has one meter for both relays.
  const hasOwnMeters = isRoller || meters.length >= parts.length;
  const outputs = parts.map((own, id) => {
    const [type, state] = isRoller
      ? ['cover', roller(own, meters)]
      : list === 'lights'
        ? light(model, settings, own)
        : ['switch', { output: own.ison }];
    const errors = Object.entries(FAULTS).filter(([flag]) => own[flag] === true || status[flag] === true);
    const celsius = isObject(status.tmp) ? validAt(status.tmp, 'tC') : status.temperature;
    const config = {
      name: memberAt(settings, `${list}.${id}.name`),
      ct_range: type === 'rgbcct' ? KELVIN_OF_COLOUR_BULBS : undefined,
    };
    return componentOf(`${type}:${id}`, config, {
      ...(hasOwnMeters && readingsOf(meters[id])),
      ...(id === 0 && { voltage: status.voltage, temperature: { tC: celsius } }),
      ...state,
      errors: errors.map(([, name]) => name),
    });
  });
  const shared = hasOwnMeters ? [] : meters.map((meter, id) => componentOf(`pm1:${id}`, {}, readingsOf(meter)));
  return [...outputs, ...shared, ...energyMeters(settings, status)];
}
