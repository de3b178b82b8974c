import { valueAt, withValueAt } from '../../../src/support/json-pointer';
import { configInput, STORED } from '../../editor/credentials';
import { deviceLabel, el, icon } from '../../editor/dom';
import { parseObject } from '../../editor/fields';
import { text } from './fields';

let rows = 0;

/** A dialog row for a name that comes from a TD. */
export function namedRow(name: string, iconName: string, control: HTMLElement, tip = name): HTMLElement {
  const input = control.querySelector('input, select') ?? control;
  input.id = `wot-row-${++rows}`;
  const label = el(
    'label',
    { for: input.id, class: 'wot-clipped', title: deviceLabel(tip, 300) },
    icon(iconName),
    ` ${deviceLabel(name)}`,
  );
  return el('div', { class: 'form-row' }, label, ' ', control);
}

/**
 * Inputs whose values are kept together, as the JSON text of one password credential. The browser never gets a stored
 * one back, so changing any of them means entering them all again.
 */
export class SecretGroup {
  readonly note = el('div', { class: 'wot-below wot-hint', 'aria-live': 'polite' });
  private readonly credential: HTMLInputElement;
  private inputs: HTMLInputElement[] = [];

  constructor(name: string) {
    this.credential = configInput(name);
  }

  /** Forgets the inputs made so far. */
  reset(): void {
    this.inputs = [];
  }

  input(path: string[]): HTMLInputElement {
    const input = el('input', { type: 'password', autocomplete: 'new-password' });
    const typed = valueAt(parseObject(this.credential.value), path);
    input.value = this.credential.value === STORED ? STORED : typeof typed === 'string' ? typed : '';
    input.addEventListener('focus', () => input.value === STORED && input.select());
    input.addEventListener('input', () => this.take(input, path));
    this.inputs.push(input);
    return input;
  }

  private take(input: HTMLInputElement, path: string[]): void {
    if (this.credential.value === STORED && this.inputs.length > 1) {
      for (const other of this.inputs) if (other !== input) other.value = '';
      this.note.textContent = text('credentials.reenter');
    }
    const values = withValueAt(parseObject(this.credential.value), path, input.value || undefined);
    this.credential.value = this.inputs.every(({ value }) => value === '') ? '' : JSON.stringify(values);
  }
}
