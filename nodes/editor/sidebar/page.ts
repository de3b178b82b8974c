// What the sidebar's pages have in common.
import type { ProblemView } from '../../admin/view-model';
import type { RouteResult } from '../../admin/sidebar/view-model';
import { api, problemOf } from '../api';
import { certificateButton } from '../certificates/buttons';
import { button, type Child, deviceText, el, fill, icon, note } from '../dom';
import { t } from '../messages';
import type { SourceTarget } from './device-sources';

export interface Page {
  readonly element: HTMLElement;
  focus(): void;
  /** Called when the page comes into sight, and at each change while it stays there. */
  refresh?(): Promise<void>;
  /** Called when it goes out of sight. */
  pause?(): void;
}

/** A Thing by its wot-thing, by the id under which it was discovered, or both. */
export interface ThingReference {
  node?: string;
  thingId?: string;
}

export interface Navigation {
  showList(): void;
  showThing(reference: ThingReference): void;
  /** With an address or files, it starts on them at once. */
  showAdd(given?: string | File[]): void;
  showUnlock(target: SourceTarget): void;
}

export const SMALL = 'red-ui-button red-ui-button-small';

export function text(key: string, values?: Record<string, unknown>): string {
  return t(`sidebar.${key}`, values);
}

/** Calls a route, and gives any failure as `problem`. */
export function ask<Result>(path: string, body: object): Promise<RouteResult<Result>> {
  return api<RouteResult<Result>>(path, body).catch((error) => ({ problem: problemOf(error) }) as RouteResult<Result>);
}

export function smallButton(label: string, onClick: () => void): HTMLButtonElement {
  return button({ class: SMALL }, onClick, label);
}

export function iconButton(name: string, label: string, onClick: () => void): HTMLButtonElement {
  const element = button({ class: SMALL, 'aria-label': label }, onClick, icon(name));
  RED.popover.tooltip($(element), label);
  return element;
}

export function buttonRow(...buttons: Child[]): HTMLElement {
  return el('div', { class: 'wot-buttons' }, ...buttons);
}

/** `tryAgain` is called once the user has trusted a certificate that the problem is about. */
export function problemNote(problem: ProblemView, tryAgain?: () => void): HTMLElement {
  // A message may begin with a host or a path, which must stay as it is.
  const sentence = problem.message.replace(/^[a-z](?=[a-z]*\s)/, (letter) => letter.toUpperCase());
  return note('error', deviceText(sentence, 600), certificateButton(problem, tryAgain));
}

/** The editor's own shortcuts throw on a key whose target has just left the page. */
export function keepFromEditor(event: KeyboardEvent): void {
  event.preventDefault();
  event.stopPropagation();
}

/** A page below the list, to which its button and Escape lead back. */
export function subPage(navigation: Navigation, title: Child, ...content: Child[]): HTMLElement {
  const back = button(
    { class: `${SMALL} wot-back` },
    () => navigation.showList(),
    icon('angle-left'),
    ` ${text('name')}`,
  );
  const page = el(
    'div',
    { class: 'wot-page' },
    el('div', { class: 'wot-toolbar' }, back, el('h3', {}, title)),
    el('div', { class: 'wot-scroller' }, ...content),
  );
  page.addEventListener('keydown', (event) => {
    if (event.key !== 'Escape' || (event.target as Element).matches('input, textarea, select')) return;
    keepFromEditor(event);
    navigation.showList();
  });
  return page;
}

const drawn = new WeakMap<Element, string>();

/** Draws an element anew only when what it shows has changed, so that it keeps its focus and what is unfolded. */
export function redraw(element: Element, facts: unknown, draw: () => Child[]): void {
  const signature = JSON.stringify(facts);
  if (drawn.get(element) === signature) return;
  drawn.set(element, signature);
  fill(element, ...draw());
}
