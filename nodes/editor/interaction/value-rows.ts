// Where a write or invoke node takes its value from: the message, a typedInput, or a form made from the schema.
import { getMember } from '../../../src/support/json';
import type { SchemaView, NodeVerb } from '../../admin/view-model';
import type { Dialog } from '../define-node';
import { byId, el, fill, note } from '../dom';
import { asJsonText, byNode, isBlank, parseJson, usesEnvironment } from '../fields';
import { t } from '../messages';
import { fits } from '../schema-form/fits';
import { schemaForm } from '../schema-form/schema-form';
import { generalSchema, standardUnitOf } from './standard-units';
import { chosen, keysOf, type NodeTarget, type TargetFields, targetOf } from './target';
import type { TargetRows } from './target-rows';

export interface ValueFields {
  value: string;
  valueType: string;
}

type ValueNode = Editor.Node<TargetFields & ValueFields>;

const TYPED_INPUTS = ['flow', 'global', 'env', 'jsonata', 'json', 'str', 'num', 'bool'];

function schemaOf(target: NodeTarget): SchemaView | undefined {
  const affordances = chosen(target);
  const unit = target.type === 'semantic' && target.standardUnits ? standardUnitOf(keysOf(target)) : undefined;
  if (unit && affordances.length === 0) return generalSchema(unit);
  if (target.type !== 'names' && target.type !== 'all') return affordances[0]?.schema;
  const members = affordances.map(({ name, title, schema = { type: 'any' } }) => {
    return { name, required: target.type === 'names', schema: { ...schema, title } };
  });
  return members.length > 0 ? { type: 'object', members } : undefined;
}

/** The parts of a value, entered for another affordance or TD, that are valid under this schema. */
function whatStillFits(schema: SchemaView, value: unknown): unknown {
  if (!schema.members) return fits(schema, value) ? value : undefined;
  const members = schema.members.map(({ name, schema }) => [name, whatStillFits(schema, getMember(value, name))]);
  return Object.fromEntries(members.filter(([, member]) => member !== undefined));
}

function whyInvalid(verb: NodeVerb, node: ValueNode): string | undefined {
  const text = asJsonText(node.value);
  const type = node.valueType || 'msg';
  if (usesEnvironment(text) || (type === 'msg' && isBlank(text))) return undefined;
  // The editor's own reasons quote the value, and are shown as HTML.
  if (type !== 'form')
    return RED.utils.validateTypedProperty(text, type) === true ? undefined : t('interaction.invalid.typed');
  const schema = schemaOf(targetOf(verb, node));
  const isFitting = schema ? fits(schema, parseJson(text)) : text === '' || parseJson(text) !== undefined;
  return isFitting ? undefined : t('interaction.invalid.value');
}

export function valueDefaults(verb: NodeVerb): Editor.Definition<ValueFields>['defaults'] {
  return {
    value: { value: 'payload', validate: byNode((node) => whyInvalid(verb, node)) },
    valueType: { value: 'msg' },
  };
}

export function valueRows(node: ValueNode, { target, changed }: TargetRows): Dialog {
  const savedType = node.valueType || 'msg';
  const savedText = asJsonText(node.value) || (savedType === 'msg' ? 'payload' : '');
  const formType = { value: 'form', label: t('interaction.form'), hasValue: false };
  const input = $('#wot-value').val(savedType === 'form' ? '' : savedText);
  const shownType = ['msg', 'form', ...TYPED_INPUTS].includes(savedType) ? savedType : 'str';
  input.typedInput({ default: shownType, types: ['msg', formType, ...TYPED_INPUTS] });
  const typed = (): string => `${input.typedInput('type')} ${input.typedInput('value')}`;
  const opened = typed();
  let formText = savedType === 'form' ? savedText : '';
  let shownFor = JSON.stringify(schemaOf(target));

  const show = (): void => {
    const schema = schemaOf(target);
    const isForm = input.typedInput('type') === 'form';
    const takesNoInput = target.type === 'name' && chosen(target).length > 0 && !schema;
    byId('wot-value-rows').hidden = takesNoInput && typed() === 'msg payload';
    const container = byId('wot-value-form');
    if (!isForm || !schema) return fill(container, isForm && el('div', { class: 'wot-hint' }, t('interaction.noForm')));
    const isLeftOver = shownFor !== undefined && shownFor !== JSON.stringify(schema);
    const value = isLeftOver ? whatStillFits(schema, parseJson(formText)) : parseJson(formText);
    shownFor = JSON.stringify(schema);
    const misfit = note('warning', t('interaction.misfit'));
    const onChange = (): void => {
      formText = JSON.stringify(form.value()) ?? '';
      misfit.remove();
    };
    const form = schemaForm(schema, { value, label: t('interaction.value'), onChange });
    fill(container, form.element, !fits(schema, value) && !form.problem() && misfit);
    if (isLeftOver || formText === '') onChange();
  };

  input.on('change', show);
  changed.add(show);
  show();
  return {
    save() {
      const valueType = input.typedInput('type');
      if (typed() === opened && (valueType !== 'form' || formText === savedText)) return;
      Object.assign(node, { valueType, value: valueType === 'form' ? formText : input.typedInput('value') });
    },
  };
}
