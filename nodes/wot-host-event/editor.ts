import { jsonObject } from '../editor/fields';
import { messagesOf, t } from '../editor/messages';
import { defineHosted } from '../hosting/editor/define-hosted';
import { schemaPicker } from '../hosting/editor/schema-picker';

const text = messagesOf('wot-host-event');

defineHosted<{ schema: string }>('wot-host-event', {
  inputs: 1,
  outputs: 0,
  align: 'right',
  defaults: { schema: { value: '', validate: jsonObject(t('hosting.schema.json')) } },
  open: (node) => schemaPicker({ field: 'schema', value: node.schema, label: text('data'), blank: text('none') }),
});
