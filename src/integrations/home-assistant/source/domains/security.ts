import { type Capability, capabilities } from '../../../../index';
import {
  action,
  BOOLEAN,
  type EntityAction,
  type EntityDomain,
  shownBy,
  stateOf,
  stateText,
  STRING,
  supports,
  switched,
} from '../domain';

/**
 * Each action, and a twin that takes the code. The plain one stays, since Home Assistant can hold a default code, and
 * since a flow that sends it a timestamp should not enter that as a code.
 */
function withCodes(actions: Record<string, EntityAction>): Record<string, EntityAction> {
  const { when: takesCode } = shownBy('code_format');
  const twins = Object.entries(actions).map(([name, plain]): [string, EntityAction] => [
    `${name}WithCode`,
    {
      title: `${plain.title} with a code`,
      schema: { input: STRING },
      when: (entity) => takesCode!(entity) && (plain.when?.(entity) ?? true),
      isKept: true,
      call: (code) => [plain.call(undefined)[0], { code }],
    },
  ]);
  return { ...actions, ...Object.fromEntries(twins) };
}

const typed = (plain: EntityAction, capability: Capability): EntityAction => ({ ...plain, capability });

/** A lock that is moving is `unknown`, as in the WebThings schema. */
const LOCK_STATES = new Map([
  ['locked', 'locked'],
  ['unlocked', 'unlocked'],
  ['open', 'unlocked'],
  ['opening', 'unlocked'],
  ['jammed', 'jammed'],
]);

export const lock: EntityDomain = {
  properties: {
    locked: {
      title: 'Locked',
      capability: capabilities.locked,
      read: (entity) => stateOf(entity) && (LOCK_STATES.get(entity.state) ?? 'unknown'),
    },
  },
  actions: withCodes({
    lock: typed(action('Lock', 'lock'), capabilities.lock),
    unlock: typed(action('Unlock', 'unlock'), capabilities.unlock),
    unlatch: action('Unlatch', 'open', 1),
  }),
};

export const alarmPanel: EntityDomain = {
  properties: {
    alarmState: stateText('State'),
    alarm: {
      title: 'Alarm',
      capability: capabilities.alarm,
      read: (entity) => stateOf(entity) && entity.state === 'triggered',
    },
  },
  actions: withCodes({
    armHome: action('Arm for home', 'alarm_arm_home', 1),
    armAway: action('Arm for away', 'alarm_arm_away', 2),
    armNight: action('Arm for the night', 'alarm_arm_night', 4),
    armVacation: action('Arm for a holiday', 'alarm_arm_vacation', 32),
    disarm: action('Disarm', 'alarm_disarm'),
    trigger: action('Set off', 'alarm_trigger', 8),
  }),
};

export const siren: EntityDomain = { properties: { sounding: { ...switched('Sounding'), canWrite: supports(1 | 2) } } };

/** The state is `home`, `not_home`, or the name of another zone. */
export const presence: EntityDomain = {
  properties: {
    home: { title: 'At home', schema: BOOLEAN, read: (entity) => stateOf(entity) && entity.state === 'home' },
    zone: stateText('Zone'),
  },
};
