import { byId } from '../editor/dom';
import { jsonObject, wholeNumber } from '../editor/fields';
import { messagesOf } from '../editor/messages';
import { defaultTimeout } from '../hosting/defaults';
import { defineHosted } from '../hosting/editor/define-hosted';
import { schemaPicker } from '../hosting/editor/schema-picker';

interface ActionFields {
  input: string;
  output: string;
  synchronous: boolean;
  timeout: string;
}

const text = messagesOf('wot-host-action');

defineHosted<ActionFields>('wot-host-action', {
  inputs: 0,
  outputs: 2,
  outputLabels: (index) => text(index === 0 ? 'invoked' : 'cancelled'),
  defaults: {
    input: { value: '', validate: jsonObject(text('input')) },
    output: { value: '', validate: jsonObject(text('output')) },
    synchronous: { value: true },
    timeout: { value: '', validate: wholeNumber(text('timeout'), 1) },
  },
  open(node) {
    for (const field of ['input', 'output'] as const) {
      schemaPicker({ field, value: node[field], label: text(field), blank: text('none') });
    }
    // The editor would save a list's value as text, so this one is not among its inputs.
    const kind = byId<HTMLSelectElement>('wot-synchronous');
    const opened = (kind.value = String(String(node.synchronous) !== 'false'));
    const showTimeout = (): void => {
      byId<HTMLInputElement>('node-input-timeout').placeholder = String(defaultTimeout(kind.value === 'true'));
    };
    kind.addEventListener('change', showTimeout);
    showTimeout();
    return {
      save() {
        if (kind.value !== opened) node.synchronous = kind.value === 'true';
      },
    };
  },
});
