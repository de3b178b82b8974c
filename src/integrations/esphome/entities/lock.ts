import { capabilities } from '../../../index';
import { message } from '../wire/protobuf';
import { addressFields, defineDomain, type EsphomeAction, invalidInput, listingFields } from './domain';

/** By the API's number: none, locked, unlocked, jammed, locking, unlocking, opening and open. */
const STATES = ['unknown', 'locked', 'unlocked', 'jammed', 'unknown', 'unknown', 'unlocked', 'unlocked'];
const UNLOCK = 0;
const LOCK = 1;
const OPEN = 2;

export const lock = defineDomain({
  name: 'lock',
  group: 'lock',
  listing: message(58, { ...listingFields(6, 7, 12), canOpen: [9, 'bool'], needsCode: [10, 'bool'] }),
  state: message(59, { ...addressFields(3), state: [2, 'uint32'] }),
  command: message(60, { ...addressFields(5), command: [2, 'uint32'], code: [4, 'string', 'flagged'] }),
  model({ canOpen, needsCode }, title) {
    const action = (verb: string, command: number): EsphomeAction<unknown, { command: number; code: string }> => ({
      title: `${verb} ${title}`,
      members: needsCode ? { input: { title: 'Code', type: 'string' } } : undefined,
      command(code: unknown) {
        if (!needsCode) return { command };
        if (typeof code !== 'string' || code === '') throw invalidInput('the lock needs its code, as text');
        return { command, code };
      },
    });
    return {
      properties: {
        locked: { title, capability: capabilities.locked, read: ({ state }) => STATES[state] ?? 'unknown' },
      },
      actions: {
        lock: { ...action('Lock', LOCK), capability: capabilities.lock },
        unlock: { ...action('Unlock', UNLOCK), capability: capabilities.unlock },
        unlatch: canOpen && action('Unlatch', OPEN),
      },
    };
  },
});
