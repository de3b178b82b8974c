import { defineNode } from '../editor/define-node';
import { messagesOf } from '../editor/messages';
import { HOSTING_COLOUR } from '../hosting/editor/define-hosted';

const label = messagesOf('wot-host-reply')('label');

defineNode<object>('wot-host-reply', {
  icon: 'wot-host.svg',
  color: HOSTING_COLOUR,
  align: 'right',
  paletteLabel: label,
  inputs: 1,
  outputs: 0,
  defaults: {},
  label() {
    return this.name || label;
  },
});
