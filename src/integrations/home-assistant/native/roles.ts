// The shapes of affordances, and the roles that several kinds of entity share.
import type { AffordanceInfo } from '../../../index';
import { typeOf } from '../controls';
import { takesNoChoice } from '../entities';
import type { PartRole } from './parts';

export const isProperty = ({ kind }: AffordanceInfo): boolean => kind === 'property';
export const isSettable = (part: AffordanceInfo): boolean => isProperty(part) && part.canCommand;
export const isBoolean = ({ value }: AffordanceInfo): boolean => !!value && typeOf(value.schema) === 'boolean';
export const isNumber = (part: AffordanceInfo): boolean => isProperty(part) && part.value?.range !== undefined;
export const isChoice = (part: AffordanceInfo): boolean => isSettable(part) && part.value?.choices !== undefined;

/** A property that is known by one word of its key. `others` may stand beside that word. */
export const byKey = (word: string, accepts: PartRole['accepts'], others = ''): PartRole => ({
  key: new RegExp(`^${word}$`),
  words: `${word} ${others}`,
  accepts,
});

export const command = (word: string, type?: string): PartRole => ({
  ...byKey(word, (part) => part.kind === 'action' && part.canCommand && takesNoChoice(part)),
  type,
});

export const POWER: PartRole = {
  type: 'OnOffProperty',
  words: 'on off state power',
  accepts: (part) => isSettable(part) && isBoolean(part),
};

export const PRESET = byKey('preset', isChoice, 'mode');
