import { brokerDefaults, proxyDefault } from '../editor/broker-rows';
import { viewOf } from '../editor/configured-things';
import { defineNode } from '../editor/define-node';
import { deviceLabel } from '../editor/dom';
import { addressLabel, byNode, isBlank, jsonObject, wholeNumber } from '../editor/fields';
import { mustBeRegistered } from '../editor/integrations';
import { t } from '../editor/messages';
import { credentialFields } from '../runtime/credential-fields';
import { ThingDialog } from './editor/dialog';
import { text, type ThingNodeFields } from './editor/fields';
import { validateBase, whyInvalid } from './editor/validity';

defineNode<ThingNodeFields>('wot-thing', {
  category: 'config',
  paletteLabel: text('label'),
  defaults: {
    td: { value: '', validate: byNode(whyInvalid) },
    url: { value: '' },
    thingId: { value: '' },
    source: { value: '', type: 'wot-source', required: false, label: text('source') },
    base: { value: '', validate: validateBase },
    placeholders: { value: '', validate: jsonObject(text('placeholdersField')) },
    protocol: { value: 'auto', validate: mustBeRegistered('protocols') },
    timeout: { value: 10000, validate: wholeNumber(text('timeout'), 1) },
    concurrency: { value: 4, validate: wholeNumber(text('concurrency'), 1) },
    pause: { value: '', validate: wholeNumber(text('pause'), 0) },
    heartbeat: { value: '', validate: wholeNumber(text('heartbeat'), 0) },
    validation: { value: 'outgoing' },
    lenient: { value: false },
    trustMoves: { value: false },
    trace: { value: false },
    tls: { value: '', type: 'tls-config', required: false, label: t('credentials.tls') },
    proxy: proxyDefault,
    ...brokerDefaults,
  },
  credentials: { ...credentialFields, placeholderSecrets: { type: 'password' } },
  label() {
    const title = viewOf(this)?.title ?? (isBlank(this.url) ? text('label') : addressLabel(String(this.url)));
    return this.name || deviceLabel(title, 60);
  },
  open: (node) => new ThingDialog(node),
});
