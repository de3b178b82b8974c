// What one segment offers (deserializeSegment in json.cpp).
import { capabilities, hexOf, type JsonObject, rgbOf, toArray } from '../../index';
import {
  brightness,
  BYTE,
  byteFor,
  choice,
  flag,
  PERCENT,
  percentIn,
  quantity,
  refusal,
  type StatePart,
  type WledControl,
  type WledControls,
} from './control';
import type { LookNames } from './names';
import type { WledSegment } from './status';

/** Segment::setCCT in FX_fcn.cpp. */
const KELVIN = { minimum: 1900, maximum: 10_060, unit: 'kelvin', step: 32, offset: 1900 };
const SLIDER = { minimum: 0, maximum: BYTE };
const WHITE_CHANNEL = 3;

function partOf({ id, state }: WledSegment): StatePart {
  return {
    state,
    within(command) {
      const all = (command.seg ??= []) as JsonObject[];
      if (!all.some((each) => each.id === id)) all.push({ id });
      return all.find((each) => each.id === id)!;
    },
  };
}

function channelsOf({ state }: WledSegment, slot: number): number[] {
  return toArray(toArray(state.col)[slot]).filter((channel) => typeof channel === 'number');
}

/** A channel that a command leaves out becomes 0, so the others are sent as they are. An empty slot is left alone. */
function setChannels(
  segment: WledSegment,
  command: JsonObject,
  slot: number,
  first: number,
  levels: readonly number[],
): void {
  const slots = (partOf(segment).within(command).col ??= []) as number[][];
  while (slots.length <= slot) slots.push([]);
  const before = slots[slot]!.length > 0 ? slots[slot]! : channelsOf(segment, slot);
  const length = Math.max(before.length, first + levels.length);
  slots[slot] = Array.from({ length }, (_, channel) => levels[channel - first] ?? before[channel] ?? 0);
}

function color(title: string, segment: WledSegment, slot: number): WledControl | undefined {
  if (!segment.hasColor) return undefined;
  const [red = 0, green = 0, blue] = channelsOf(segment, slot);
  return {
    title,
    members: { ...capabilities.color.schema, '@type': undefined },
    value: blue === undefined ? undefined : hexOf([red, green, blue]),
    write(value, command) {
      if (typeof value !== 'string' || !/^#[\da-f]{6}$/i.test(value)) throw refusal('a colour must look like #ff8800');
      setChannels(segment, command, slot, 0, rgbOf(value));
    },
  };
}

function white(segment: WledSegment): WledControl {
  return {
    title: 'White',
    members: PERCENT,
    value: percentIn(channelsOf(segment, 0)[WHITE_CHANNEL]),
    write: (value, command) => setChannels(segment, command, 0, WHITE_CHANNEL, [byteFor(value)]),
  };
}

export function segmentControls(segment: WledSegment, { effects, palettes }: LookNames): WledControls {
  const part = partOf(segment);
  return {
    on: flag('On', part, 'on'),
    brightness: brightness('Brightness', part),
    color: color('Colour', segment, 0),
    color2: color('Second colour', segment, 1),
    color3: color('Third colour', segment, 2),
    white: segment.hasWhite ? white(segment) : undefined,
    colorTemperature: segment.hasTemperature ? quantity('Colour temperature', part, 'cct', KELVIN) : undefined,
    effect: choice('Effect', part, 'fx', effects),
    palette: segment.hasColor ? choice('Palette', part, 'pal', palettes) : undefined,
    speed: quantity('Effect speed', part, 'sx', SLIDER),
    intensity: quantity('Effect intensity', part, 'ix', SLIDER),
  };
}
