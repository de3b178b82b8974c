import { el } from '../../dom';
import type { SourceTarget } from '../device-sources';
import { type Navigation, type Page, subPage, text } from '../page';
import { deviceForm } from './device-form';

/** For a device that was found locked, or whose source's credentials are refused. */
export class UnlockPage implements Page {
  readonly element: HTMLElement;

  constructor(navigation: Navigation, target: SourceTarget) {
    const form = deviceForm(target, {}, () => this.element.isConnected && navigation.showList());
    this.element = subPage(navigation, text('add.unlock'), el('div', { class: 'wot-add' }, form));
  }

  focus(): void {
    this.element.querySelector<HTMLElement>('.wot-add :is(input, button)')?.focus();
  }
}
