// The position of a Thing's category in the palette, and whether it is folded. The editor would put it last.
import { toArray } from '../../../src/support/json';
import { OWN_CATEGORY } from '../define-node';
import { parseJson } from '../fields';

/** More headers than this would push the core nodes out of sight, so further Things follow the pack's own category. */
const MOST_AT_TOP = 10;
const UNFOLDED_BY_USER = 'wot-palette-unfolded';
const MOST_REMEMBERED = 200;
const OPEN = 'red-ui-palette-open';

const collator = new Intl.Collator(undefined, { numeric: true });

function containerOf(category: string): JQuery {
  return $(`#red-ui-palette-container-${category.replaceAll(' ', '_')}`);
}

/** The editor remembers only what is folded, and only of the categories that are there when it starts. */
function unfoldedByUser(): unknown[] {
  return [...toArray(parseJson(RED.settings.getLocal(UNFOLDED_BY_USER) ?? '[]'))];
}

function rememberFolding(category: string): void {
  const others = unfoldedByUser().filter((each) => each !== category);
  const unfolded = containerOf(category).hasClass(OPEN) ? [...others, category] : others;
  RED.settings.setLocal(UNFOLDED_BY_USER, JSON.stringify(unfolded.slice(-MOST_REMEMBERED)));
}

/** If settings.js orders the pack's category, the Things' categories go next to it. */
function isPlacedBySettings(): boolean {
  const categories = RED.settings.paletteCategories ?? RED.settings.theme('palette.categories');
  const order = Array.isArray(categories) ? categories : categories?.order;
  return toArray(order).some((name) => String(name).replaceAll('_', ' ') === OWN_CATEGORY);
}

export function labelCategory(category: string, title: string): void {
  // A subflow's dialog takes the category's name from the `label` data.
  containerOf(category).data('label', title).find('.red-ui-palette-header > span').text(title).attr({ title });
}

/** Puts the category of a Thing that has just arrived among the others, by title. It stays there while it is shown. */
export function placeCategory(category: string, { isCrowded }: { isCrowded: boolean }): void {
  const container = containerOf(category);
  const header = container.children('.red-ui-palette-header');
  if (!container.hasClass('wot-category')) header.on('click keydown', () => rememberFolding(category));
  const others = container.siblings('.wot-category').has('.wot-preset');
  const isAtTop = !isPlacedBySettings() && others.filter('.wot-at-top').length < MOST_AT_TOP;
  container.addClass('wot-category').toggleClass('wot-at-top', isAtTop);

  const titleOf = (element: HTMLElement | JQuery): string => String($(element).data('label'));
  const previous = others
    .filter((_, other) => other.matches('.wot-at-top') === isAtTop)
    .filter((_, other) => collator.compare(titleOf(other), titleOf(container)) <= 0)
    .last();
  if (previous.length > 0) previous.after(container);
  else if (isAtTop) container.parent().prepend(container);
  else containerOf(OWN_CATEGORY).after(container);

  if (!isCrowded || !container.hasClass(OPEN) || unfoldedByUser().includes(category)) return;
  header.trigger('click');
  container.children('.red-ui-palette-content').finish();
}
