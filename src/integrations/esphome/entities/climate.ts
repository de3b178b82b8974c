import { capabilities, sensorScale } from '../../../index';
import { type ContentOf, message } from '../wire/protobuf';
import { addressFields, defineDomain, type EsphomeProperty, invalidInput, listingFields } from './domain';
import { choiceOf, PERCENT, rangeOf, rounded } from './values';

// The words for the API's enumerations, by number.
const MODES = ['off', 'heat_cool', 'cool', 'heat', 'fan_only', 'dry', 'auto'];
const FAN_MODES = ['on', 'off', 'auto', 'low', 'medium', 'high', 'middle', 'focus', 'diffuse', 'quiet'];
const SWING_MODES = ['off', 'both', 'vertical', 'horizontal'];
const PRESETS = ['none', 'home', 'away', 'boost', 'comfort', 'eco', 'sleep', 'activity'];
const ACTIONS = ['off', 'off', 'cooling', 'heating'];
const UNITS = ['°C', '°F', 'K'];

// The feature flags, which replace the listing's booleans from API 1.13 on.
const CURRENT_TEMPERATURE = 1;
const TWO_TARGETS = 2 | 4;
const CURRENT_HUMIDITY = 8;
const TARGET_HUMIDITY = 16;
const ACTION = 32;

const DECIMALS = 2;
const access = 'read-write';

const listing = message(46, {
  ...listingFields(18, 20, 26),
  hasTemperature: [5, 'bool'],
  hasTwoTargets: [6, 'bool'],
  modes: [7, 'uint32', 'repeated'],
  minTemperature: [8, 'float'],
  maxTemperature: [9, 'float'],
  hasAction: [12, 'bool'],
  fanModes: [13, 'uint32', 'repeated'],
  swingModes: [14, 'uint32', 'repeated'],
  customFanModes: [15, 'string', 'repeated'],
  presets: [16, 'uint32', 'repeated'],
  customPresets: [17, 'string', 'repeated'],
  hasHumidity: [22, 'bool'],
  hasTargetHumidity: [23, 'bool'],
  minHumidity: [24, 'float'],
  maxHumidity: [25, 'float'],
  features: [27, 'uint32'],
  unit: [28, 'uint32'],
});

const state = message(47, {
  ...addressFields(16),
  mode: [2, 'uint32'],
  temperature: [3, 'float'],
  target: [4, 'float'],
  targetLow: [5, 'float'],
  targetHigh: [6, 'float'],
  action: [8, 'uint32'],
  fanMode: [9, 'uint32'],
  swingMode: [10, 'uint32'],
  customFanMode: [11, 'string'],
  preset: [12, 'uint32'],
  customPreset: [13, 'string'],
  humidity: [14, 'float'],
  targetHumidity: [15, 'float'],
});

const command = message(48, {
  ...addressFields(24),
  mode: [3, 'uint32', 'flagged'],
  target: [5, 'float', 'flagged'],
  targetLow: [7, 'float', 'flagged'],
  targetHigh: [9, 'float', 'flagged'],
  fanMode: [13, 'uint32', 'flagged'],
  swingMode: [15, 'uint32', 'flagged'],
  customFanMode: [17, 'string', 'flagged'],
  preset: [19, 'uint32', 'flagged'],
  customPreset: [21, 'string', 'flagged'],
  targetHumidity: [23, 'float', 'flagged'],
});

type ClimateReport = ContentOf<typeof state>;

/** Those of the API's words that a device supports, and its own, which have fields apart. */
class ClimateChoice {
  private readonly words: string[];

  constructor(
    private readonly standard: readonly string[],
    supported: readonly number[],
    private readonly custom: readonly string[] = [],
  ) {
    this.words = [...supported.flatMap((index) => standard[index] ?? []), ...custom];
  }

  property(
    title: string,
    pick: (report: ClimateReport) => [index: number, custom?: string],
  ): EsphomeProperty<ClimateReport> | false {
    const read = (report: ClimateReport): string | undefined => {
      const [index, custom] = pick(report);
      // A field that the device has not set reads as 0, which need not be among its choices.
      return custom || this.words.find((word) => word === this.standard[index]);
    };
    return this.words.length > 0 && { title, members: choiceOf(this.words), access, read };
  }

