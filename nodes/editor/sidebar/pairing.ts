import type { PairingTry } from '../../admin/sidebar/view-model';
import { button, type Child, deviceText, el, fill, note } from '../dom';
import type { EnteredCredentials } from './add/config-node';
import { ask, buttonRow, problemNote, text } from './page';

/** In ms. There is time to walk to the device and back. */
const PAUSE = 1_000;
const LONGEST = 120_000;

export interface Paired {
  device: string | undefined;
  credentials: EnteredCredentials;
}

/** "Press the button": asks a device for credentials until it gives them, the time is up, or the panel is gone. */
export class PairingPanel {
  readonly element = el('div', { class: 'wot-pairing', 'aria-live': 'polite' });
  private run = 0;

  /** `source` gives the fields of the wot-source, and the hint of its kind. */
  constructor(
    private readonly source: () => { fields: Record<string, unknown>; hint: string | undefined },
    private readonly onPaired: (paired: Paired) => void,
  ) {
    this.stop();
  }

  /** Offers to start. */
  stop(...outcome: Child[]): void {
    this.run++;
    this.show(...outcome, buttonRow(button({}, () => void this.start(), text('pairing.start'))));
  }

  async start(): Promise<void> {
    const run = ++this.run;
    const { fields, hint } = this.source();
    const end = performance.now() + LONGEST;
    const left = el('progress', { max: LONGEST, value: LONGEST, 'aria-hidden': 'true' });
    this.show(
      note('busy', el('b', {}, text('pairing.press'))),
      hint && el('div', { class: 'wot-hint' }, deviceText(hint, 300)),
      left,
      buttonRow(button({}, () => this.stop(), text('pairing.cancel'))),
    );
    const isWanted = (): boolean => run === this.run && this.element.isConnected;
    let { device } = fields;
    do {
      const tried = await ask<PairingTry>('sources/pair', { fields: { ...fields, device } });
      if (!isWanted()) return;
      if (tried.problem) return this.stop(problemNote(tried.problem));
      device = tried.device;
      if (tried.credentials) {
        this.show(note('success', text('pairing.paired')));
        return this.onPaired({ device: tried.device, credentials: tried.credentials as EnteredCredentials });
      }
      left.value = end - performance.now();
      await new Promise((resolve) => setTimeout(resolve, PAUSE));
    } while (isWanted() && performance.now() < end);
    if (isWanted()) this.stop(note('warning', text('pairing.late')));
  }

  private show(...content: Child[]): void {
    const hadFocus = this.element.contains(document.activeElement);
    fill(this.element, ...content);
    if (hadFocus) this.element.querySelector('button')?.focus();
  }
}
