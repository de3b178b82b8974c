// Asks for the values of a Thing Model's placeholders.
import { getMember, setMember } from '../../../src/support/json';
import { hasPassword } from '../../admin/secrets';
import type { PlaceholderView, SchemaView } from '../../admin/view-model';
import { moveLogin } from '../../editor/address-row';
import { configInput, STORED } from '../../editor/credentials';
import { byId, type Child, deviceLabel, deviceText, el, fill, note } from '../../editor/dom';
import { asJsonText, parseObject } from '../../editor/fields';
import { t } from '../../editor/messages';
import { lockButton, placeholderLabel } from '../../editor/placeholders';
import { optionalField } from '../../editor/schema-form/schema-form';
import { text } from './fields';
import { namedRow, SecretGroup } from './secret-group';

const TYPED: readonly SchemaView['type'][] = ['string', 'number', 'integer', 'boolean'];

function enter(input: HTMLInputElement, value: string): void {
  input.value = value;
  input.dispatchEvent(new Event('input', { bubbles: true }));
}

export class PlaceholderRows {
  private readonly values = configInput('placeholders');
  private readonly secrets = new SecretGroup('placeholderSecrets');
  /** Whether each is kept with the credentials. Once a placeholder is shown, only the user changes that. */
  private readonly locked = new Map<string, boolean>();
  private readonly controls = new Map<string, HTMLElement>();
  private placeholders: PlaceholderView[] = [];
  private shown = '[]';

  constructor(private readonly onChange: () => void) {}

  show(placeholders: PlaceholderView[] = []): void {
    this.placeholders = placeholders;
    const asked = JSON.stringify(placeholders.map((each) => ({ ...each, secret: undefined })));
    if (this.shown === asked) return;
    this.shown = asked;
    this.draw();
  }

  private draw(): void {
    this.secrets.reset();
    const rows = this.placeholders.flatMap((placeholder) => this.rowsFor(placeholder));
    const heading = el('div', { class: 'wot-heading' }, text('placeholders'));
    const hint = el('div', { class: 'wot-below wot-hint' }, t('credentials.lockHint'));
    fill(byId('wot-placeholders'), ...(rows.length > 0 ? [heading, ...rows, hint, this.secrets.note] : []));
  }

  private rowsFor(placeholder: PlaceholderView): Child[] {
    const { name, type, secret, description, optional, default: fallback } = placeholder;
    const isInTheOpen = this.valueOf(name) !== undefined;
    const isLocked = type === 'string' && (this.locked.get(name) ?? (secret && !isInTheOpen));
    this.locked.set(name, isLocked);
    const input = isLocked ? this.secrets.input([name]) : this.plainInput(placeholder);
    input.addEventListener('input', this.onChange);
    const lock = type === 'string' && lockButton(name, isLocked, (wanted) => this.move(name, wanted));
    const control = el('div', { class: 'wot-control wot-line' }, input, lock);
    this.controls.set(name, control);
    const ifBlank =
      fallback === undefined ? optional && text('optional') : text('byDefault', { value: asJsonText(fallback) });
    const hints = [description, ifBlank].filter(Boolean).join(' · ');
    return [
      namedRow(placeholderLabel(name), isLocked ? 'key' : 'pencil', control, name),
      el('div', { class: 'wot-below wot-hint' }, hints !== '' && deviceText(hints, 300)),
      secret && isInTheOpen && el('div', { class: 'wot-below' }, note('warning', text('keyInTheOpen'))),
    ];
  }

  /** Takes the value from the flow's fields to the credentials, or back. A stored secret has to be typed again. */
  private move(name: string, isLocked: boolean): void {
    const inputOf = (): HTMLInputElement => this.controls.get(name)?.querySelector('input') as HTMLInputElement;
    const { value } = inputOf();
    if (value !== '') enter(inputOf(), '');
    this.locked.set(name, isLocked);
    this.draw();
    inputOf().value = '';
    if (value !== '' && value !== STORED) enter(inputOf(), value);
    this.controls.get(name)?.querySelector('button')?.focus();
  }

  private plainInput({ name, type }: PlaceholderView): HTMLElement {
    const schema = { type: TYPED.find((typed) => typed === type) ?? 'any' };
    const field = optionalField(schema, this.valueOf(name), deviceLabel(placeholderLabel(name)));
    field.element.addEventListener('input', () => this.set(name, field.value()));
    field.element.addEventListener('change', ({ target }) => {
      const input = target as HTMLInputElement;
      if (hasPassword(input.value) && moveLogin(input, 'node-config-input')) enter(input, input.value);
    });
    return el('div', { class: 'wot-form' }, field.element);
  }

  private valueOf(name: string): unknown {
    return getMember(parseObject(this.values.value), name);
  }

  private set(name: string, value: unknown): void {
    const values = parseObject(this.values.value) ?? {};
    if (getMember(values, name) === value) return;
    setMember(values, name, value);
    this.values.value = JSON.stringify(values).replace(/^\{\}$/, '');
  }
}
