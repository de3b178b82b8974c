import { defineNode, type NodeOptions } from '../../editor/define-node';
import { byId, deviceLabel } from '../../editor/dom';
import { messagesOf, t } from '../../editor/messages';

interface HostedFields {
  host: string;
  affordance: string;
  title: string;
  description: string;
  semanticType: string;
}

/** Sets the nodes that publish a Thing apart from those that use one. */
export const HOSTING_COLOUR = '#b3d4a5';

/** Registers a node that stands for one affordance of a hosted Thing, with the fields and rows that all three have. */
export function defineHosted<Fields>(type: string, options: NodeOptions<Fields>): void {
  const text = messagesOf(type);
  const defaults: NodeOptions<HostedFields>['defaults'] = {
    host: { value: '', type: 'wot-host', required: true, label: t('hosting.host') },
    affordance: { value: '', required: true, label: t('hosting.key') },
    title: { value: '' },
    description: { value: '' },
    semanticType: { value: '' },
  };
  defineNode<HostedFields & Fields>(type, {
    ...options,
    icon: 'wot-host.svg',
    color: HOSTING_COLOUR,
    paletteLabel: text('label'),
    defaults: { ...defaults, ...options.defaults } as NodeOptions<HostedFields & Fields>['defaults'],
    label() {
      return this.name || (this.affordance ? text('named', { key: deviceLabel(this.affordance) }) : text('label'));
    },
    open(node) {
      byId<HTMLInputElement>('node-input-affordance').placeholder = text('keyExample');
      byId<HTMLInputElement>('node-input-semanticType').placeholder = text('capabilityExample');
      byId<HTMLDetailsElement>('wot-hosted-description').open = !!(node.title || node.description || node.semanticType);
      return options.open?.(node);
    },
  });
}
