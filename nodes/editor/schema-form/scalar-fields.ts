import type { ChoiceView } from '../../admin/view-model';
import { rangeOf } from '../affordance-facts';
import { deviceLabel, el } from '../dom';
import { parseJson } from '../fields';
import { t } from '../messages';
import type { FormField, FieldOptions } from './field';

function row(...children: (HTMLElement | false)[]): HTMLElement {
  return el('div', { class: 'wot-field' }, ...children);
}

function hint(text: string): HTMLElement | false {
  return text !== '' && el('span', { class: 'wot-hint' }, text);
}

export function choiceField({ schema, value, label, required }: FieldOptions): FormField {
  const choices: ChoiceView[] = [...(schema.choices ?? [])];
  const isValue = (choice: ChoiceView): boolean => JSON.stringify(choice.value) === JSON.stringify(value);
  if (value !== undefined && !choices.some(isValue)) choices.push({ value, label: JSON.stringify(value) });
  const select = el('select', { 'aria-label': label }, !required && el('option', { value: '' }, t('form.unset')));
  for (const [index, choice] of choices.entries()) {
    select.append(el('option', { value: index, selected: isValue(choice) }, deviceLabel(choice.label, 80)));
  }
  return {
    element: row(select),
    value: () => (select.value === '' ? undefined : choices[Number(select.value)]?.value),
  };
}

export function booleanField(options: FieldOptions): FormField {
  // A switch has no third position for "left out".
  if (!options.required) {
    const choices = [true, false].map((value) => ({ value, label: String(value) }));
    return choiceField({ ...options, schema: { type: 'choice', choices } });
  }
  const attributes = { type: 'checkbox', role: 'switch', class: 'wot-switch', 'aria-label': options.label };
  const input = el('input', { ...attributes, checked: options.value === true });
  const state = el('span', { class: 'wot-hint' }, String(input.checked));
  input.addEventListener('input', () => (state.textContent = String(input.checked)));
  return { element: row(input, state), value: () => input.checked };
}

export function numberField({ schema, value, label, required }: FieldOptions): FormField {
  const { minimum: min, maximum: max } = schema;
  // The browser counts steps from the minimum, and JSON Schema from zero.
  const aligned = schema.step !== undefined && Number.isInteger((min ?? 0) / schema.step) ? schema.step : undefined;
  const bounds = { min, max, step: aligned ?? (schema.type === 'integer' ? 1 : 'any') };
  const input = el('input', { type: 'number', ...bounds, required, 'aria-label': label });
  input.value = value === undefined ? '' : String(Number(value));
  let slider: HTMLInputElement | false = false;
  if (min !== undefined && max !== undefined && max > min) {
    const step = bounds.step === 'any' ? 10 ** Math.floor(Math.log10((max - min) / 100)) : bounds.step;
    const range = el('input', { type: 'range', min, max, step, tabindex: -1, 'aria-hidden': 'true' });
    range.value = input.value || String(min);
    range.addEventListener('input', () => (input.value = range.value));
    input.addEventListener('input', () => (range.value = input.value || String(min)));
    slider = range;
  }
  return {
    element: row(input, slider, hint(rangeOf(schema))),
    value: () => (input.value === '' ? undefined : input.valueAsNumber),
  };
}

export function stringField({ schema, value, label, required }: FieldOptions): FormField {
  const lengths = { minlength: schema.minimum, maxlength: schema.maximum, required: required && !!schema.minimum };
  const input = el('input', { type: 'text', dir: 'auto', ...lengths, 'aria-label': label });
  input.value = typeof value === 'string' ? value : (JSON.stringify(value) ?? '');
  return {
    element: row(input, hint(rangeOf(schema))),
    value: () => (input.value === '' && !required ? undefined : input.value),
  };
}

export function colourField({ value, label, required }: FieldOptions): FormField {
  const text = el('input', { type: 'text', required, pattern: '#[0-9a-fA-F]{6}', placeholder: '#rrggbb' });
  text.setAttribute('aria-label', label);
  text.value = typeof value === 'string' ? value : required ? '#ffffff' : '';
  const picker = el('input', { type: 'color', 'aria-label': t('form.pickColour') });
  const showInPicker = (): void => void (text.value && text.validity.valid && (picker.value = text.value));
  showInPicker();
  text.addEventListener('input', showInPicker);
  picker.addEventListener('input', () => (text.value = picker.value));
  return { element: row(picker, text), value: () => text.value || undefined };
}

export function jsonField({ value, label, required }: FieldOptions): FormField {
  const input = el('input', { type: 'text', class: 'wot-code', required, placeholder: 'JSON', 'aria-label': label });
  input.value = JSON.stringify(value) ?? '';
  input.addEventListener('input', () => {
    input.setCustomValidity(input.value === '' || parseJson(input.value) !== undefined ? '' : t('form.notJson'));
  });
  return { element: row(input), value: () => parseJson(input.value) };
}
