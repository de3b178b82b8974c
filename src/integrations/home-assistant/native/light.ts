// A light in Home Assistant's JSON schema, whose one command holds all that is to change.
import { type AffordanceInfo, asText, isObject, type JsonObject, parseDeviceJson } from '../../../index';
import { numberIn, optionFor, optionsOf, refuse } from '../controls';
import { colourOf, type LightColour } from './colours';
import { chosen, type NativeDraft, type PropertyWrites, type ValueOf, wordFor } from './entity';
import { countedScaleOf, type LevelScale } from './levels';
import type { PartRole, ThingParts } from './parts';
import { byKey, isChoice, isProperty, isSettable, POWER } from './roles';

const isScaled = (part: AffordanceInfo): boolean => isSettable(part) && part.standardScale !== undefined;

const BRIGHTNESS: PartRole = { type: 'BrightnessProperty', words: 'brightness level dimmer', accepts: isScaled };
const WHITE: PartRole = { type: 'ColorTemperatureProperty', words: 'color colour temp temperature', accepts: isScaled };
const MODE: PartRole = {
  ...byKey('mode', (part) => isProperty(part) && /colou?r_?mode/i.test(part.name), 'color colour'),
  type: 'ColorModeProperty',
  mayHaveCategory: true,
};
const EFFECT = byKey('effect', isChoice);
/** What Home Assistant takes for a light that states no range. */
const USUAL_KELVIN = { minimum: 2000, maximum: 6535 };

function brightnessScaleOf(property: AffordanceInfo): LevelScale {
  const percent = property.standardScale!;
  const counted = property.value?.unit === '%' ? undefined : countedScaleOf(property);
  return (
    counted ?? {
      top: 100,
      fromThing: (value) => (typeof value === 'number' ? Math.min(percent.fromDevice(value) ?? 0, 100) : undefined),
      toThing: (level) => percent.toDevice(level)!,
    }
  );
}

function jsonIn(payload: string): JsonObject {
  try {
    const message = parseDeviceJson(payload);
    if (isObject(message) && (message.state === 'ON' || message.state === 'OFF')) return message;
  } catch {
    // Refused below.
  }
  return refuse(payload, 'JSON with the state ON or OFF');
}

class Light {
  private readonly brightness: AffordanceInfo | undefined;
  private readonly levels: LevelScale | undefined;
  private readonly white: AffordanceInfo | undefined;
  private readonly colour: LightColour | undefined;
  private readonly mode: AffordanceInfo | undefined;
  private readonly effect: AffordanceInfo | undefined;
  private readonly effects: ReadonlyMap<string, unknown>;
  private readonly transition: AffordanceInfo | undefined;
  /** For a Thing that does not say which of the two it shows. */
  private readonly last: { kelvin?: number; color?: string; isWhite: boolean } = { isWhite: true };
  /** Some have no colour temperature while they show a colour, so one that they report is what they show. */
  private dropsKelvin = false;

  constructor(
    parts: ThingParts,
    private readonly on: AffordanceInfo,
  ) {
    const find = (role: PartRole): AffordanceInfo | undefined => parts.beside(on, POWER, role);
    this.brightness = find(BRIGHTNESS);
    this.levels = this.brightness && brightnessScaleOf(this.brightness);
    this.white = find(WHITE);
    this.colour = colourOf(find);
    this.mode = this.white && this.colour && find(MODE);
    this.effect = find(EFFECT);
    this.effects = optionsOf(this.effect?.value?.choices);
    // zigbee2mqtt's is an option of the command that it comes with. Any other is a lasting setting.
    this.transition = parts.thing.affordances.find(
      (part) => part.name === 'transition' && isSettable(part) && !part.isListed,
    );
  }

  get isAdjustable(): boolean {
    return (this.brightness ?? this.white ?? this.colour) !== undefined;
  }

