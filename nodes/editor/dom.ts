// Builds the page from elements and text nodes only, so that nothing from a device is ever parsed as HTML.

export type Child = Node | string | false | undefined;
type Attributes = Record<string, string | number | boolean | undefined>;

const RIGHT_TO_LEFT = /[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc\u{10800}-\u{10fff}\u{1e800}-\u{1efff}]/u;
const DIRECTION_CONTROLS = /[\u200e\u200f\u202a-\u202e\u2066-\u2069]/g;

/** An attribute that is false or undefined is left out, and so is such a child. */
export function el<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined && value !== false) element.setAttribute(name, value === true ? '' : String(value));
  }
  fill(element, ...children);
  return element;
}

/** Replaces what an element holds. */
export function fill(element: Element, ...children: Child[]): void {
  element.replaceChildren(...children.filter((child) => child !== undefined && child !== false));
}

/** An element of the open dialog's template. */
export function byId<Kind extends HTMLElement = HTMLElement>(id: string): Kind {
  return document.getElementById(id) as Kind;
}

/** A Font Awesome 4 icon, by its name without `fa-`. */
export function icon(name: string): HTMLElement {
  return el('i', { class: `fa fa-${name}`, 'aria-hidden': 'true' });
}

export function button(attributes: Attributes, onClick: () => void, ...children: Child[]): HTMLButtonElement {
  const element = el('button', { type: 'button', class: 'red-ui-button', ...attributes }, ...children);
  element.addEventListener('click', onClick);
  return element;
}

/** One line of at most `length` characters. The editor takes many seconds to lay out a very long label. */
function shorten(text: string, length: number): string {
  const characters = [
    ...text
      .slice(0, length * 4)
      .replace(DIRECTION_CONTROLS, '')
      .replace(/\s+/g, ' '),
  ];
  return characters.length > length ? `${characters.slice(0, length - 1).join('')}…` : characters.join('');
}

/** A device's text as an element, whose direction cannot affect its neighbours. */
export function deviceText(text: string, length = 500): HTMLElement {
  return el('bdi', {}, shorten(text, length));
}

/** The same for places that take only a string: labels, options, tooltips, and values in a message. */
export function deviceLabel(text: string, length = 40): string {
  const line = shorten(text, length);
  return RIGHT_TO_LEFT.test(line) ? `\u2068${line}\u2069` : line;
}

const NOTE_ICONS = {
  info: 'info-circle',
  success: 'check',
  warning: 'warning',
  error: 'warning',
  busy: 'spinner fa-spin',
};

/** A line with an icon, for results and problems in a dialog or panel. */
export function note(kind: keyof typeof NOTE_ICONS, ...children: Child[]): HTMLElement {
  return el('div', { class: `wot-note wot-note-${kind}` }, icon(NOTE_ICONS[kind]), el('div', {}, ...children));
}

export function notify(type: 'success' | 'warning' | 'error', ...children: Child[]): void {
  RED.notify($(el('p', {}, ...children)), { type });
}
