import type { AffordanceInfo, JsonObject } from '../../../index';
import { numberIn, optionsOf, statedStepOf, UNKNOWN } from '../controls';
import {
  type NativeDraft,
  type NativeFeature,
  optionFeature,
  type PropertyWrites,
  stateFrom,
  type ValueOf,
  wordFor,
  wordsOf,
} from './entity';
import { nearest } from './levels';
import { channelOf, type PartRole, type ThingParts, wordsIn } from './parts';
import { byKey, isChoice, isNumber, isProperty, isSettable, PRESET } from './roles';

const UNITS = new Map([
  ['°C', 'C'],
  ['°F', 'F'],
]);
const SETPOINT_WORDS = 'target temperature temp setpoint occupied current heating cooling low high';

const isSetpoint = (part: AffordanceInfo): boolean =>
  isSettable(part) && isNumber(part) && UNITS.has(part.value?.unit ?? '°C');
const has = (part: AffordanceInfo, word: RegExp): boolean => wordsIn(part).some((each) => word.test(each));

const TARGET: PartRole = { type: 'TargetTemperatureProperty', words: SETPOINT_WORDS, accepts: isSetpoint };
const LOW: PartRole = { ...TARGET, accepts: (part) => isSetpoint(part) && has(part, /^low$/) };
const HIGH: PartRole = {
  ...TARGET,
  key: /^setpoint$/,
  accepts: (part) => isSetpoint(part) && has(part, /^(high|cooling)$/),
};
const temperature = (accepts: PartRole['accepts']): PartRole => ({
  type: 'TemperatureProperty',
  words: 'temperature temp local current',
  accepts: (part) => isNumber(part) && part.canWatch && accepts(part),
});
/** A thermostat may also have a sensor for the floor, or for outdoors. */
const TEMPERATURES = [temperature((part) => has(part, /^(local|current)$/)), temperature(() => true)];
const MODE: PartRole = {
  type: 'ThermostatModeProperty',
  words: 'mode thermostat system',
  accepts: (part) => isProperty(part) && MODES.some((mode) => wordsOf(part).has(mode)),
};
const ACTIVITY: PartRole = {
  type: 'HeatingCoolingProperty',
  key: /^running$/,
  words: 'heating cooling activity running state',
  accepts: (part) => isProperty(part) && part.canWatch && part.value?.choices !== undefined,
};
const FAN_MODE = byKey('fan', isChoice, 'mode');
const SWING_MODE = byKey('swing', isChoice, 'mode');

/** Home Assistant knows no others. */
const MODES = ['off', 'heat', 'cool', 'heat_cool', 'auto', 'dry', 'fan_only'];
const ACTIONS = new Map(
  Object.entries({ heat: 'heating', heating: 'heating', cool: 'cooling', cooling: 'cooling', fan_only: 'fan' }),
);

const asDegrees = (value: unknown): string | undefined => (Number.isFinite(value) ? String(value) : undefined);

function setpointFeature(name: string, property: AffordanceInfo | undefined): NativeFeature | undefined {
  if (!property) return undefined;
  const { minimum, maximum } = property.value?.range ?? {};
  // A value that Home Assistant has converted from the other unit is between two steps.
  const of = (payload: string): PropertyWrites => [[property, nearest(property, numberIn(payload, minimum, maximum))]];
  const state = stateFrom(`${name}_state_topic`, property, asDegrees);
  return { name, state, command: { field: `${name}_command_topic`, of } };
}

function activityFeature(activity: AffordanceInfo, mode: AffordanceInfo | undefined): NativeFeature {
  const of = (valueOf: ValueOf): string | undefined => {
    if (valueOf(activity) === undefined) return undefined;
    const word = wordFor(activity, valueOf(activity));
    const resting = wordFor(mode, valueOf(mode)) === 'off' ? 'off' : 'idle';
    return ACTIONS.get(word) ?? (word === 'off' || word === 'idle' ? resting : UNKNOWN);
  };
  return { name: 'action', state: { field: 'action_topic', of } };
}