  draft(): NativeDraft {
    const { on, brightness, white, colour, effect } = this;
    const modes = [white && 'color_temp', colour?.mode].filter(Boolean);
    const config = {
      platform: 'light',
      schema: 'json',
      supported_color_modes: modes.length > 0 ? modes : [brightness ? 'brightness' : 'onoff'],
      // Without it, Home Assistant dims by darkening the colour.
      brightness: brightness !== undefined,
      brightness_scale: this.levels?.top,
      ...(white && { color_temp_kelvin: true, min_kelvin: this.kelvin.minimum, max_kelvin: this.kelvin.maximum }),
      ...(effect && { effect: true, effect_list: [...this.effects.keys()] }),
      flash: false,
      transition: this.transition !== undefined,
    };
    const state = { field: 'state_topic', of: (valueOf: ValueOf) => this.state(valueOf) };
    const command = {
      field: 'command_topic',
      of: (payload: string, valueOf: ValueOf) => this.command(payload, valueOf),
    };
    const replaces = [brightness, white, ...(colour?.properties ?? []), this.mode, effect];
    return { config, main: on, replaces, features: [{ state: on.canWatch ? state : undefined, command }] };
  }

  private get kelvin(): typeof USUAL_KELVIN {
    const scale = this.white?.standardScale;
    const hasRange = scale?.minimum !== undefined && scale.maximum !== undefined;
    return hasRange ? { minimum: Math.ceil(scale.minimum), maximum: Math.floor(scale.maximum) } : USUAL_KELVIN;
  }

  private state(valueOf: ValueOf): string | undefined {
    const on = valueOf(this.on);
    if (on === undefined) return undefined;
    return JSON.stringify({
      state: typeof on === 'boolean' ? (on ? 'ON' : 'OFF') : null,
      brightness: this.levels?.fromThing(valueOf(this.brightness)),
      ...this.colourState(valueOf),
      effect: optionFor(this.effects, valueOf(this.effect)),
    });
  }

  /** Home Assistant takes only the value that belongs to `color_mode`. */
  private colourState(valueOf: ValueOf): JsonObject | undefined {
    const { white, colour, mode, last } = this;
    if (!white && !colour) return { color_mode: this.brightness ? 'brightness' : 'onoff' };
    const level = valueOf(white);
    const kelvin = (typeof level === 'number' && white?.standardScale?.fromDevice(level)) || undefined;
    const color = colour?.state(valueOf);
    const text = JSON.stringify(color);
    if (last.color !== undefined && text !== last.color) last.isWhite = false;
    if (last.kelvin !== undefined && kelvin !== last.kelvin) last.isWhite = true;
    Object.assign(last, { kelvin, color: text });
    this.dropsKelvin ||= level === null;
    const said = valueOf(mode) ?? undefined;
    const isWhite = said === undefined ? last.isWhite || this.dropsKelvin : /temp|^ct$/.test(wordFor(mode, said));
    if (kelvin && (isWhite || !color)) return { color_mode: 'color_temp', color_temp: Math.round(kelvin) };
    return color && { color_mode: colour?.mode, color };
  }

  private command(payload: string, valueOf: ValueOf): PropertyWrites {
    const { brightness, levels, white, colour, effect, transition } = this;
    const message = jsonIn(payload);
    const writes: PropertyWrites = [[this.on, message.state === 'ON']];
    if (transition && message.transition !== undefined) writes.push([transition, numberIn(message.transition, 0)]);
    if (message.state === 'OFF') return writes;
    if (brightness && levels && message.brightness !== undefined)
      writes.push([brightness, levels.toThing(numberIn(message.brightness, 0, levels.top))]);
    if (white && message.color_temp !== undefined) {
      // A scene or a group sends one temperature to lights of any range.
      const { minimum, maximum } = this.kelvin;
      const kelvin = Math.min(Math.max(numberIn(message.color_temp, 1), minimum), maximum);
      writes.push([white, white.standardScale?.toDevice(kelvin)]);
      this.last.isWhite = true;
    } else if (colour && message.color !== undefined) {
      writes.push(...colour.command(message.color, valueOf));
      this.last.isWhite = false;
    }
    if (effect && message.effect !== undefined)
      writes.push([effect, chosen(this.effects, String(asText(message.effect)))]);
    return writes;
  }
}

export function* lightsOf(parts: ThingParts): Iterable<NativeDraft> {
  const switches = parts.free(POWER);
  for (const on of switches) {
    const light = new Light(parts, on);
    // Of several relays, the Thing's type does not say which has a light on it.
    if (light.isAdjustable || (parts.isA('Light') && switches.length === 1)) yield light.draft();
  }
}
