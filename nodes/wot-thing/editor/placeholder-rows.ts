// Asks for the values of a Thing Model's placeholders.
import { getMember, setMember } from '../../../src/support/json';
import type { Placeholder, SchemaView } from '../../admin/view-model';
import { configInput } from '../../editor/credentials';
import { byId, deviceLabel, deviceText, el, fill } from '../../editor/dom';
import { asJsonText, parseObject } from '../../editor/fields';
import { optionalField } from '../../editor/schema-form/schema-form';
import { text } from './fields';
import { namedRow, SecretGroup } from './secret-group';

const TYPED: readonly SchemaView['type'][] = ['string', 'number', 'integer', 'boolean'];

export class PlaceholderRows {
  private readonly values = configInput('placeholders');
  private readonly secrets = new SecretGroup('placeholderSecrets');
  private shown = '[]';

  constructor(private readonly onChange: () => void) {}

  show(placeholders: Placeholder[] = []): void {
    if (this.shown === JSON.stringify(placeholders)) return;
    this.shown = JSON.stringify(placeholders);
    this.secrets.reset();
    const rows = placeholders.flatMap((placeholder) => this.rowsFor(placeholder));
    const heading = rows.length > 0 && el('div', { class: 'wot-heading' }, text('placeholders'));
    fill(byId('wot-placeholders'), heading, ...rows, rows.length > 0 && this.secrets.note);
  }

  private rowsFor(placeholder: Placeholder): HTMLElement[] {
    const { name, secret, description, optional, default: fallback } = placeholder;
    const control = secret ? this.secretInput(name) : this.plainInput(placeholder);
    control.addEventListener('input', this.onChange);
    const ifBlank =
      fallback === undefined ? optional && text('optional') : text('byDefault', { value: asJsonText(fallback) });
    const hints = [description, ifBlank, secret && text('secretPlaceholder')].filter(Boolean).join(' · ');
    const hint = el('div', { class: 'wot-below wot-hint' }, hints !== '' && deviceText(hints, 300));
    return [namedRow(name, secret ? 'key' : 'pencil', control), hint];
  }

  private secretInput(name: string): HTMLElement {
    const input = this.secrets.input([name]);
    // A hand-written flow may have the key in the open. It leaves the flow file when it is typed here.
    input.addEventListener('input', () => this.set(name, undefined));
    return input;
  }

  private plainInput({ name, type }: Placeholder): HTMLElement {
    const schema = { type: TYPED.find((typed) => typed === type) ?? 'any' };
    const field = optionalField(schema, getMember(parseObject(this.values.value), name), deviceLabel(name));
    field.element.addEventListener('input', () => this.set(name, field.value()));
    return el('div', { class: 'wot-control wot-form' }, field.element);
  }

  private set(name: string, value: unknown): void {
    const values = parseObject(this.values.value) ?? {};
    if (getMember(values, name) === value) return;
    setMember(values, name, value);
    this.values.value = JSON.stringify(values).replace(/^\{\}$/, '');
  }
}
