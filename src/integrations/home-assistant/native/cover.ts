import type { AffordanceInfo } from '../../../index';
import { numberIn, UNKNOWN } from '../controls';
import {
  chosen,
  type NativeCommand,
  type NativeDraft,
  type NativeFeature,
  type PropertyWrites,
  type ValueOf,
  wordFor,
  wordsOf,
} from './entity';
import { levelScaleOf } from './levels';
import { isOfType, type PartRole, type ThingParts, wordsIn } from './parts';
import { byKey, command, isChoice, isProperty } from './roles';

const hasRange = (part: AffordanceInfo): boolean => isProperty(part) && levelScaleOf(part, 100) !== undefined;

/** Of `open` and `openTilt`, the second only turns the slats. */
function moving(word: string): PartRole {
  const role = command(word);
  return { ...role, accepts: (part) => role.accepts(part) && !wordsIn(part).includes('tilt') };
}

const [OPEN, CLOSE, STOP] = [moving('open'), moving('close'), moving('stop')] as const;
/** zigbee2mqtt drives a cover by writing OPEN, CLOSE or STOP. */
const MOTOR = byKey('state', (part) => isChoice(part) && wordsOf(part).has('open') && wordsOf(part).has('close'));
const POSITION = byKey('position', hasRange);
const TILT = byKey('tilt', hasRange);
const STATE: PartRole = {
  key: /^(state|movement)$/,
  words: 'state movement',
  accepts: (part) => part.canWatch && !part.canCommand && ['closed', 'closing'].some((word) => wordsOf(part).has(word)),
};
/** A device may have both, and "open all covers" must not open the water. */
const isValve = ({ resource, name }: AffordanceInfo): boolean => /^valve/i.test(resource ?? name);

const RESTING = new Map([
  ['open', 'open'],
  ['closed', 'closed'],
  ['close', 'closed'],
  ['stop', 'stopped'],
  ['stopped', 'stopped'],
]);

function levelFeature(name: string, property: AffordanceInfo | undefined, fields: string[]): NativeFeature | undefined {
  const scale = levelScaleOf(property, 100);
  if (!property || !scale) return undefined;
  const of = (payload: string): PropertyWrites => [[property, scale.toThing(numberIn(payload, 0, 100))]];
  return {
    name,
    // Home Assistant has no spelling for an unknown position, and refuses a `set_position_topic` without this topic.
    state: { field: fields[0]!, of: (valueOf) => scale.fromThing(valueOf(property))?.toString() },
    command: property.canCommand ? { field: fields[1]!, of } : undefined,
  };
}

/** The position says best whether it is closed, and the state whether it is moving. */
function stateOf(position: AffordanceInfo | undefined, state: AffordanceInfo | undefined): NativeFeature['state'] {
  if (!position?.canWatch && !state?.canWatch) return undefined;
  const scale = levelScaleOf(position, 100);
  const of = (valueOf: ValueOf): string | undefined => {
    if (valueOf(position) === undefined && valueOf(state) === undefined) return undefined;
    const word = wordFor(state, valueOf(state));
    const percent = scale?.fromThing(valueOf(position));
    if (word === 'opening' || word === 'closing') return word;
    return percent === undefined ? (RESTING.get(word) ?? UNKNOWN) : percent > 0 ? 'open' : 'closed';
  };
  return { field: 'state_topic', of };
}

function coverOf(parts: ThingParts, main: AffordanceInfo, role: PartRole): NativeDraft {
  const find = (other: PartRole): AffordanceInfo | undefined =>
    other === role ? main : parts.beside(main, role, other);
  const [open, close, stop, motor, position, tilt] = [OPEN, CLOSE, STOP, MOTOR, POSITION, TILT].map(find);
  const state = motor ?? find(STATE);
  const drive = (word: string): PropertyWrites | undefined =>
    motor && wordsOf(motor).has(word) ? [[motor, wordsOf(motor).get(word)]] : undefined;
  const goTo = (percent: number): PropertyWrites | undefined =>
    position?.canCommand ? [[position, levelScaleOf(position, 100)?.toThing(percent)]] : undefined;
  const commands = new Map<string, NativeCommand | undefined>([
    ['OPEN', open ?? drive('open') ?? goTo(100)],
    ['CLOSE', close ?? drive('close') ?? goTo(0)],
    ['STOP', stop ?? drive('stop')],
  ]);
  // Null takes the button away.
  const payloads = [...commands].map(([word, does]) => [`payload_${word.toLowerCase()}`, does ? word : null] as const);
  const features = [
    {
      state: stateOf(position, state),
      command: { field: 'command_topic', of: (payload: string) => chosen(commands, payload) },
    },
    levelFeature('position', position, ['position_topic', 'set_position_topic']),
    levelFeature('tilt', tilt, ['tilt_status_topic', 'tilt_command_topic']),
  ];
  const config = { platform: 'cover', ...Object.fromEntries(payloads) };
  return { config, main, replaces: [open, close, stop, position, tilt, state], features };
}

export function* coversOf(parts: ThingParts): Iterable<NativeDraft> {
  for (const motor of parts.free(MOTOR)) yield coverOf(parts, motor, MOTOR);
  if (!parts.isA('Cover')) return;
  for (const open of parts.free(OPEN))
    if (!isValve(open) && parts.beside(open, OPEN, CLOSE)) yield coverOf(parts, open, OPEN);
  for (const position of parts.free(POSITION)) {
    // A `favorite_position` is a setting.
    const isMotor = isOfType(position, 'LevelProperty') || wordsIn(position)[0] === 'position';
    if (isMotor && position.canCommand && !isValve(position)) yield coverOf(parts, position, POSITION);
  }
}
