import type { AffordanceView } from '../../../admin/view-model';
import { el } from '../../dom';
import { text } from '../page';
import { type Card, type CardContext, cardElement, readingText } from './card';

const EVENTS_SHOWN = 10;

/** The latest events, newest first. */
export function eventCard(context: CardContext, affordance: AffordanceView): Card {
  const value = el('span', { class: 'wot-hint' }, affordance.verbs.includes('subscribe') && text('events.none'));
  const log = el('ol', { class: 'wot-events' });
  let count = 0;
  return {
    element: cardElement(context, affordance, { value, below: [log] }),
    update({ reading }) {
      if (!reading) return;
      value.textContent = text('events.count', { count: ++count });
      const time = el('time', { class: 'wot-hint' }, new Date(reading.timestamp).toLocaleTimeString());
      log.prepend(el('li', {}, time, el('span', {}, ...(reading.text ? readingText(reading, affordance.schema) : []))));
      log.children[EVENTS_SHOWN]?.remove();
    },
  };
}
