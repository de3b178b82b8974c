// Finds the affordances that belong together, such as the switch and the brightness of one channel of a dimmer.
import type { AffordanceInfo, ThingInfo } from '../../../index';

/** What an affordance does for an entity. */
export interface PartRole {
  /** Its `@type`, without a prefix. */
  readonly type?: string;
  /** Or else, a word that its key or `tw:member` must have. */
  readonly key?: RegExp;
  /** The words of a key that name the role. The rest name the channel, as `l2` does in `brightness_l2`. */
  readonly words: string;
  /** Otherwise, a setting or diagnostic is no part of a native entity. */
  readonly mayHaveCategory?: boolean;
  accepts(affordance: AffordanceInfo): boolean;
}

const hasType = (types: readonly string[], wanted: string): boolean =>
  types.some((type) => type.replace(/.*[:/#]/s, '').toLowerCase() === wanted.toLowerCase());

export const isOfType = ({ types }: AffordanceInfo, wanted: string): boolean => hasType(types, wanted);

const WORD = /\p{Lu}+(?!\p{Ll})|\p{Lu}?[\p{Ll}\p{Lo}]+|\d+/gu;
const split = (name: string): string[] => (name.slice(0, 200).match(WORD) ?? []).map((word) => word.toLowerCase());

/** The words that say what it does, in lower case. Its `tw:member` is surer than a key, which may hold a user's name. */
export const wordsIn = ({ member, name }: AffordanceInfo): string[] => split(member ?? name);

const keyWords = new WeakMap<AffordanceInfo, readonly string[]>();

export function channelOf(affordance: AffordanceInfo, { words }: PartRole): string {
  if (!keyWords.has(affordance)) keyWords.set(affordance, split(affordance.name));
  const own = words.split(' ');
  return keyWords
    .get(affordance)!
    .filter((word) => !own.includes(word))
    .join(' ');
}

/** Whether its form names the role, as `tw:member: "effect"` does, whatever its key says. */
function isNamedByForm(part: AffordanceInfo, { words }: PartRole): boolean {
  return part.member !== undefined && wordsIn(part).every((word) => words.split(' ').includes(word));
}

export class ThingParts {
  readonly taken = new Set<AffordanceInfo>();
  private readonly byRole = new Map<PartRole, AffordanceInfo[]>();

  constructor(readonly thing: ThingInfo) {}

  isA(type: string): boolean {
    return hasType(this.thing.types, type);
  }

  /** Those that no entity stands for yet. */
  free(role: PartRole): AffordanceInfo[] {
    return this.all(role).filter((affordance) => !this.taken.has(affordance));
  }

  /** The affordance in `role` on the channel of `main`, which is in `mainRole`. */
  beside(main: AffordanceInfo, mainRole: PartRole, role: PartRole): AffordanceInfo | undefined {
    const candidates = this.free(role);
    if (candidates.length === 0) return undefined;
    const mains = this.all(mainRole);
    const resources = new Set(mains.map(({ resource }) => resource));
    const channel = channelOf(main, mainRole);
    const rivals = mains.filter((other) => channelOf(other, mainRole) !== channel);
    const isOnlyOnResource = rivals.every(({ resource }) => resource !== main.resource);
    const isOnChannel = (part: AffordanceInfo): boolean => channelOf(part, role) === channel;
    const belongs = (part: AffordanceInfo): boolean => {
      if (part === main) return false;
      // A key alone, such as `startup_effect`, says too little to be taken for want of another.
      const isTyped = role.type !== undefined && isOfType(part, role.type);
      if (part.resource === undefined || !resources.has(part.resource))
        return isOnChannel(part) || (isTyped && rivals.length === 0);
      if (part.resource !== main.resource) return false;
      return isOnChannel(part) || (isOnlyOnResource && (isTyped || isNamedByForm(part, role)));
    };
    const parts = candidates.filter(belongs);
    return parts.find(isOnChannel) ?? parts[0];
  }

  private all(role: PartRole): AffordanceInfo[] {
    const { type, key } = role;
    const plays = (affordance: AffordanceInfo): boolean =>
      (affordance.category === undefined || role.mayHaveCategory === true) &&
      ((type !== undefined && isOfType(affordance, type)) || wordsIn(affordance).some((word) => key?.test(word))) &&
      role.accepts(affordance);
    if (!this.byRole.has(role)) this.byRole.set(role, this.thing.affordances.filter(plays));
    return this.byRole.get(role)!;
  }
}
