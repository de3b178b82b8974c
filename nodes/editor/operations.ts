import type { AffordanceView, ThingFields, ThingView, NodeVerb } from '../admin/view-model';
import { deviceLabel } from './dom';
import { t } from './messages';

/** A Thing that nodes can be made for: a discovered one, or one that already has a wot-thing. */
export interface OfferedThing {
  view: ThingView;
  fields: ThingFields;
  /** The id of that wot-thing. */
  node?: string;
}

export interface NodeOperation {
  verb: NodeVerb;
  affordance: AffordanceView;
}

/** What the palette and the generators offer: no settings, no diagnostics, and one name for each value. */
export function mainAffordances(view: ThingView): AffordanceView[] {
  return view.affordances.filter(({ category }) => !category);
}

export function operationsOf(view: ThingView): NodeOperation[] {
  return mainAffordances(view).flatMap((affordance) => affordance.verbs.map((verb) => ({ verb, affordance })));
}

/** Its title, or its key where another of its kind has the same title. */
export function affordanceLabel(view: ThingView, affordance: AffordanceView, length?: number): string {
  const { kind, name, title } = affordance;
  const isAmbiguous = view.affordances.some(
    (other) => other.title === title && other.kind === kind && other.name !== name,
  );
  return deviceLabel((isAmbiguous ? name : title) || t('common.unnamed'), length);
}

/** Such as "write brightness". */
export function operationLabel(verb: NodeVerb, subject: string): string {
  return t(`common.operation.${verb}`, { subject }).trim();
}

/** Such as "Kitchen Lamp: write brightness". */
export function withThingTitle(title: string, operation: string): string {
  return t('common.onThing', { thing: deviceLabel(title), operation });
}
