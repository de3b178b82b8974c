import type { LiveUpdate } from '../../../admin/sidebar/view-model';
import type { AffordanceView } from '../../../admin/view-model';
import { type Child, el } from '../../dom';
import { redraw, smallButton, text } from '../page';
import { actionCard } from './action-card';
import type { Card, CardContext } from './card';
import { eventCard } from './event-card';
import { propertyCard } from './property-card';

const MAKERS = { property: propertyCard, action: actionCard, event: eventCard };
/** Of each kind. The runtime follows as many. */
const CARDS_AT_ONCE = 50;

const FOLDED = ['config', 'diagnostic'];

/** A card for each affordance, in a section for each kind. Settings and diagnostics come last, folded. */
export class Cards {
  readonly element = el('div');
  private readonly cards = new Map<string, Card>();
  /** Of properties, for a card that is made after its value came. */
  private readonly latest = new Map<string, LiveUpdate>();

  constructor(private readonly context: CardContext) {}

  show(affordances: AffordanceView[]): void {
    redraw(this.element, affordances, () => {
      this.cards.clear();
      return [...Object.keys(MAKERS), ...FOLDED].map((name) =>
        this.section(
          name,
          affordances.filter((each) => (each.category ?? each.kind) === name),
        ),
      );
    });
  }

  update(update: LiveUpdate): void {
    const key = `${update.kind} ${update.name}`;
    if (update.kind === 'property') this.latest.set(key, update);
    this.cards.get(key)?.update(update);
  }

  private section(name: string, waiting: AffordanceView[]): Child {
    if (waiting.length === 0) return undefined;
    const showMore = (): void => {
      more.before(...waiting.splice(0, CARDS_AT_ONCE).map((affordance) => this.make(affordance)));
      more.hidden = waiting.length === 0;
    };
    const more = el('div', { class: 'wot-card' }, smallButton(text('showMore'), showMore));
    const section = el(
      'details',
      { class: 'wot-section', open: !FOLDED.includes(name) },
      el('summary', {}, text(`sections.${name}`)),
      more,
    );
    showMore();
    return section;
  }

  private make(affordance: AffordanceView): HTMLElement {
    const key = `${affordance.kind} ${affordance.name}`;
    const card = MAKERS[affordance.kind](this.context, affordance);
    const latest = this.latest.get(key);
    this.cards.set(key, card);
    if (latest) card.update(latest);
    return card.element;
  }
}
