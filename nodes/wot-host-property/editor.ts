import { jsonObject } from '../editor/fields';
import { messagesOf, t } from '../editor/messages';
import { defineHosted } from '../hosting/editor/define-hosted';
import { schemaPicker } from '../hosting/editor/schema-picker';

defineHosted<{ schema: string }>('wot-host-property', {
  inputs: 1,
  outputs: 1,
  outputLabels: () => messagesOf('wot-host-property')('written'),
  defaults: { schema: { value: '', validate: jsonObject(t('hosting.schema.json')) } },
  open(node) {
    const [label, blank] = [t('hosting.schema.type'), t('hosting.schema.types.any')];
    schemaPicker({ field: 'schema', value: node.schema, label, blank, offersReadOnly: true });
  },
});
