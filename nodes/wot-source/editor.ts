import { guardAddress } from '../editor/address-row';
import { configInput, showCredentials } from '../editor/credentials';
import { defineNode } from '../editor/define-node';
import { byId, deviceLabel } from '../editor/dom';
import { addressLabel } from '../editor/fields';
import { messagesOf, t } from '../editor/messages';
import { credentialFields } from '../runtime/credential-fields';

interface SourceFields {
  kind: string;
  url: string;
  tls: string;
}

const text = messagesOf('wot-source');

const WEB = ['username', 'password', 'token', 'apiKey', 'clientId', 'clientSecret'];
const LOGIN = ['username', 'password'];
const CREDENTIALS_BY_KIND = new Map([
  ['folder', []],
  ['coap', ['username', 'psk']],
  ['mqtt', LOGIN],
  ['zigbee2mqtt', LOGIN],
]);

function showKind(): void {
  const kind = configInput('kind').value;
  byId('wot-source-url-label').textContent = text(kind === 'folder' ? 'folder' : 'url');
  byId('wot-source-hint').textContent = text(`hints.${kind}`, { defaultValue: '' });
  configInput('url').placeholder = text(`examples.${kind}`, { defaultValue: '' });
  showCredentials(CREDENTIALS_BY_KIND.get(kind) ?? WEB);
  byId('wot-security').hidden = kind === 'folder';
}

defineNode<SourceFields>('wot-source', {
  category: 'config',
  // A source does its work with no node that refers to it.
  hasUsers: false,
  paletteLabel: text('label'),
  defaults: {
    kind: { value: 'directory', required: true, label: text('kind') },
    url: { value: '', required: true, label: text('url') },
    tls: { value: '', type: 'tls-config', required: false, label: t('credentials.tls') },
  },
  credentials: credentialFields,
  label() {
    return this.name || deviceLabel(addressLabel(this.url ?? ''), 60) || text('label');
  },
  open(node) {
    $(configInput('kind')).on('change', showKind);
    const isSecured = Object.keys(credentialFields).some((name) => configInput(name).value !== '');
    byId<HTMLDetailsElement>('wot-security').open = isSecured || !!node.tls;
    return guardAddress(configInput('url'), {
      applies: () => configInput('kind').value !== 'folder',
      onMove() {
        showKind();
        byId<HTMLDetailsElement>('wot-security').open = true;
      },
    });
  },
});
