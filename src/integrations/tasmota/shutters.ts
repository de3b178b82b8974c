// Shutters (xdrv_27_shutter.ino). Each has two relays, which are never offered as switches.
import { capabilities, toArray } from '../../index';
import { keyOf, type TasmotaAffordances } from './affordances';
import { CHANNEL } from './outputs';
import type { TasmotaScale } from './terms';

const FEED = 'sensors-and-results';
/** In `sho`: ShutterInvert, with which 0 is open. */
const INVERTED = 1;

function addShutter(device: TasmotaAffordances, number: number, isAlone: boolean): void {
  const { config } = device;
  const key = (plain: string): string => keyOf(plain, number > 1 ? number : undefined);
  const title = (plain: string): string => (isAlone ? plain : `Shutter ${number}: ${plain.toLowerCase()}`);
  const at = (member: string): string[][] => [[`Shutter${number}`, member]];
  const isInverted = ((config.numbers('sho')[number - 1] ?? 0) & INVERTED) > 0;

  const position: TasmotaScale = { as: 'percent', range: isInverted ? [100, 0] : [0, 100] };
  device.addProperty(
    key('position'),
    { title: title('Position'), capability: capabilities.position },
    FEED,
    { paths: at('Position'), ...position },
    { command: `ShutterPosition${number}`, ...position },
  );
  const [least, most, duration] = toArray(toArray(config.members.sht)[number - 1]);
  if (duration && typeof least === 'number' && typeof most === 'number' && least !== most) {
    const tilt = { as: 'percent', range: [least, most] } as const;
    const spec = { title: title('Tilt'), capability: capabilities.level, members: { '@type': undefined } };
    device.addProperty(
      key('tilt'),
      spec,
      FEED,
      { paths: at('Tilt'), ...tilt },
      { command: `ShutterTilt${number}`, ...tilt },
    );
  }
  const choices = { 0: 'stopped', [isInverted ? -1 : 1]: 'opening', [isInverted ? 1 : -1]: 'closing' };
  const movement = { title: title('Movement'), members: { type: 'string', enum: ['stopped', 'opening', 'closing'] } };
  device.addProperty(key('movement'), movement, FEED, { paths: at('Direction'), as: 'choice', choices });
  for (const verb of ['Open', 'Close', 'Stop']) {
    device.addAction(key(verb.toLowerCase()), { title: title(verb) }, `Shutter${verb}${number}`);
  }
}

export function addShutters(device: TasmotaAffordances): void {
  const kinds = device.config.numbers('rl');
  let count = 0;
  for (let index = 0; index < kinds.length; index++) {
    if (kinds[index] !== CHANNEL.shutter) continue;
    if (kinds[++index] === CHANNEL.shutter) count++;
    else device.builder.skip(`relay ${index}, which is half of a shutter`);
  }
  for (let number = 1; number <= count; number++) addShutter(device, number, count === 1);
}