/** Home Assistant adds the preset `none` by itself, and refuses a list that has it. */
function presetsOf(preset: AffordanceInfo | undefined): Map<string, unknown> {
  const options = [...optionsOf(preset?.value?.choices)];
  return new Map(options.map(([option, value]) => [/^\(none\)$/i.test(option) ? 'none' : option, value]));
}

function rangeOf(setpoints: readonly AffordanceInfo[]): JsonObject {
  const ranges = setpoints.map(({ value }) => value?.range ?? {});
  const { unit, schema } = setpoints[0]!.value!;
  const finite = (bound: number): number | undefined => (Number.isFinite(bound) ? bound : undefined);
  return {
    temperature_unit: UNITS.get(unit ?? ''),
    min_temp: finite(Math.min(...ranges.map(({ minimum = Infinity }) => minimum))),
    max_temp: finite(Math.max(...ranges.map(({ maximum = -Infinity }) => maximum))),
    temp_step: ranges[0]?.step ?? statedStepOf(schema) ?? (unit === '°F' ? 1 : 0.5),
  };
}

function climateOf(parts: ThingParts, main: AffordanceInfo): NativeDraft {
  const find = (role: PartRole): AffordanceInfo | undefined => parts.beside(main, TARGET, role);
  const high = find(HIGH);
  // With one setpoint for heating and one for cooling, there is no single one.
  const low = high && (find(LOW) ?? main);
  const single = low === main ? undefined : main;
  const [mode, activity, preset, fanMode, swingMode] = [MODE, ACTIVITY, PRESET, FAN_MODE, SWING_MODE].map(find);
  const measured = TEMPERATURES.map(find).find(Boolean);
  const current = measured?.value?.unit === main.value?.unit ? measured : undefined;
  const modes = new Map([...wordsOf(mode)].filter(([word]) => MODES.includes(word)));
  const onlyMode = high ? 'heat_cool' : HIGH.accepts(main) ? 'cool' : 'heat';
  const presets = presetsOf(preset);
  const presetModes = [...presets.keys()].filter((option) => option !== 'none');
  const hasPresets = preset && presetModes.length > 0;
  const [fanModes, swingModes] = [optionsOf(fanMode?.value?.choices), optionsOf(swingMode?.value?.choices)];
  // Its select stays for the modes that Home Assistant does not know, such as `emergency_heating`.
  const hasOtherModes = modes.size < wordsOf(mode).size;
  return {
    config: {
      platform: 'climate',
      modes: mode ? [...modes.keys()] : [onlyMode],
      ...rangeOf([main, low, high].filter((setpoint) => setpoint !== undefined)),
      preset_modes: hasPresets ? presetModes : undefined,
      fan_modes: fanMode && [...fanModes.keys()],
      swing_modes: swingMode && [...swingModes.keys()],
    },
    main,
    replaces: [
      low,
      high,
      activity,
      hasPresets ? preset : undefined,
      fanMode,
      swingMode,
      hasOtherModes ? undefined : mode,
    ],
    // Home Assistant keeps statistics only for a sensor.
    shares: [current, mode],
    features: [
      setpointFeature('temperature', single),
      setpointFeature('temperature_low', low),
      setpointFeature('temperature_high', high),
      current && { name: 'current', state: stateFrom('current_temperature_topic', current, asDegrees) },
      mode
        ? optionFeature('mode', mode, modes)
        : { name: 'mode', state: { field: 'mode_state_topic', of: () => onlyMode } },
      activity && activityFeature(activity, mode),
      hasPresets ? optionFeature('preset_mode', preset, presets) : undefined,
      fanMode && optionFeature('fan_mode', fanMode, fanModes),
      swingMode && optionFeature('swing_mode', swingMode, swingModes),
    ],
  };
}

export function* climatesOf(parts: ThingParts): Iterable<NativeDraft> {
  const rank = (target: AffordanceInfo): number => (HIGH.accepts(target) ? 2 : LOW.accepts(target) ? 1 : 0);
  const channels = new Set<string>();
  for (const target of parts.free(TARGET).sort((a, b) => rank(a) - rank(b))) {
    const channel = `${target.resource} ${channelOf(target, TARGET)}`;
    if (!channels.has(channel) && !parts.taken.has(target)) yield climateOf(parts, target);
    channels.add(channel);
  }
}
