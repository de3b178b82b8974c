import type { AffordanceView } from '../../../admin/view-model';
import { mayWrite } from '../../api';
import { el, fill } from '../../dom';
import { type Card, type CardContext, cardElement, readingText } from './card';
import { Plot } from './plot';
import { TryPanel } from './trial';

export function propertyCard(context: CardContext, affordance: AffordanceView): Card {
  const { schema } = affordance;
  const value = el('span', { class: 'wot-value' }, affordance.verbs.includes('observe') && '–');
  const plot = new Plot();
  const verbs = (['read', 'write'] as const).filter((verb) => affordance.verbs.includes(verb));
  const trial = mayWrite() && verbs.length > 0 ? new TryPanel(context, affordance, verbs) : undefined;
  const parts = { value, plot: plot.element, tool: trial?.opener, below: [trial?.element, trial?.outcome] };
  return {
    element: cardElement(context, affordance, parts),
    update({ reading }) {
      if (!reading) return;
      fill(value, ...readingText(reading, schema));
      value.title = new Date(reading.timestamp).toLocaleString();
      if (trial) trial.currentValue = reading.value;
      if (typeof reading.value === 'number' && !schema?.choices) plot.add(reading.value);
    },
  };
}
