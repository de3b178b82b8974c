// Shows the result of the dialog's fields: the Thing, where its requests go, and what is wrong with its TD.
import type { DescriptionView, ThingView } from '../../admin/view-model';
import { type Child, deviceText, el, note } from '../../editor/dom';
import { missingPackageNote, protocolLabel } from '../../editor/integrations';
import { text } from './fields';

const MOST_LINES = 100;

function folded(title: string, lines: HTMLElement[], open = false): Child {
  if (lines.length === 0) return undefined;
  const more = lines.length > MOST_LINES && el('div', {}, text('andMore', { count: lines.length - MOST_LINES }));
  return el('details', { open }, el('summary', {}, title), el('div', {}, ...lines.slice(0, MOST_LINES), more));
}

function counts({ affordances, protocols }: ThingView): string {
  const parts = ['property', 'action', 'event'].flatMap((kind) => {
    const count = affordances.filter((affordance) => affordance.kind === kind).length;
    return count > 0 ? text(`counts.${kind}`, { count }) : [];
  });
  const names = protocols.map(protocolLabel);
  return [parts.join(', '), names.join(', ')].filter(Boolean).join(' · ');
}

function addresses({ affordances }: ThingView): HTMLElement[] {
  return affordances.flatMap(({ title, addresses }) =>
    addresses.map((href) => el('div', {}, deviceText(title, 60), ': ', el('code', { dir: 'ltr' }, deviceText(href)))),
  );
}

function warnings({ affordances, findings, needsBase, missingPackages = [] }: ThingView): HTMLElement[] {
  const said = [...findings.map(({ message }) => message), ...missingPackages];
  const isNew = (reason: string): boolean => !needsBase && !said.some((each) => reason.includes(each));
  return [
    ...affordances.flatMap(({ title, unusable }) =>
      unusable && isNew(unusable) ? note('warning', deviceText(title, 60), ': ', deviceText(unusable)) : [],
    ),
    ...findings.map(({ pointer, message }) =>
      note('warning', deviceText(message), ' ', el('span', { class: 'wot-hint' }, deviceText(pointer, 120))),
    ),
  ];
}

function card(view: ThingView): HTMLElement {
  const found = warnings(view);
  return el(
    'div',
    { class: 'wot-summary' },
    el('b', {}, deviceText(view.title, 120)),
    view.description !== undefined && el('div', { class: 'wot-hint' }, deviceText(view.description, 300)),
    el('div', { class: 'wot-hint' }, deviceText(counts(view))),
    folded(text('addresses'), addresses(view)),
    folded(text('findings', { count: found.length }), found, found.length <= 2 && !view.needsBase),
  );
}

export function summaryOf({ view, problem, needsFetch }: DescriptionView): Child[] {
  return [
    view && card(view),
    ...(view?.missingPackages ?? []).map(missingPackageNote),
    view?.needsBase && note('warning', text('needsBase')),
    problem && note('error', deviceText(problem.message, 1000)),
    needsFetch && !problem && !view && note('info', text('notRead')),
  ];
}
