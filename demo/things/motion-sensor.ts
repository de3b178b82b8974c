import { HostedThing } from '../../src/host/hosted-thing';
import { type DemoThing, WEBTHINGS } from './demo-thing';

const TICKS_OF_MOTION = 3;

export function createMotionSensor(): DemoThing {
  const thing = new HostedThing({
    slug: 'motion',
    id: 'urn:thingwire:demo:motion',
    title: 'Demo Motion Sensor',
    annotations: { '@context': WEBTHINGS, '@type': 'MotionSensor', description: 'A sensor that speaks CoAP.' },
  });
  let ticksLeft = 0;

  const motion = { '@type': 'MotionProperty', title: 'Motion', type: 'boolean', readOnly: true, default: false };
  thing.add({ kind: 'property', name: 'motion', schema: motion });
  thing.add({
    kind: 'action',
    name: 'walkPast',
    annotations: { title: 'Walk past', description: 'Makes the sensor see motion for a few seconds.' },
    synchronous: true,
    timeout: 1_000,
    onInvoke: (id) => {
      ticksLeft = TICKS_OF_MOTION;
      thing.setProperty('motion', true);
      thing.invocations.complete(id, undefined);
    },
  });

  const tick = (): void => {
    if (ticksLeft > 0 && --ticksLeft === 0) thing.setProperty('motion', false);
  };
  return { thing, tick };
}
