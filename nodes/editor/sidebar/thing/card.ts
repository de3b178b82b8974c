// What the cards of properties, actions and events have in common.
import type { CallResult, LiveCall, LiveUpdate, RouteResult, ValueView } from '../../../admin/sidebar/view-model';
import type { AffordanceView, SchemaView } from '../../../admin/view-model';
import { type Child, deviceLabel, deviceText, el, icon, note } from '../../dom';
import { affordanceLabel, type OfferedThing } from '../../operations';
import { unitSymbol } from '../../generators/units';
import { operationChip } from './operation-chip';

export interface CardContext {
  thing(): OfferedThing;
  call(call: LiveCall): Promise<RouteResult<CallResult>>;
}

export interface Card {
  element: HTMLElement;
  update(update: LiveUpdate): void;
}

/** A value with its unit. */
export function readingText({ text, value, invalid }: ValueView, schema: SchemaView | undefined): Child[] {
  const isColour = schema?.type === 'colour' && typeof value === 'string' && /^#[\da-f]{6}$/i.test(value);
  const unit = schema?.choices ? undefined : unitSymbol(schema);
  return [
    invalid !== undefined &&
      el('span', { class: 'wot-mark wot-mark-missing', title: deviceLabel(invalid, 300) }, icon('warning')),
    isColour && el('span', { class: 'wot-swatch', style: `background: ${value}` }),
    deviceText(text, 300),
    unit && el('span', { class: 'wot-unit' }, ' ', deviceText(unit, 20)),
  ];
}

interface Parts {
  /** Beside the title. */
  value?: Child;
  plot?: Child;
  /** Beside the operations. */
  tool?: Child;
  below: Child[];
}

export function cardElement(context: CardContext, affordance: AffordanceView, parts: Parts): HTMLElement {
  const { kind, description, verbs, unusable } = affordance;
  const label = affordanceLabel(context.thing().view, affordance, 80);
  const chips = verbs.map((verb) => operationChip(() => context.thing(), { verb, affordance }));
  return el(
    'div',
    { class: `wot-card wot-card-${kind}`, role: 'group', 'aria-label': label },
    el('div', { class: 'wot-card-head' }, el('span', { class: 'wot-card-title' }, label), parts.value),
    description && el('div', { class: 'wot-hint' }, deviceText(description, 200)),
    unusable && note('warning', deviceText(unusable)),
    parts.plot,
    el('div', { class: 'wot-chips' }, ...chips, parts.tool),
    ...parts.below,
  );
}
