import { getMember, isObject, type JsonObject, setMember } from '../../../src/support/json';
import { button, deviceLabel, deviceText, el, icon } from '../dom';
import { t } from '../messages';
import type { FormField, FieldOptions, MakeField } from './field';

/** Members that the user leaves alone stay as they were, even those that the schema does not name or allow. */
export function objectField({ schema, value, label, required }: FieldOptions, makeField: MakeField): FormField {
  const element = el('div', { class: 'wot-members', role: 'group', 'aria-label': label });
  const members = (schema.members ?? []).map(({ name, schema, required: needed }) => {
    const title = schema.title ?? name;
    // Within an object that may be left out, every member has to be able to stay blank.
    const options = { schema, value: getMember(value, name), label: deviceLabel(title), required: required && needed };
    const field = makeField(options);
    const tip = [title, schema.description].filter(Boolean).join(': ');
    const caption = el('span', { title: deviceLabel(tip, 300) }, deviceText(title, 60), needed && ' *');
    element.append(el('div', { class: 'wot-member' }, caption, field.element));
    const member = { name, field, edited: getMember(value, name) === undefined };
    field.element.addEventListener('input', () => (member.edited = true));
    return member;
  });
  const read = (): JsonObject | undefined => {
    const result: JsonObject = isObject(value) ? { ...value } : {};
    for (const { name, field } of members.filter(({ edited }) => edited)) {
      const member = field.value();
      if (member === undefined) delete result[name];
      else setMember(result, name, member);
    }
    return required || Object.keys(result).length > 0 ? result : undefined;
  };
  return { element, value: read };
}

/** The rows that a form starts with, however many the schema demands. */
const MOST_BLANK_ITEMS = 16;

export function arrayField({ schema, value, label, required }: FieldOptions, makeField: MakeField): FormField {
  const { items = { type: 'any' }, minimum = 0, maximum = Infinity } = schema;
  const fields = new Set<FormField>();
  const list = el('div');
  const changed = (): void => {
    add.disabled = fields.size >= maximum;
    list.dispatchEvent(new Event('input', { bubbles: true }));
  };
  const addItem = (item: unknown): HTMLElement => {
    const field = makeField({ schema: items, value: item, label, required: true });
    const removeItem = (): void => {
      fields.delete(field);
      row.remove();
      changed();
      add.focus();
    };
    const remove = button({ class: small, 'aria-label': t('form.remove') }, removeItem, icon('remove'));
    const row = el('div', { class: 'wot-item' }, field.element, remove);
    fields.add(field);
    return list.appendChild(row);
  };
  const addBlank = (): void => {
    addItem(undefined).querySelector<HTMLElement>('input, select')?.focus();
    changed();
  };
  const small = 'red-ui-button red-ui-button-small';
  const add = button({ class: small }, addBlank, icon('plus'), ` ${t('form.add')}`);
  const blanks = Array.from({ length: required ? Math.min(minimum, MOST_BLANK_ITEMS) : 0 });
  for (const item of Array.isArray(value) ? value : blanks) addItem(item);
  add.disabled = fields.size >= maximum;
  return {
    element: el('div', { class: 'wot-items', role: 'group', 'aria-label': label }, list, add),
    value: () => (required || fields.size > 0 ? [...fields].map((field) => field.value() ?? null) : undefined),
  };
}
