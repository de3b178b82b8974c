// Relays, lights and the fan of an iFan.
import { capabilities, reciprocalOf } from '../../index';
import { keyOf, type TasmotaAffordances } from './affordances';
import type { TasmotaConfig } from './config';
import { namesOfRelay } from './messages';

/** What a light can do, and the commands for it. */
interface LightAbilities {
  /** The member in a result, and the command where that differs. */
  readonly dimmer: readonly [member: string, command?: string];
  readonly hasColor?: boolean;
  readonly hasWhite?: boolean;
  readonly hasTemperature?: boolean;
  /** Its white channels are a light of their own. */
  readonly isSplit?: boolean;
}

/** The values of `rl`. */
export const CHANNEL = { none: 0, relay: 1, light: 2, shutter: 3 };
/** The values of `lt_st`. */
const [DIMMER, WHITE_RANGE, RGB, RGBW, RGBCW] = [1, 2, 3, 4, 5];
const FAN_SPEEDS = { 0: 'off', 1: 'low', 2: 'medium', 3: 'high' };

/** By channel, from 1. The firmware marks one channel too many as a light where SetOption37 has nothing to split. */
function lightsOf(config: TasmotaConfig): Map<number, LightAbilities> {
  const { lt_st: type, lk: isLinked = 1, ty: isTuya, if: isFan } = config.members;
  const channels = config.numbers('rl').flatMap((kind, index) => (kind === CHANNEL.light ? index + 1 : []));
  const [last, beforeLast] = channels.toReversed();
  if (typeof type !== 'number' || type < DIMMER || last === undefined || (isFan && last === 1)) return new Map();
  if (config.hasOption(68)) return new Map(channels.map((channel) => [channel, { dimmer: [`Channel${channel}`] }]));
  const hasTemperature = type === WHITE_RANGE || type === RGBCW;
  if (!isLinked && type >= RGBW && beforeLast !== undefined) {
    return new Map<number, LightAbilities>([
      [beforeLast, { dimmer: ['Dimmer1'], hasColor: true, isSplit: true }],
      [last, { dimmer: ['Dimmer2'], hasTemperature }],
    ]);
  }
  // A Tuya dimmer fades by itself, and Dimmer3 does not.
  const dimmer = ['Dimmer', isTuya ? 'Dimmer3' : 'Dimmer'] as const;
  return new Map([[last, { dimmer, hasColor: type >= RGB && type <= RGBCW, hasWhite: type === RGBW, hasTemperature }]]);
}

function addChannel(
  device: TasmotaAffordances,
  channel: number,
  light: LightAbilities | undefined,
  isMain: boolean,
  name: string | undefined,
): void {
  const { config } = device;
  const key = (plain: string): string => keyOf(plain, isMain ? undefined : channel);
  const title = (plain: string): string => (name ? `${name}: ${plain.toLowerCase()}` : plain);
  const power = `POWER${channel}`;
  const words = config.words.slice(0, 2);
  device.addProperty(
    key('on'),
    { title: name ?? 'On', capability: capabilities.on },
    'state',
    { paths: namesOfRelay(power).map((member) => [member]), as: 'switch', words },
    { command: power, as: 'switch', words },
  );
  device.addAction(key('toggle'), { title: title('Toggle'), capability: capabilities.toggle }, power, 'TOGGLE');
  if (!light) return;

  const [member, command = member] = light.dimmer;
  const brightness = { title: title('Brightness'), capability: capabilities.brightness };
  device.addProperty(
    key('brightness'),
    brightness,
    'state',
    { paths: [[member]], as: 'dimmer' },
    { command, as: 'dimmer', power, words },
  );
  if (light.hasColor) {
    // Color2 keeps the brightness, and a closing = the white channels.
    const setter = { command: 'Color2', as: 'color', power, words, ...(light.isSplit && { text: '=' }) } as const;
    const spec = { title: title('Colour'), capability: capabilities.color };
    device.addProperty(key('color'), spec, 'state', { paths: [['Color'], ['HSBColor']], as: 'color' }, setter);
  }
  if (light.hasTemperature) {
    const [minimum, maximum] = (config.hasOption(82) ? [380, 200] : [500, 153]).map(reciprocalOf);
    const spec = {
      title: title('Colour temperature'),
      capability: capabilities.colorTemperature,
      members: { minimum, maximum },
    };
    device.addProperty(
      key('colorTemperature'),
      spec,
      'state',
      { paths: [['CT']], as: 'mireds' },
      { command: 'CT', as: 'mireds' },
    );
  }
  if (light.hasWhite) {
    const spec = { title: title('White'), capability: capabilities.level, members: { '@type': undefined } };
    device.addProperty(
      key('white'),
      spec,
      'state',
      { paths: [['White']], as: 'dimmer' },
      { command: 'White', as: 'dimmer' },
    );
  }
}

function addFan(device: TasmotaAffordances): void {
  const [paths, command] = [[['FanSpeed']], 'FanSpeed'];
  const speed = { as: 'choice', choices: FAN_SPEEDS } as const;
  const members = { type: 'string', enum: Object.values(FAN_SPEEDS) };
  device.builder.addType('Fan');
  device.addProperty(
    'fanOn',
    { title: 'Fan', capability: capabilities.on },
    'state',
    { paths, as: 'fan' },
    { command, as: 'fan' },
  );
  device.addProperty('fanSpeed', { title: 'Fan speed', members }, 'state', { paths, ...speed }, { command, ...speed });
}

export function addOutputs(device: TasmotaAffordances): void {
  const { config, builder } = device;
  const kinds = config.numbers('rl');
  const lights = lightsOf(config);
  const channels: number[] = [];
  for (const [index, kind] of kinds.entries()) {
    // The relays after an iFan's light are the windings of its motor.
    if (config.members.if && index > 0 && !lights.has(index + 1)) continue;
    if (kind === CHANNEL.relay || kind === CHANNEL.light) channels.push(index + 1);
    else if (kind !== CHANNEL.none && kind !== CHANNEL.shutter) builder.skip(`relay ${index + 1}`);
  }
  const [main = channels[0]] = lights.keys();
  for (const channel of channels.toSorted((a, b) => Number(b === main) - Number(a === main))) {
    const isLight = kinds[channel - 1] === CHANNEL.light || config.hasOption(30);
    const given = config.name('fn', channel - 1);
    const isNamed = given !== undefined && given !== device.title && !/^Tasmota\d*$/.test(given);
    const usual = channels.length > 1 ? `${isLight ? 'Light' : 'Relay'} ${channel}` : undefined;
    if (isLight) builder.addType('Light');
    addChannel(device, channel, lights.get(channel), channel === main, isNamed ? given : usual);
  }
  if (config.members.if) addFan(device);
  if (Number(config.members.lt_st) > RGBCW) builder.skip('the colours of its light');
}
