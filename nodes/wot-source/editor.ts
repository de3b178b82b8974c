import { guardAddress } from '../editor/address-row';
import {
  brokerDefaults,
  type BrokerFields,
  chosenIn,
  followBrokerNode,
  hasBrokerNode,
  proxyDefault,
  showRow,
  showWhere,
} from '../editor/broker-rows';
import { certificatesButton } from '../editor/certificates/buttons';
import { configInput, showCredentials } from '../editor/credentials';
import { defineNode } from '../editor/define-node';
import { byId, deviceLabel, deviceText, fill } from '../editor/dom';
import { addressLabel, byNode, isBlank } from '../editor/fields';
import { mustBeRegistered, offerRegistered, sourceKind } from '../editor/integrations';
import { areOffered } from '../editor/kind-options';
import { messagesOf, t } from '../editor/messages';
import { tryOnceAdded } from '../editor/sidebar/source-trials';
import { credentialFields } from '../runtime/credential-fields';
import { DeviceRows } from './editor/device-rows';
import { OptionRows } from './editor/option-rows';

interface SourceFields extends BrokerFields {
  kind: string;
  url: string;
  device: string;
  options?: unknown;
  trustMoves: boolean;
  tls: string;
  proxy: string;
  trace: boolean;
}

const text = messagesOf('wot-source');

/** For a kind that is not registered, or not loaded yet, the rows that have a value stay visible. */
function showKind(): void {
  const kind = sourceKind(configInput('kind').value);
  const [isOnBroker, isPath] = [kind?.address === 'broker', kind?.address === 'path'];
  const isTopic = isOnBroker && chosenIn(configInput('brokerNode')) !== '';
  const { hint = '', example = '' } = (isTopic ? kind?.topic : kind) ?? {};
  byId('wot-source-url-label').textContent = text(isPath ? 'folder' : isTopic ? 'topic' : 'url');
  fill(byId('wot-source-hint'), deviceText(hint, 300));
  configInput('url').placeholder = deviceLabel(example, 100);
  fill(byId('wot-source-certificates'), kind?.hasCertificate && certificatesButton());
  showCredentials(kind?.credentials ?? []);
  const brokerInputs = Object.keys(brokerDefaults).map(configInput);
  if (kind) for (const input of brokerInputs) showRow(input, isOnBroker);
  else showWhere(false, ...brokerInputs);
  if (isOnBroker) showRow(configInput('proxy'), false);
  else showWhere(kind?.usesProxy === true, configInput('proxy'));
  byId('wot-security').hidden = isPath || isTopic;
  byId('wot-advanced').hidden = isPath;
}

/** An `@` in a path is no login. */
function mayHoldLogin(): boolean {
  const kind = sourceKind(configInput('kind').value);
  return kind ? kind.address !== 'path' : configInput('url').value.includes('://');
}

defineNode<SourceFields>('wot-source', {
  category: 'config',
  // A source does its work with no node that refers to it.
  hasUsers: false,
  paletteLabel: text('label'),
  defaults: {
    kind: { value: 'directory', required: true, label: text('kind'), validate: mustBeRegistered('sourceKinds') },
    url: {
      value: '',
      validate(url, _) {
        return !isBlank(url) || hasBrokerNode(this) || text('missing');
      },
    },
    device: { value: '' },
    options: {
      value: undefined,
      validate: byNode(({ kind, options }) => (areOffered(sourceKind(kind), options) ? undefined : text('badOption'))),
    },
    trustMoves: { value: false },
    tls: { value: '', type: 'tls-config', required: false, label: t('credentials.tls') },
    proxy: proxyDefault,
    ...brokerDefaults,
    trace: { value: false },
  },
  credentials: credentialFields,
  label() {
    return this.name || deviceLabel(addressLabel(this.url ?? ''), 60) || text('label');
  },
  open(node) {
    const device = new DeviceRows();
    const options = new OptionRows(node);
    $(configInput('kind')).on('change', () => {
      showKind();
      device.show();
      options.show();
    });
    const isSecured = Object.keys(credentialFields).some((name) => configInput(name).value !== '');
    byId<HTMLDetailsElement>('wot-security').open = isSecured || !!node.tls;
    byId<HTMLDetailsElement>('wot-advanced').open = !!(
      node.proxy ||
      node.mqttClientId ||
      node.mqttKeepSession ||
      node.trustMoves ||
      node.trace
    );
    const address = guardAddress(configInput('url'), {
      applies: mayHoldLogin,
      onMove() {
        showKind();
        byId<HTMLDetailsElement>('wot-security').open = true;
      },
    });
    const kinds = offerRegistered('sourceKinds', byId('node-config-input-kind'));
    return [
      address,
      device,
      options,
      kinds,
      tryOnceAdded(node),
      followBrokerNode(node, configInput('brokerNode'), showKind),
    ];
  },
});
