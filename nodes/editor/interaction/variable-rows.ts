import type { MemberView } from '../../admin/view-model';
import type { Dialog } from '../define-node';
import { byId, el, fill } from '../dom';
import { asJsonText, parseObject } from '../fields';
import { t } from '../messages';
import { schemaForm } from '../schema-form/schema-form';
import { chosen, takesMessages, type NodeTarget, type TargetFields } from './target';
import type { TargetRows } from './target-rows';

function variablesOf(target: NodeTarget): MemberView[] {
  const ofThing = target.type === 'name' || target.type === 'semantic' ? [] : (target.view?.uriVariables ?? []);
  const all = [...ofThing, ...chosen(target).flatMap(({ uriVariables }) => uriVariables)];
  return [...new Map(all.map((variable) => [variable.name, variable])).values()];
}

/** A field for each URI variable, or JSON where the variables are not known or the node holds others too. */
export function variableRows(node: Editor.Node<TargetFields>, { target, changed }: TargetRows): Dialog {
  const saved = asJsonText(node.uriVariables);
  const control = byId('wot-variables-control');
  let text = saved;

  const showJson = (): void => {
    const input = el('input', { type: 'text', id: 'wot-variables-json', style: 'width: 100%', value: text });
    fill(control, input);
    const validate = (value: string): boolean => parseObject(value) !== undefined;
    $(input).typedInput({
      types: [{ value: 'json', label: 'JSON', icon: 'red/images/typedInput/json.svg', validate }],
    });
    const opened = input.value;
    $(input).on('change', () => (text = input.value === opened ? input.defaultValue : input.value));
  };

  const show = (): void => {
    const members = variablesOf(target);
    const value = parseObject(text);
    const names = Object.keys(value ?? {});
    const isKnown = target.view !== undefined && target.type !== 'msg';
    byId('wot-variables').hidden = isKnown && members.length === 0 && value !== undefined && names.length === 0;
    const fitsForm = value && members.length > 0 && names.every((name) => members.some((each) => each.name === name));
    if (!fitsForm) return showJson();
    const onChange = (): void => void (text = JSON.stringify(form.value()).replace(/^\{\}$/, ''));
    const form = schemaForm({ type: 'object', members }, { value, label: t('interaction.variables'), onChange });
    fill(control, form.element);
  };

  byId('wot-variables-hint').hidden = !takesMessages(target.verb);
  changed.add(show);
  show();
  return { save: () => void (text !== saved && (node.uriVariables = text)) };
}
