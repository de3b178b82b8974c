import type { NodeVerb } from '../../admin/view-model';
import { defineNode, type Dialog, type NodeOptions } from '../define-node';
import { byNode, isBlank, jsonObject, messageProperty } from '../fields';
import { messagesOf, t } from '../messages';
import { labelOf, takesMessages, type TargetFields, targetOf, whyInvalid } from './target';
import { TargetRows } from './target-rows';
import { variableRows } from './variable-rows';

interface InteractionOptions<Fields> extends Pick<
  NodeOptions<Fields>,
  'inputs' | 'outputs' | 'outputLabels' | 'defaults'
> {
  /** Prepares the rows that follow the common ones. */
  open?(node: Editor.Node<TargetFields & Fields>, rows: TargetRows): Dialog | Dialog[] | void;
}

export interface OutputFields {
  outputProperty: string;
}

export function outputDefaults(): Editor.Definition<OutputFields>['defaults'] {
  return { outputProperty: { value: 'payload', validate: messageProperty(t('interaction.output')) } };
}

function targetDefaults(verb: NodeVerb): Editor.Definition<Omit<TargetFields, 'standardUnits'>>['defaults'] {
  return {
    thing: { value: '', type: 'wot-thing', required: !takesMessages(verb), label: t('interaction.thing') },
    affordanceType: { value: 'name' },
    affordance: { value: '', validate: byNode((node) => whyInvalid(targetOf(verb, node), !isBlank(node.thing))) },
    uriVariables: { value: '', validate: jsonObject(t('interaction.variables')) },
  };
}

/** Registers `wot-<verb>`, with the fields, label and dialog rows that all interaction nodes have. */
export function defineInteraction<Fields>(verb: NodeVerb, options: InteractionOptions<Fields>): void {
  defineNode<TargetFields & Fields>(`wot-${verb}`, {
    ...options,
    icon: `wot-${verb}.svg`,
    paletteLabel: messagesOf(`wot-${verb}`)('label'),
    defaults: { ...targetDefaults(verb), ...options.defaults } as NodeOptions<TargetFields & Fields>['defaults'],
    label() {
      return this.name || labelOf(verb, this);
    },
    open(node) {
      const output = $('#node-input-outputProperty');
      output.val(output.val() || 'payload').typedInput({ types: ['msg'] });
      const rows = new TargetRows(verb, node);
      return [rows, variableRows(node, rows), options.open?.(node, rows) ?? []].flat();
    },
  });
}
