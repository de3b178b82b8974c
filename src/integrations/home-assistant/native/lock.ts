import { type AffordanceInfo, getMember, type ThingInfo, toArray } from '../../../index';
import { UNKNOWN } from '../controls';
import {
  chosen,
  type NativeCommand,
  type NativeDraft,
  type PropertyWrites,
  type ValueOf,
  wordFor,
  wordsOf,
} from './entity';
import { isOfType, type PartRole, ThingParts, wordsIn } from './parts';
import { byKey, command, isBoolean, isProperty } from './roles';

const [LOCK, UNLOCK] = [command('lock', 'LockAction'), command('unlock', 'UnlockAction')] as const;
const UNLATCH = command('unlatch');
/** zigbee2mqtt's second opinion, which alone knows of a jam. */
const BOLT = byKey('state', (part) => part.canWatch && wordsOf(part).has('not_fully_locked'), 'lock');
/** These lock the buttons of a device, not a door. */
const NO_DOOR = /^(child|keys?|keypad|buttons?|auto|panel|display)$/;

/** zigbee2mqtt spells the true of a lock as LOCK, also on a Thing that has no type. */
function isSpeltLock({ document }: ThingInfo, { name }: AffordanceInfo): boolean {
  const forms = toArray(getMember(getMember(document.properties, name), 'forms'));
  const spellings = forms.flatMap((form) => toArray(getMember(form, 'tw:values')));
  return spellings.some((each) => getMember(each, 'value') === true && getMember(each, 'wire') === 'LOCK');
}

/** The property that says whether a door is locked. As a boolean, true is locked. */
function lockedRoleOf(parts: ThingParts): PartRole {
  const accepts = (part: AffordanceInfo): boolean => {
    const words = wordsIn(part);
    if (!isProperty(part) || !(isBoolean(part) || wordsOf(part).has('locked')) || BOLT.accepts(part)) return false;
    if (isOfType(part, 'LockedProperty') || /^(is_?)?locked$/i.test(part.name)) return true;
    if (words.some((word) => NO_DOOR.test(word))) return false;
    if (words[0] === 'state' && isSpeltLock(parts.thing, part)) return true;
    const isState = part.name === 'state' && !isOfType(part, 'OnOffProperty');
    return parts.isA('Lock') && (isState || words.includes('locked') || part.name === 'lock');
  };
  return { type: 'LockedProperty', key: /^(state|lock|locked)$/, words: 'is lock locked state', accepts };
}

function stateOf(locked: AffordanceInfo, bolt: AffordanceInfo | undefined, valueOf: ValueOf): string | undefined {
  const value = valueOf(locked);
  if (value === undefined) return undefined;
  if (wordFor(bolt, valueOf(bolt)) === 'not_fully_locked') return 'JAMMED';
  const word = typeof value === 'boolean' ? (value ? 'locked' : 'unlocked') : wordFor(locked, value);
  return /^((un)?lock(ed|ing)|jammed)$/.test(word) ? word.toUpperCase() : UNKNOWN;
}

function lockOf(parts: ThingParts, main: AffordanceInfo, role: PartRole): NativeDraft | undefined {
  const locked = role === LOCK ? undefined : main;
  const find = (other: PartRole): AffordanceInfo | undefined =>
    other === role ? main : parts.beside(main, role, other);
  const [lock, unlock, unlatch, bolt] = [LOCK, UNLOCK, UNLATCH, BOLT].map(find);
  const set = (word: string): PropertyWrites | undefined => {
    const value = locked && isBoolean(locked) ? word === 'locked' : wordsOf(locked).get(word);
    return locked?.canCommand && value !== undefined ? [[locked, value]] : undefined;
  };
  const commands = new Map<string, NativeCommand | undefined>([
    ['LOCK', lock ?? set('locked')],
    ['UNLOCK', unlock ?? set('unlocked')],
    ['OPEN', unlatch],
  ]);
  if (!commands.get('LOCK') || !commands.get('UNLOCK')) return undefined;
  const state = locked?.canWatch && { field: 'state_topic', of: (valueOf: ValueOf) => stateOf(locked, bolt, valueOf) };
  const command = { field: 'command_topic', of: (payload: string) => chosen(commands, payload) };
  return {
    config: { platform: 'lock', payload_open: unlatch && 'OPEN' },
    main,
    replaces: [lock, unlock, unlatch],
    shares: [bolt],
    features: [{ state: state || undefined, command }],
  };
}

export function* locksOf(parts: ThingParts): Iterable<NativeDraft | undefined> {
  const role = lockedRoleOf(parts);
  for (const locked of parts.free(role)) yield lockOf(parts, locked, role);
  for (const lock of parts.free(LOCK)) if (parts.isA('Lock')) yield lockOf(parts, lock, LOCK);
}

/** The properties of locks that a plain entity shows as a switch. */
export function switchedLocksOf(thing: ThingInfo): AffordanceInfo[] {
  const parts = new ThingParts(thing);
  return parts.free(lockedRoleOf(parts)).filter((locked) => locked.canCommand && isBoolean(locked));
}
