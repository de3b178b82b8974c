import { BROKER_KINDS } from '../../../runtime/broker-kinds';
import { el } from '../../dom';
import { messagesOf } from '../../messages';
import { text } from '../page';
import type { EnteredCredentials, NewConfig } from './config-node';
import { credentialInputs, form, labelled, withoutHints } from './form';

/** For a source that was known only by the look of its address: its kind, and its login. */
export function sourceForm(
  { kind, url }: { kind: string; url: string },
  given: EnteredCredentials,
  add: (config: NewConfig) => void,
): HTMLElement {
  const sourceText = messagesOf('wot-source');
  const isBroker = BROKER_KINDS.includes(kind);
  const option = (value: string): HTMLElement =>
    el('option', { value, selected: value === kind }, sourceText(`kinds.${value}`));
  const kinds = el('select', {}, ...(isBroker ? BROKER_KINDS : [kind]).map(option));
  const names = isBroker ? ['username', 'password'] : /^coaps/i.test(url) ? ['username', 'psk'] : [];
  const credentials = credentialInputs(withoutHints(...names), given);
  return form([labelled(sourceText('kind'), kinds), ...credentials.rows], text('add.source'), () =>
    add({ type: 'wot-source', fields: { kind: kinds.value, url }, credentials: credentials.values() }),
  );
}
