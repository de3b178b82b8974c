// Chooses a dashboard widget by schema and capability. No widget passes its input on, so none can feed a write with
// what the device has just reported.
import type { AffordanceView, MemberView, SchemaView } from '../../admin/view-model';
import { t } from '../messages';
import { isEnvironmentReference, plainField } from './parts';
import { unitSymbol } from './units';

export interface Widget {
  type: string;
  fields: Record<string, unknown>;
  /** A JSONata expression that converts a device's value for the widget. */
  before?: string;
  /** A JSONata expression that converts its output for the device. */
  after?: string;
}

const ICONS = new Map([
  ['BrightnessProperty', 'brightness-6'],
  ['ColorTemperatureProperty', 'thermometer-lines'],
  ['TargetTemperatureProperty', 'thermostat'],
]);
const TEMPERATURE_RANGES = new Map([
  ['°C', [-10, 40]],
  ['°F', [10, 110]],
]);
/** A slider with more positions than this cannot be set exactly. */
const MOST_STEPS = 1000;
/** Labels and the text widget's value are shown as HTML. */
const ESCAPED = '~> $replace("&", "&amp;") ~> $replace("<", "&lt;")';
export const AS_TEXT = '($exists(wot.label) ? wot.label : "" & payload)';

function html(text: string): string {
  return text.replace(/[&<>"'{}$]/g, (character) => `&#${character.charCodeAt(0)};`);
}

function capabilitiesOf({ types }: AffordanceView): string[] {
  return types.map((type) => type.replace(/.*[:/#]/s, ''));
}

function withUnit(label: string, schema: SchemaView | undefined): string {
  const unit = schema?.choices ? undefined : unitSymbol(schema);
  return unit ? `${label} (${plainField(unit, 20)})` : label;
}

function rangeOf(schema: SchemaView, capabilities: string[]): { min: number; max: number } | undefined {
  if (schema.type !== 'number' && schema.type !== 'integer') return undefined;
  const unit = unitSymbol(schema) ?? '';
  const usual =
    unit === '%' ? [0, 100] : capabilities.includes('TemperatureProperty') ? TEMPERATURE_RANGES.get(unit) : [];
  const [min, max] = [schema.minimum ?? usual?.[0], schema.maximum ?? usual?.[1]];
  return min !== undefined && max !== undefined && min < max ? { min, max } : undefined;
}

/** Undefined where a choice is something that a dropdown cannot hold. */
function optionsOf({ choices }: SchemaView): { label: string; value: unknown; type: string }[] | undefined {
  if (!choices || choices.some(({ value }) => typeof value === 'object' || isEnvironmentReference(value)))
    return undefined;
  const typeOf = (value: unknown): string =>
    typeof value === 'number' ? 'num' : typeof value === 'boolean' ? 'bool' : 'str';
  return choices.map(({ label, value }) => ({ label: plainField(label, 80), value, type: typeOf(value) }));
}

export function textWidget(label: string, schema: SchemaView | undefined, expression = AS_TEXT): Widget {
  const fields = { label: html(withUnit(label, schema)), wrapText: true };
  return { type: 'ui-text', fields, before: `${expression} ${ESCAPED}` };
}

/** For a property that cannot be written. */
export function displayWidget(affordance: AffordanceView, label: string): Widget {
  const { schema } = affordance;
  const range = schema && rangeOf(schema, capabilitiesOf(affordance));
  if (!range) return textWidget(label, schema);
  const look = { gstyle: 'rounded', width: 6, segments: [{ from: String(range.min), color: '#0d74ce' }] };
  return {
    type: 'ui-gauge',
    fields: { title: label, units: plainField(unitSymbol(schema) ?? '', 20), ...range, ...look },
  };
}

function sliderFields(schema: SchemaView, capabilities: string[]): Record<string, unknown> | undefined {
  const range = rangeOf(schema, capabilities);
  if (!range) return undefined;
  const span = range.max - range.min;
  const step = schema.step ?? (schema.type === 'integer' ? 1 : Number(`1e${Math.floor(Math.log10(span / 100))}`));
  const iconPrepend = capabilities.map((name) => ICONS.get(name)).find(Boolean) ?? '';
  // The slider sends only when it is released, so that dragging causes no writes.
  return span / step <= MOST_STEPS
    ? { ...range, step, outs: 'end', showTicks: 'false', showTextField: true, iconPrepend }
    : undefined;
}

/** For a property that can be written. Text from an input is converted by the write node. */
export function controlWidget(affordance: AffordanceView, label: string): Widget {
  const { schema = { type: 'any' }, verbs } = affordance;
  const common = { label: html(withUnit(label, schema)), passthru: false };
  // Decoupled, a switch shows what the device reports and not where it was clicked.
  if (schema.type === 'boolean')
    return { type: 'ui-switch', fields: { ...common, decouple: verbs.includes('observe') } };
  const options = optionsOf(schema);
  if (options) return { type: 'ui-dropdown', fields: { ...common, options, typeIsComboBox: false } };
  const slider = sliderFields(schema, capabilitiesOf(affordance));
  if (slider) return { type: 'ui-slider', fields: { ...common, ...slider } };
  const input = { ...common, sendOnBlur: false };
  if (schema.type === 'colour')
    return { type: 'ui-text-input', fields: { ...input, mode: 'color', sendOnDelay: true } };
  if (schema.type === 'number' || schema.type === 'integer')
    return { type: 'ui-text-input', fields: { ...input, mode: 'number' } };
  const isJson = ['object', 'array', 'any'].includes(schema.type);
  return { type: 'ui-text-input', fields: input, before: isJson ? '$string(payload)' : undefined };
}

function formFields(members: MemberView[]): Record<string, unknown> {
  const options = members.map(({ name: key, required, schema }) => {
    const plain = { boolean: 'switch', number: 'number', integer: 'number' }[schema.type as string] ?? 'text';
    const type = optionsOf(schema) ? 'dropdown' : plain;
    return {
      key,
      label: withUnit(plainField(schema.title ?? key), schema),
      type,
      required: required && type !== 'switch',
      rows: null,
    };
  });
  const dropdownOptions = members.flatMap(({ name, schema }) =>
    (optionsOf(schema) ?? []).map(({ label, value }) => ({ dropdown: name, label, value })),
  );
  const formValue = Object.fromEntries(options.map(({ key, type }) => [key, type === 'switch' ? false : '']));
  return { options, dropdownOptions, formValue, submit: t('generators.run'), cancel: '', resetOnSubmit: false };
}

/** A button, or a form for the input, whose blank fields are left out. */
export function actionWidget({ schema }: AffordanceView, label: string): Widget {
  if (!schema) return { type: 'ui-button', fields: { label: html(label) } };
  const { members } = schema;
  if (members?.every(({ name }) => name !== '' && !isEnvironmentReference(name))) {
    const after = '$merge([{}, $sift(payload, function($value) { $value != "" and $value != null })])';
    return { type: 'ui-form', fields: { label, ...formFields(members) }, after };
  }
  const value = { name: 'value', required: true, schema: { title: t('generators.value'), ...schema } };
  return { type: 'ui-form', fields: { label, ...formFields([value]) }, after: 'payload.value' };
}
