import { capabilities, type Capability, listAt, memberAt, textAt } from '../../../index';
import {
  type ComponentMember,
  type ComponentType,
  INTEGER,
  numbered,
  property,
  quantity,
  type ShellyComponent,
} from './component';

/** By the name in `NotifyEvent`. The last two are those of the Gen1 i3. */
export const BUTTON_EVENTS = new Map<string, readonly [name: string, title: string, capability?: Capability]>([
  ['single_push', ['pressed', 'Pressed', capabilities.pressed]],
  ['double_push', ['doublePressed', 'Double press', capabilities.doublePressed]],
  ['triple_push', ['triplePressed', 'Triple press']],
  ['long_push', ['longPressed', 'Long press', capabilities.longPressed]],
  ['btn_down', ['down', 'Down']],
  ['btn_up', ['up', 'Up']],
  ['hold_press', ['held', 'Held']],
  ['short_long_push', ['shortLongPressed', 'Short, then long press']],
  ['long_short_push', ['longShortPressed', 'Long, then short press']],
]);

export const PUSHES = ['single_push', 'double_push', 'triple_push', 'long_push'];

export function buttonEvents(events: readonly unknown[]): ComponentMember[] {
  return [...BUTTON_EVENTS]
    .filter(([event]) => events.includes(event))
    .map(([, [name, title, capability]]) => ({ kind: 'event', name, title, capability }));
}

/** What the device works out from a reading, by a formula of the user's. */
export function computed(
  { config, status }: ShellyComponent,
  name: string,
  title: string,
  setting: string,
  path = setting,
): ComponentMember | undefined {
  if (!textAt(config, `${setting}.expr`)) return undefined;
  return property(name, title, quantity(textAt(config, `${setting}.unit`)), memberAt(status, path) ?? null);
}

function membersOf(component: ShellyComponent): (ComponentMember | undefined)[] {
  const { config, status } = component;
  const state = property('state', 'State', capabilities.binary, status.state);
  if (config.type === 'button') return buttonEvents([...PUSHES, 'btn_down', 'btn_up']);
  return [
    state,
    // Only a Gen1 input lists its events, and has a state beside them.
    ...buttonEvents(listAt(config, 'events')),
    property('level', 'Level', quantity('percent'), status.percent),
    computed(component, 'computedLevel', 'Computed level', 'xpercent'),
    property('count', 'Count', INTEGER, memberAt(status, 'counts.total')),
    computed(component, 'computedCount', 'Computed count', 'xcounts', 'counts.xtotal'),
    property('frequency', 'Frequency', quantity('hertz'), status.freq),
    computed(component, 'computedFrequency', 'Computed frequency', 'xfreq'),
  ];
}

export const input: ComponentType = (component) => ({
  label: numbered('Input', component),
  main: 'state',
  isSecondary: true,
  members: membersOf(component),
});
