import type { LiveUpdate } from '../../../admin/sidebar/view-model';
import type { AffordanceView } from '../../../admin/view-model';
import { mayWrite } from '../../api';
import { type Child, el, fill, note } from '../../dom';
import { buttonRow, problemNote, redraw, smallButton, text } from '../page';
import { type Card, type CardContext, cardElement, readingText } from './card';
import { TryPanel } from './trial';

const LOOKS = {
  pending: 'busy',
  running: 'busy',
  sent: 'info',
  completed: 'success',
  failed: 'error',
  cancelled: 'info',
} as const;

/** It shows the latest run. One that went on while the sidebar was out of sight can still be asked and cancelled. */
export function actionCard(context: CardContext, affordance: AffordanceView): Card {
  const { name, verbs, output } = affordance;
  const [state, controls] = [el('div', { 'aria-live': 'polite' }), el('div')];
  const start = (): void => update({ kind: 'action', name, status: 'pending' });
  const call: CardContext['call'] = async (wanted) => {
    const outcome = await context.call(wanted);
    if (outcome.problem) update({ kind: 'action', name });
    return outcome;
  };
  const trial =
    mayWrite() && verbs.includes('invoke')
      ? new TryPanel({ ...context, call }, affordance, ['invoke'], start)
      : undefined;

  function control(verb: 'query' | 'cancel', { invocation }: LiveUpdate): Child {
    const run = async (): Promise<void> => {
      const { problem } = await context.call({ verb, name, invocation });
      if (trial) fill(trial.outcome, problem && problemNote(problem));
    };
    return verbs.includes(verb) && smallButton(text(`try.${verb}`), () => void run());
  }

  function update(news: LiveUpdate): void {
    const { status, reading, problem, invocation } = news;
    const result = reading?.text ? [': ', ...readingText(reading, output)] : [];
    fill(state, problem ? problemNote(problem) : status && note(LOOKS[status], text(`action.${status}`), ...result));
    const running = status && LOOKS[status] === 'busy' ? invocation : undefined;
    const hadFocus = controls.contains(document.activeElement);
    redraw(controls, [running], () => [running && buttonRow(control('query', news), control('cancel', news))]);
    if (hadFocus && !running) trial?.opener.focus();
  }

  const below = [trial?.element, el('div', { class: 'wot-run' }, state, controls), trial?.outcome];
  return { element: cardElement(context, affordance, { tool: trial?.opener, below }), update };
}
