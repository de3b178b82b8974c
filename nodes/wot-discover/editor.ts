import { defineNode } from '../editor/define-node';
import { byId, el } from '../editor/dom';
import { isBlank } from '../editor/fields';
import { optInBox } from '../editor/interaction/opt-in-box';
import { messagesOf } from '../editor/messages';

interface DiscoverFields {
  mode: string;
  source: string;
  semanticType: string;
  title: string;
  everyKind: boolean | string;
  inputs: number;
}

const text = messagesOf('wot-discover');

function inputsFor(mode: unknown): number {
  return mode === 'list' ? 1 : 0;
}

/** mDNS and the sources of settings.js have no node. */
function isBuiltIn(source: unknown): boolean {
  return /^(mdns|settings:\d+)$/.test(String(source));
}

function offerBuiltInSources({ source = '' }: Editor.Node<DiscoverFields>): void {
  const select = byId<HTMLSelectElement>('node-input-source');
  const complete = (): void => {
    if (select.querySelector('[value="mdns"]')) return;
    for (const value of new Set(['mdns', source].filter(isBuiltIn))) {
      // The editor disables its edit button for an option with this mark.
      $(select).prepend($(el('option', { value }, value === 'mdns' ? text('mdns') : value)).data('env', true));
    }
    $(select).children('[value="_ADD_"]').text(text('anySource'));
  };
  // The editor fills the list afresh after a source was edited.
  $(select).on('change', complete);
  complete();
  select.value = source || '_ADD_';
}

defineNode<DiscoverFields>('wot-discover', {
  icon: 'wot-discover.svg',
  paletteLabel: text('label'),
  inputs: 0,
  outputs: 1,
  defaults: {
    mode: { value: 'watch' },
    source: {
      value: '',
      type: 'wot-source',
      required: false,
      validate: (source) =>
        isBlank(source) || source === '_ADD_' || isBuiltIn(source) || RED.nodes.node(String(source)) !== undefined,
    },
    semanticType: { value: '' },
    title: { value: '' },
    everyKind: { value: true },
    inputs: { value: 0 },
  },
  label() {
    const filter = this.semanticType || this.title;
    return this.name || text(this.mode === 'list' ? 'labels.list' : 'labels.watch') + (filter ? `: ${filter}` : '');
  },
  open(node) {
    offerBuiltInSources(node);
    optInBox(node, 'everyKind');
    const mode = byId<HTMLSelectElement>('node-input-mode');
    return { save: () => void (node.inputs = inputsFor(mode.value)) };
  },
});

// A hand-written flow gives only the mode.
RED.events.on('nodes:add', (node) => {
  if (node.type === 'wot-discover' && node.inputs !== inputsFor(node.mode)) node.inputs = inputsFor(node.mode);
});
