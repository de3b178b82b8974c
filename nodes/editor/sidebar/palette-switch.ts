import { mayWrite, problemOf } from '../api';
import { el, notify } from '../dom';
import { chooseForPalette, isInPalette } from '../palette/palette';
import { text } from './page';

/** Puts a Thing in the palette, or takes it out. */
export class PaletteSwitch {
  readonly element = el('input', {
    type: 'checkbox',
    role: 'switch',
    class: 'wot-switch',
    title: text('inPalette'),
    disabled: !mayWrite(),
  });
  private thingId: string | undefined;
  private isShown = false;

  constructor() {
    const { element } = this;
    element.addEventListener('change', () => {
      chooseForPalette(this.thingId ?? '', element.checked).catch((error: unknown) => {
        element.checked = this.isShown;
        notify('error', problemOf(error).message);
      });
    });
  }

  /** The palette follows a click a moment later. Until then the switch stays as the user set it. */
  show(thingId: string | undefined): void {
    this.thingId = thingId;
    this.element.hidden = thingId === undefined;
    const isShown = thingId !== undefined && isInPalette(thingId);
    if (isShown !== this.isShown) this.element.checked = this.isShown = isShown;
  }
}
