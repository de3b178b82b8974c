// What is set off, and what sets things off.
import { asText, type Capability, capabilities } from '../../../../index';
import {
  action,
  BOOLEAN,
  type EntityDomain,
  type EntityEvent,
  type EntityView,
  isOn,
  oneOf,
  switched,
  wordsIn,
} from '../domain';

export const button: EntityDomain = { namesake: 'press', actions: { press: action('Press', 'press') } };

export const inputButton: EntityDomain = {
  ...button,
  events: { pressed: { title: 'Pressed', capability: capabilities.pressed } },
};

export const scene: EntityDomain = { namesake: 'activate', actions: { activate: action('Activate', 'turn_on') } };

/** `script.turn_on` does not wait for the script, which may run for hours. */
export const script: EntityDomain = {
  properties: { running: { title: 'Running', schema: BOOLEAN, read: isOn } },
  actions: {
    run: action('Run', 'turn_on'),
    runWith: {
      title: 'Run with variables',
      schema: { input: { type: 'object' } },
      call: (variables) => ['turn_on', { variables }],
    },
    stop: action('Stop', 'turn_off'),
  },
};

export const automation: EntityDomain = {
  properties: { enabled: switched('Enabled') },
  actions: { trigger: action('Run its actions', 'trigger') },
};

/** Integrations have their own words. Only the first that the entity has counts, since one press may send several. */
function press(title: string, capability: Capability, words: string): EntityEvent {
  const candidates = words.split(' ');
  const wordOf = ({ attributes }: EntityView): string | undefined => {
    const types = wordsIn(attributes.event_types);
    return candidates.find((word) => types.includes(word));
  };
  return {
    title,
    capability,
    when: (entity) => wordOf(entity) !== undefined,
    fires: (entity) => wordOf(entity) === String(entity.attributes.event_type),
  };
}

export const event: EntityDomain = {
  events: {
    pressed: press(
      'Pressed',
      capabilities.pressed,
      'single_push single single_press multi_press_1 short_release press_end press pressed KeyPressed ring initial_press',
    ),
    doublePressed: press(
      'Pressed twice',
      capabilities.doublePressed,
      'double_push double double_press multi_press_2 KeyPressed2x',
    ),
    longPressed: press('Held', capabilities.longPressed, 'long_push long long_press long_press_start hold'),
    event: {
      title: 'Event',
      schema: ({ attributes }) => ({ data: oneOf(wordsIn(attributes.event_types)) }),
      data: ({ attributes }) => asText(attributes.event_type),
    },
  },
};
