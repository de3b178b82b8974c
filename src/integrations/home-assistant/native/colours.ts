// The ways in which Things hold a colour, as the colour modes of Home Assistant's JSON light.
import { type AffordanceInfo, getMember, hexOf, type JsonObject, rgbOf, type Rgb } from '../../../index';
import { numberIn, typeOf } from '../controls';
import type { PropertyWrites, ValueOf } from './entity';
import { levelScaleOf } from './levels';
import { isOfType, type PartRole } from './parts';
import { byKey, isSettable } from './roles';

export interface LightColour {
  readonly mode: 'rgb' | 'xy' | 'hs';
  readonly properties: readonly AffordanceInfo[];
  /** The member `color` of the state. */
  state(valueOf: ValueOf): JsonObject | undefined;
  command(color: unknown, valueOf: ValueOf): PropertyWrites;
}

const COLOUR: PartRole = {
  type: 'ColorProperty',
  key: /^colou?r$/,
  words: 'color colour',
  accepts: (part) => !!colourIn(part),
};
const HUE = byKey('hue', isSettable);
const SATURATION = byKey('saturation', isSettable);

/** Undefined unless each is a number. */
function named(letters: string, values: readonly unknown[]): JsonObject | undefined {
  const members = [...letters].map((letter, index) => [letter, values[index]] as const);
  return members.every(([, value]) => Number.isFinite(value)) ? Object.fromEntries(members) : undefined;
}

const channel = (color: unknown, letter: string, most: number): number => numberIn(getMember(color, letter), 0, most);

/** One property that holds the whole colour. */
function colourIn(property: AffordanceInfo): LightColour | undefined {
  const { value } = property;
  if (!value || !isSettable(property)) return undefined;
  const held = (
    mode: LightColour['mode'],
    read: (value: unknown) => readonly unknown[],
    write: (color: unknown, present: unknown) => unknown,
  ): LightColour => ({
    mode,
    properties: [property],
    state: (valueOf) => named(mode, read(valueOf(property))),
    command: (color, valueOf) => [[property, write(color, valueOf(property))]],
  });
  const rgb = (color: unknown): Rgb => [channel(color, 'r', 255), channel(color, 'g', 255), channel(color, 'b', 255)];
  const pair = (mode: 'xy' | 'hs', first: string, second: string, mosts: [number, number]): LightColour | undefined =>
    value.members.has(first) && value.members.has(second)
      ? held(
          mode,
          (object) => [getMember(object, first), getMember(object, second)],
          (color) => ({ [first]: channel(color, mode[0]!, mosts[0]), [second]: channel(color, mode[1]!, mosts[1]) }),
        )
      : undefined;

  const type = typeOf(value.schema);
  const isHex = isOfType(property, 'ColorProperty') || value.schema.pattern !== undefined;
  if (type === 'string' && isHex && value.accepts('#00ff7f')) {
    const read = (hex: unknown): readonly number[] => (/^#[\da-f]{6}$/i.test(String(hex)) ? rgbOf(String(hex)) : []);
    return held('rgb', read, (color) => hexOf(rgb(color)));
  }
  if (type === 'array' && getMember(value.schema.items, 'maximum') === 255 && value.accepts([0, 0, 0])) {
    const list = (channels: unknown): readonly unknown[] => (Array.isArray(channels) ? channels : []);
    // A fourth channel is white, which stays as it is.
    return held('rgb', list, (color, present) => [...rgb(color), ...list(present).slice(3)]);
  }
  // zigbee2mqtt states no range for these, and counts in degrees and percent.
  const isInDegrees = (value.members.get('hue')?.range?.maximum ?? 360) === 360;
  return pair('xy', 'x', 'y', [1, 1]) ?? (isInDegrees ? pair('hs', 'hue', 'saturation', [360, 100]) : undefined);
}

/** `find` gives the light's affordance in a role. */
export function colourOf(find: (role: PartRole) => AffordanceInfo | undefined): LightColour | undefined {
  const whole = find(COLOUR);
  if (whole) return colourIn(whole);
  const [hue, saturation] = [find(HUE), find(SATURATION)];
  const [degrees, percent] = [levelScaleOf(hue, 360), levelScaleOf(saturation, 100)];
  if (!hue || !saturation || !degrees || !percent) return undefined;
  return {
    mode: 'hs',
    properties: [hue, saturation],
    state: (valueOf) => named('hs', [degrees.fromThing(valueOf(hue)), percent.fromThing(valueOf(saturation))]),
    command: (color) => [
      [hue, degrees.toThing(channel(color, 'h', 360))],
      [saturation, percent.toThing(channel(color, 's', 100))],
    ],
  };
}
