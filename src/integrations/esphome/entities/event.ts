import { capabilities } from '../../../index';
import { message } from '../wire/protobuf';
import { addressFields, defineDomain, type EsphomeEvent, listingFields } from './domain';
import { choiceOf } from './values';

/** The YAML may call an event's types anything. These are the usual words for presses. */
const PRESSES = [
  ['pressed', 'pressed', /^((single|short)([ _-]?(press|click)(ed)?)?|(press|click)(ed)?|ring)$/i],
  ['doublePressed', 'pressed twice', /^double([ _-]?(press|click)(ed)?)?$/i],
  ['longPressed', 'held', /^(long([ _-]?(press|click)(ed)?)?|hold|held)$/i],
] as const;

export const event = defineDomain({
  name: 'event',
  listing: message(107, { ...listingFields(6, 7, 10), types: [9, 'string', 'repeated'] }),
  state: message(108, { ...addressFields(3), type: [2, 'string'] }),
  model({ types }, title) {
    const eventOf = (own: readonly string[]): EsphomeEvent<{ type: string }> => ({
      title,
      members: { data: own.length > 0 ? choiceOf(own) : { type: 'string' } },
      dataOf: ({ type }) => (own === types || own.includes(type) ? type : undefined),
    });
    const events: Record<string, EsphomeEvent<{ type: string }>> = { event: eventOf(types) };
    for (const [name, label, words] of PRESSES) {
      const own = types.filter((type) => words.test(type));
      const capability = capabilities[name];
      if (own.length === 0) continue;
      if (own.length === types.length) events.event = { ...eventOf(types), capability };
      else events[name] = { ...eventOf(own), title: `${title} ${label}`, capability };
    }
    return { primary: 'event', events };
  },
});
