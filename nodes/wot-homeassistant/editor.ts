import { guardAddress } from '../editor/address-row';
import { defineNode } from '../editor/define-node';
import { byId, deviceLabel } from '../editor/dom';
import { absoluteUrl, wholeNumber } from '../editor/fields';
import { messagesOf, t } from '../editor/messages';
import { HOSTING_COLOUR } from '../hosting/editor/define-hosted';

interface HomeAssistantFields {
  thing: string;
  broker: string;
  prefix: string;
  poll: string;
  tls: string;
}

const text = messagesOf('wot-homeassistant');

defineNode<HomeAssistantFields>('wot-homeassistant', {
  icon: 'wot-home.svg',
  color: HOSTING_COLOUR,
  paletteLabel: text('label'),
  inputs: 0,
  outputs: 0,
  defaults: {
    thing: { value: '', type: 'wot-thing', required: true, label: t('interaction.thing') },
    broker: { value: '', required: true, label: text('broker'), validate: absoluteUrl(text('broker')) },
    prefix: { value: '' },
    poll: { value: '', validate: wholeNumber(t('interaction.poll'), 1) },
    tls: { value: '', type: 'tls-config', required: false, label: t('credentials.tls') },
  },
  credentials: { username: { type: 'text' }, password: { type: 'password' } },
  label() {
    const thing = RED.nodes.node(this.thing ?? '');
    const title = thing && deviceLabel(RED.utils.getNodeLabel(thing));
    return this.name || (title ? t('common.onThing', { thing: title, operation: text('label') }) : text('label'));
  },
  open({ prefix, poll, tls }) {
    byId<HTMLDetailsElement>('wot-advanced').open = !!(poll || tls) || !['', 'homeassistant'].includes(prefix ?? '');
    return guardAddress(byId<HTMLInputElement>('node-input-broker'));
  },
});
