import { HostedThing } from '../../src/host/hosted-thing';
import { type DemoThing, valueOf, WEBTHINGS } from './demo-thing';

const TOO_BRIGHT = 90;
/** Ticks at more than that brightness from one `overheated` event to the next. */
const TICKS_TO_OVERHEAT = 3;

const PROPERTIES = {
  on: { '@type': 'OnOffProperty', title: 'On', type: 'boolean', default: true },
  brightness: {
    '@type': 'BrightnessProperty',
    title: 'Brightness',
    description: `Above ${TOO_BRIGHT}% the lamp overheats.`,
    type: 'integer',
    minimum: 0,
    maximum: 100,
    unit: 'percent',
    default: 60,
  },
  color: {
    '@type': 'ColorProperty',
    title: 'Colour',
    type: 'string',
    pattern: '^#[0-9a-fA-F]{6}$',
    default: '#ffd27f',
  },
  effect: {
    title: 'Effect',
    type: 'integer',
    oneOf: [
      { const: 0, title: 'Steady' },
      { const: 1, title: 'Candle' },
      { const: 2, title: 'Pulse' },
    ],
    default: 0,
  },
};

export function createLamp(): DemoThing {
  const thing = new HostedThing({
    slug: 'lamp',
    id: 'urn:thingwire:demo:lamp',
    title: 'Demo Lamp',
    annotations: {
      '@context': WEBTHINGS,
      '@type': ['Light', 'OnOffSwitch', 'ColorControl'],
      description: 'A dimmable colour lamp.',
    },
  });
  for (const [name, schema] of Object.entries(PROPERTIES)) thing.add({ kind: 'property', name, schema });
  thing.add({
    kind: 'action',
    name: 'toggle',
    annotations: { '@type': 'ToggleAction', title: 'Toggle', description: 'Gives the new state.' },
    output: { type: 'boolean' },
    synchronous: true,
    timeout: 1_000,
    onInvoke: (id) => {
      const on = !valueOf<boolean>(thing, 'on');
      thing.setProperty('on', on);
      thing.invocations.complete(id, on);
    },
  });
  thing.add({
    kind: 'event',
    name: 'overheated',
    annotations: {
      '@type': 'OverheatedEvent',
      title: 'Overheated',
      description: `Comes every few seconds while the lamp is on at more than ${TOO_BRIGHT}%.`,
    },
    data: { type: 'number', unit: 'degree celsius' },
  });

  let hotTicks = 0;
  const tick = (): void => {
    const brightness = valueOf<boolean>(thing, 'on') ? valueOf<number>(thing, 'brightness') : 0;
    hotTicks = brightness > TOO_BRIGHT ? hotTicks + 1 : 0;
    if (hotTicks > 0 && hotTicks % TICKS_TO_OVERHEAT === 0) thing.emitEvent('overheated', brightness - 15);
  };
  return { thing, tick };
}
