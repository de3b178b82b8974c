import { guardAddress } from '../editor/address-row';
import {
  brokerDefaults,
  type BrokerFields,
  chosenIn,
  followBrokerNode,
  hasBrokerNode,
  showRow,
} from '../editor/broker-rows';
import { defineNode } from '../editor/define-node';
import { byId, deviceLabel } from '../editor/dom';
import { brokerAddress, isBlank, wholeNumber } from '../editor/fields';
import { messagesOf, t } from '../editor/messages';
import { HOSTING_COLOUR } from '../hosting/editor/define-hosted';

interface HomeAssistantFields extends BrokerFields {
  thing: string;
  entities: string;
  broker: string;
  prefix: string;
  poll: string;
  tls: string;
}

const text = messagesOf('wot-homeassistant');

const input = (name: string): HTMLInputElement => byId(`node-input-${name}`);

function showRows(): void {
  for (const name of ['broker', 'username', 'password', 'tls'])
    showRow(input(name), chosenIn(input('brokerNode')) === '');
}

defineNode<HomeAssistantFields>('wot-homeassistant', {
  icon: 'wot-home.svg',
  color: HOSTING_COLOUR,
  paletteLabel: text('label'),
  inputs: 0,
  outputs: 0,
  defaults: {
    thing: { value: '', type: 'wot-thing', required: true, label: t('interaction.thing') },
    entities: { value: 'native' },
    broker: {
      value: '',
      validate(broker, options) {
        return (
          hasBrokerNode(this) || (isBlank(broker) ? text('missing') : brokerAddress(text('brokerUrl'))(broker, options))
        );
      },
    },
    ...brokerDefaults,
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
  open(node) {
    const { prefix, poll, tls, mqttClientId } = node;
    byId<HTMLDetailsElement>('wot-advanced').open =
      !!(poll || tls || mqttClientId) || !['', 'homeassistant'].includes(prefix ?? '');
    // The default is for new nodes.
    if (isBlank(node.entities)) input('entities').value = 'plain';
    showRows();
    return [guardAddress(input('broker')), followBrokerNode(node, input('brokerNode'), showRows)];
  },
});
