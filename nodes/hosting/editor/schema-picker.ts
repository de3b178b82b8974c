// Rows that write a JSON Schema for someone who has never seen one, beside the JSON itself.
import type { JsonObject } from '../../../src/support/json';
import { button, byId, type Child, el, fill, icon, note } from '../../editor/dom';
import { asJsonText, parseObject, usesEnvironment } from '../../editor/fields';
import { t } from '../../editor/messages';
import { kindOf, KINDS, numberIn, withChoices, withKind } from './schema-choices';

export interface PickerOptions {
  /** The node's field. The rows go into the template's `wot-schema-<field>`. */
  readonly field: string;
  readonly value: unknown;
  readonly label: string;
  /** What a blank schema stands for. */
  readonly blank: string;
  readonly offersReadOnly?: boolean;
}

const UNITS = ['°C', '°F', '%', 'W', 'kW', 'Wh', 'kWh', 'V', 'A', 'Hz', 'lx', 'hPa', 'ppm', 's', 'm', 'L'];

function row(iconName: string, label: string, input: HTMLElement, ...control: Child[]): HTMLElement {
  const caption = el('label', { for: input.id }, icon(iconName), ` ${label}`);
  return el('div', { class: 'form-row' }, caption, ' ', ...(control.length > 0 ? control : [input]));
}

function asShown(value: unknown): string {
  return typeof value === 'string' ? value : (JSON.stringify(value) ?? '');
}

export function schemaPicker({ field, value, label, blank, offersReadOnly }: PickerOptions): void {
  const text = (key: string): string => t(`hosting.schema.${key}`, { label });
  const input = (name: string, attributes = {}): HTMLInputElement =>
    el('input', { type: 'text', id: `wot-${field}-${name}`, ...attributes });
  const bound = (name: string): HTMLInputElement =>
    input(name, { class: 'wot-short', inputmode: 'decimal', placeholder: text(name), 'aria-label': text(name) });

  const kinds = KINDS.map((kind) => el('option', { value: kind }, kind === 'any' ? blank : text(`types.${kind}`)));
  const kind = el('select', { id: `wot-${field}-kind` }, ...kinds);
  const unit = input('unit', { class: 'wot-short', list: `wot-${field}-units` });
  const units = el('datalist', { id: `wot-${field}-units` }, ...UNITS.map((value) => el('option', { value })));
  const [minimum, maximum] = [bound('minimum'), bound('maximum')];
  const choices = input('choices', { placeholder: text('choicesExample') });
  const readOnly = input('readOnly', { type: 'checkbox' });
  const json = el('textarea', { id: `node-input-${field}`, class: 'wot-code', rows: 2, 'aria-label': text('jsonOf') });
  const fault = el('div', { class: 'wot-below' });
  const numberRows = [
    row('balance-scale', text('unit'), unit, unit, units),
    row('arrows-h', text('range'), minimum, minimum, ` ${text('to')} `, maximum),
  ];
  const choiceRow = row('list', text('choices'), choices);

  const showRows = (): void => {
    for (const numberRow of numberRows) numberRow.hidden = kind.value !== 'number' && kind.value !== 'integer';
    choiceRow.hidden = kind.value !== 'choice';
  };
  const showSchema = (): void => {
    const schema = parseObject(json.value);
    // The picker would overwrite JSON that it cannot read.
    for (const control of [kind, unit, minimum, maximum, choices, readOnly]) control.disabled = !schema;
    fill(fault, !schema && !usesEnvironment(json.value) && note('error', text('invalid')));
    if (schema) {
      kind.value = kindOf(schema);
      [unit.value, minimum.value, maximum.value] = [
        asShown(schema.unit),
        asShown(schema.minimum),
        asShown(schema.maximum),
      ];
      choices.value = Array.isArray(schema.enum) ? schema.enum.map(asShown).join(', ') : '';
      readOnly.checked = schema.readOnly === true;
    }
    showRows();
  };
  const onPick = (control: HTMLElement, change: (schema: JsonObject) => JsonObject): void =>
    control.addEventListener('input', () => {
      const written = JSON.stringify(change(parseObject(json.value) ?? {}));
      json.value = written === '{}' ? '' : written;
      if (control === kind) showSchema();
    });
  onPick(kind, (schema) => withKind(schema, kind.value));
  onPick(unit, (schema) => ({ ...schema, unit: unit.value.trim() || undefined }));
  onPick(minimum, (schema) => ({ ...schema, minimum: numberIn(minimum.value) }));
  onPick(maximum, (schema) => ({ ...schema, maximum: numberIn(maximum.value) }));
  onPick(choices, (schema) => withChoices(schema, choices.value));
  onPick(readOnly, (schema) => ({ ...schema, readOnly: readOnly.checked || undefined }));
  json.addEventListener('input', showSchema);

  const setJson = (edited: string): void => {
    json.value = edited;
    showSchema();
  };
  const openEditor = (): void => RED.editor.editJSON({ value: json.value || '{}', complete: setJson });
  const expand = button({ title: text('expand'), 'aria-label': text('expand') }, openEditor, icon('ellipsis-h'));
  fill(
    byId(`wot-schema-${field}`),
    row('shield', label, kind),
    ...numberRows,
    choiceRow,
    offersReadOnly && el('div', { class: 'form-row' }, el('label', { class: 'wot-check' }, readOnly, text('readOnly'))),
    row(
      'code',
      text('json'),
      json,
      el('div', { class: 'wot-control' }, el('div', { class: 'wot-schema-json' }, json, expand)),
    ),
    fault,
  );
  setJson(asJsonText(value));
}