  indexOf(word: unknown): number | undefined {
    return typeof word === 'string' && !this.custom.includes(word) ? this.standard.indexOf(word) : undefined;
  }

  customOf(word: unknown): string | undefined {
    return this.custom.find((own) => own === word);
  }
}

export const climate = defineDomain({
  name: 'climate',
  group: 'climate',
  listing,
  state,
  command,
  model(info, title) {
    const unit = UNITS[info.unit];
    if (!unit) throw new Error('its unit of temperature is unknown');
    const scale = sensorScale('temperature', unit);
    const celsiusOf = (float: number): number | null => {
      const value = rounded(float, DECIMALS);
      return value === null ? null : scale.fromDevice(value);
    };
    const toDevice = (celsius: unknown): number | undefined =>
      typeof celsius === 'number' ? scale.toDevice(celsius) : undefined;
    const has = (feature: number, stated: boolean): boolean => stated || (info.features & feature) !== 0;
    const target = (label: string, field: 'target' | 'targetLow' | 'targetHigh'): EsphomeProperty<ClimateReport> => ({
      title: `${title} ${label}`,
      capability: capabilities.targetTemperature,
      members: rangeOf(celsiusOf(info.minTemperature), celsiusOf(info.maxTemperature)),
      access,
      read: (report) => celsiusOf(report[field]),
    });
    const hasTwoTargets = has(TWO_TARGETS, info.hasTwoTargets);
    const modes = new ClimateChoice(MODES, info.modes);
    const fanModes = new ClimateChoice(FAN_MODES, info.fanModes, info.customFanModes);
    const swingModes = new ClimateChoice(SWING_MODES, info.swingModes);
    const presets = new ClimateChoice(PRESETS, info.presets, info.customPresets);
    const mode = modes.property(`${title} mode`, (report) => [report.mode]);
    return {
      properties: {
        targetTemperature: !hasTwoTargets && target('target temperature', 'target'),
        targetTemperatureLow: hasTwoTargets && target('lower target temperature', 'targetLow'),
        targetTemperatureHigh: hasTwoTargets && target('upper target temperature', 'targetHigh'),
        thermostatMode: mode && { ...mode, capability: capabilities.thermostatMode },
        currentTemperature: has(CURRENT_TEMPERATURE, info.hasTemperature) && {
          title: `${title} temperature`,
          capability: capabilities.temperature,
          read: ({ temperature }) => celsiusOf(temperature),
        },
        heatingCooling: has(ACTION, info.hasAction) && {
          title: `${title} activity`,
          capability: capabilities.heatingCooling,
          read: ({ action }) => ACTIONS[action] ?? 'off',
        },
        currentHumidity: has(CURRENT_HUMIDITY, info.hasHumidity) && {
          title: `${title} humidity`,
          capability: capabilities.humidity,
          read: ({ humidity }) => rounded(humidity, DECIMALS),
        },
        targetHumidity: has(TARGET_HUMIDITY, info.hasTargetHumidity) && {
          title: `${title} target humidity`,
          members: { ...PERCENT, ...rangeOf(rounded(info.minHumidity, DECIMALS), rounded(info.maxHumidity, DECIMALS)) },
          access,
          read: ({ targetHumidity }) => rounded(targetHumidity, DECIMALS),
        },
        fanMode: fanModes.property(`${title} fan mode`, (report) => [report.fanMode, report.customFanMode]),
        swingMode: swingModes.property(`${title} swing mode`, (report) => [report.swingMode]),
        preset: presets.property(`${title} preset`, (report) => [report.preset, report.customPreset]),
      },
      write(values) {
        if (Number(values.targetTemperatureLow) > Number(values.targetTemperatureHigh))
          throw invalidInput('the lower target temperature is above the upper one');
        return {
          mode: modes.indexOf(values.thermostatMode),
          target: toDevice(values.targetTemperature),
          targetLow: toDevice(values.targetTemperatureLow),
          targetHigh: toDevice(values.targetTemperatureHigh),
          targetHumidity: values.targetHumidity as number | undefined,
          fanMode: fanModes.indexOf(values.fanMode),
          customFanMode: fanModes.customOf(values.fanMode),
          swingMode: swingModes.indexOf(values.swingMode),
          preset: presets.indexOf(values.preset),
          customPreset: presets.customOf(values.preset),
        };
      },
    };
  },
});
