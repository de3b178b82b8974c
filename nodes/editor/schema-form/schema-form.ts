import type { SchemaView } from '../../admin/view-model';
import { el } from '../dom';
import type { FormField, FieldOptions, MakeField } from './field';
import { arrayField, objectField } from './nested-fields';
import { booleanField, choiceField, colourField, jsonField, numberField, stringField } from './scalar-fields';

const FIELDS: Record<SchemaView['type'], (options: FieldOptions, makeField: MakeField) => FormField> = {
  boolean: booleanField,
  number: numberField,
  integer: numberField,
  string: stringField,
  colour: colourField,
  choice: choiceField,
  object: objectField,
  array: arrayField,
  any: jsonField,
};

function makeField(options: FieldOptions): FormField {
  const { schema, required } = options;
  const isNumber = schema.type === 'number' || schema.type === 'integer';
  const start =
    schema.default ?? (isNumber ? Math.min(Math.max(0, schema.minimum ?? 0), schema.maximum ?? Infinity) : undefined);
  const value = options.value === undefined && required ? start : options.value;
  return FIELDS[schema.type]({ ...options, value }, makeField);
}

export interface SchemaForm extends FormField {
  /** What is wrong with the first control that has a mistake. */
  problem(): string | undefined;
}

/** A form for one value of a schema. Without a `value` it starts from the schema's defaults. */
export function schemaForm(
  schema: SchemaView,
  { value, label, onChange }: { value?: unknown; label: string; onChange?: () => void },
): SchemaForm {
  const field = makeField({ schema, value, label, required: true });
  const problemLine = el('div', { class: 'wot-complaint', 'aria-live': 'polite' });
  const element = el('div', { class: 'wot-form' }, field.element, problemLine);
  const problem = (): string | undefined => element.querySelector<HTMLInputElement>(':invalid')?.validationMessage;
  const showProblem = (): void => {
    for (const input of element.querySelectorAll('input')) input.classList.toggle('input-error', !input.validity.valid);
    problemLine.textContent = problem() ?? '';
  };
  element.addEventListener('input', () => {
    showProblem();
    onChange?.();
  });
  if (value !== undefined) showProblem();
  return { element, value: () => field.value(), problem };
}

/** The bare controls for a value that may stay blank. They belong inside a `.wot-form`. */
export function optionalField(schema: SchemaView, value: unknown, label: string): FormField {
  return makeField({ schema, value, label, required: false });
}
