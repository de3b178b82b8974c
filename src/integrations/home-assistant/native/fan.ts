import type { AffordanceInfo } from '../../../index';
import { numberIn, optionFor, optionsOf } from '../controls';
import {
  chosen,
  type NativeDraft,
  type NativeFeature,
  optionFeature,
  type PropertyWrites,
  stateFrom,
  type ValueOf,
  wordFor,
  wordsOf,
} from './entity';
import { countedScaleOf, type LevelScale, levelScaleOf } from './levels';
import { type PartRole, type ThingParts, wordsIn } from './parts';
import { byKey, isBoolean, isChoice, isSettable, POWER, PRESET } from './roles';

const scaleOf = (speed: AffordanceInfo): LevelScale | undefined => countedScaleOf(speed) ?? levelScaleOf(speed, 100);

/** Beside a light's `state`, zigbee2mqtt calls that of a fan `fan_state`. */
const FAN_STATE = byKey('state', (part) => POWER.accepts(part) && /^fan_state(_|$)/.test(part.name), 'fan');
const SPEED = byKey('speed', (part) => isSettable(part) && !part.value?.choices && !!scaleOf(part));
/** Speeds and presets in one enumeration. */
const MODE: PartRole = {
  key: /^(mode|speed)$/,
  words: 'mode speed',
  accepts: (part) => isChoice(part) && wordsIn(part).some((word) => word === 'fan' || word === 'speed'),
};
const OSCILLATION: PartRole = {
  key: /^oscillat(e|ing|ion)$/,
  words: 'oscillate oscillating oscillation',
  accepts: (part) => isSettable(part) && isBoolean(part),
};
const DIRECTIONS = ['forward', 'reverse'];
const DIRECTION = byKey('direction', (part) => isChoice(part) && DIRECTIONS.every((word) => wordsOf(part).has(word)));

const POWER_WORDS = new Map(Object.entries({ ON: true, OFF: false }));
const OSCILLATION_WORDS = new Map(Object.entries({ oscillate_on: true, oscillate_off: false }));
const SPEED_WORDS = ['low', 'medium', 'high', ...'123456789'];

interface FanSpeeds {
  readonly property: AffordanceInfo;
  readonly scale: Omit<LevelScale, 'toThing'> & { toThing(level: number): unknown };
}

/** The modes that are speeds, in their order. */
function speedsAmong(mode: AffordanceInfo | undefined): (FanSpeeds & { words: string[] }) | undefined {
  const values = wordsOf(mode);
  const words = SPEED_WORDS.filter((word) => values.has(word));
  if (!mode || words.length < 2) return undefined;
  const fromThing = (value: unknown): number | undefined =>
    wordFor(mode, value) === 'off' ? 0 : words.indexOf(wordFor(mode, value)) + 1 || undefined;
  const toThing = (level: number): unknown => values.get(words[Math.ceil(level) - 1]!);
  return { property: mode, words, scale: { top: words.length, fromThing, toThing } };
}

/** To Home Assistant, a speed of 0 is off, and any other is on. */
function speedFeature(on: AffordanceInfo, { property, scale }: FanSpeeds): NativeFeature {
  const of = (payload: string, valueOf: ValueOf): PropertyWrites => {
    const level = numberIn(payload, 0, scale.top);
    if (level === 0) return [[on, false]];
    // Some fans go to a speed of their own when they are switched on.
    const start: PropertyWrites = valueOf(on) === true ? [] : [[on, true]];
    return [...start, [property, scale.toThing(level)]];
  };
  return {
    name: 'percentage',
    state: stateFrom('percentage_state_topic', property, (value) => scale.fromThing(value)?.toString()),
    command: { field: 'percentage_command_topic', of },
  };
}

/** The word `fan` may be in the keys of both, or of only one. */
function featureOf(
  parts: ThingParts,
  on: AffordanceInfo,
  onRole: PartRole,
  role: PartRole,
): AffordanceInfo | undefined {
  const withFan = (each: PartRole): PartRole => ({ ...each, words: `${each.words} fan` });
  const isRivalled =
    onRole === POWER && parts.free(POWER).some((other) => other !== on && wordsIn(other).includes('fan'));
  return parts.beside(on, onRole, role) ?? (isRivalled ? undefined : parts.beside(on, withFan(onRole), withFan(role)));
}

function fanOf(parts: ThingParts, on: AffordanceInfo, role: PartRole): NativeDraft {
  const find = (other: PartRole): AffordanceInfo | undefined => featureOf(parts, on, role, other);
  const [speed, mode, oscillation, direction] = [SPEED, MODE, OSCILLATION, DIRECTION].map(find);
  const ofMode = speed ? undefined : speedsAmong(mode);
  const speeds = speed ? { property: speed, scale: scaleOf(speed)! } : ofMode;
  const preset = mode ?? find(PRESET);
  const isPreset = (option: string): boolean => ![...(ofMode?.words ?? []), 'on', 'off'].includes(option.toLowerCase());
  const presets = new Map([...optionsOf(preset?.value?.choices)].filter(([option]) => isPreset(option)));
  const power: NativeFeature = {
    state: stateFrom('state_topic', on, (value) => optionFor(POWER_WORDS, value)),
    command: { field: 'command_topic', of: (payload) => [[on, chosen(POWER_WORDS, payload)]] },
  };
  return {
    config: {
      platform: 'fan',
      ...(speeds && { speed_range_min: 1, speed_range_max: speeds.scale.top }),
      preset_modes: presets.size > 0 ? [...presets.keys()] : undefined,
    },
    main: on,
    replaces: [speed, preset, oscillation, direction],
    features: [
      power,
      speeds && speedFeature(on, speeds),
      preset && presets.size > 0 ? optionFeature('preset_mode', preset, presets) : undefined,
      oscillation && optionFeature('oscillation', oscillation, OSCILLATION_WORDS),
      direction && optionFeature('direction', direction, wordsOf(direction)),
    ],
  };
}

export function* fansOf(parts: ThingParts): Iterable<NativeDraft> {
  for (const on of parts.free(FAN_STATE)) yield fanOf(parts, on, FAN_STATE);
  if (!parts.isA('Fan') || [...parts.taken].some((part) => FAN_STATE.accepts(part))) return;
  const switches = parts.free(POWER);
  const isOnlyUse = switches.length === 1 && !parts.isA('Light');
  for (const on of switches) {
    const hasFeature = [SPEED, MODE, OSCILLATION, DIRECTION].some((role) => featureOf(parts, on, POWER, role));
    if (hasFeature || isOnlyUse) yield fanOf(parts, on, POWER);
  }
}
