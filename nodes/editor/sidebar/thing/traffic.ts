import { LINES_KEPT } from '../../../admin/sidebar/trace-lines';
import type { TraceLine, TrafficUpdate } from '../../../admin/sidebar/view-model';
import { el, fill, icon } from '../../dom';
import { t } from '../../messages';
import { redraw } from '../page';

function rowOf({ time, kind, text, count = 1 }: TraceLine): HTMLElement {
  const date = new Date(time);
  const facts = [date.toLocaleTimeString(), kind, count > 1 && t('trace.times', { count })].filter(Boolean).join(' · ');
  return el(
    'li',
    { class: kind === 'error' && 'wot-traffic-error' },
    el('time', { class: 'wot-hint', datetime: date.toISOString(), title: date.toLocaleString() }, facts),
    el('bdi', { dir: 'ltr' }, text),
  );
}

/** The last errors and the latest lines of a Thing's trace, newest first. */
export class Traffic {
  private readonly summary = el('summary', {}, t('trace.traffic'));
  private readonly errors = el('div');
  private readonly hold = el('input', { type: 'checkbox' });
  private readonly list = el('ol', { class: 'wot-traffic-lines', tabindex: 0, 'aria-label': t('trace.traffic') });
  private readonly empty = el('div', { class: 'wot-hint' }, t('trace.none'));
  readonly element = el(
    'details',
    { class: 'wot-section wot-traffic' },
    this.summary,
    el(
      'div',
      { class: 'wot-card' },
      this.errors,
      el('label', { class: 'wot-in-palette' }, this.hold, t('trace.hold')),
      this.empty,
      this.list,
    ),
  );
  /** Lines are drawn only while the section is unfolded and not held. */
  private undrawn: TraceLine[] = [];

  constructor() {
    this.element.addEventListener('toggle', () => this.draw());
    this.hold.addEventListener('change', () => this.draw());
  }

  update({ lines, isWhole, errors }: TrafficUpdate): void {
    if (isWhole) fill(this.list);
    this.undrawn = [...(isWhole ? [] : this.undrawn), ...lines].slice(-LINES_KEPT);
    const hasErrors = errors.length > 0;
    redraw(this.summary, hasErrors, () => [t('trace.traffic'), hasErrors && icon('warning')]);
    redraw(this.errors, errors, () => [
      hasErrors && el('b', {}, t('trace.errors')),
      hasErrors && el('ol', { 'aria-label': t('trace.errors') }, ...errors.map(rowOf).reverse()),
    ]);
    this.draw();
  }

  private draw(): void {
    if (!this.element.open || this.hold.checked) return;
    this.list.prepend(...this.undrawn.splice(0).map(rowOf).reverse());
    while (this.list.childElementCount > LINES_KEPT) this.list.lastElementChild?.remove();
    this.empty.hidden = this.list.childElementCount > 0;
  }
}
