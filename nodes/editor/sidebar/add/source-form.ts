import { deviceLabel, el, fill } from '../../dom';
import { sourceKind, sourceKinds } from '../../integrations';
import { messagesOf } from '../../messages';
import { text } from '../page';
import type { EnteredCredentials, NewConfig } from './config-node';
import { credentialInputs, form, labelled, optionFields, withoutHints } from './form';

/** For a source whose kind was guessed from its address: asks for the kind, among those that fit, and the login. */
export function sourceForm(
  { kind: guess, url }: { kind: string; url: string },
  given: EnteredCredentials,
  add: (config: NewConfig) => void,
): HTMLElement {
  const isBroker = (kind: string): boolean => sourceKind(kind)?.address === 'broker';
  const fitting = isBroker(guess)
    ? sourceKinds()
        .map(({ name }) => name)
        .filter(isBroker)
    : [guess];
  const option = (value: string): HTMLElement =>
    el('option', { value, selected: value === guess }, deviceLabel(sourceKind(value)?.label ?? value, 60));
  const kinds = el('select', {}, ...fitting.map(option));
  const rows = el('div');
  // Kinds on a broker, the only ones to choose among, have no options.
  const options = optionFields(guess);
  let credentials = credentialInputs(withoutHints(), given);
  const showCredentials = (): void => {
    // CoAP has a login only over DTLS.
    const names = /^coap:/i.test(url) ? [] : (sourceKind(kinds.value)?.credentials ?? []);
    credentials = credentialInputs(withoutHints(...names), credentials.values());
    fill(rows, ...credentials.rows);
  };
  kinds.addEventListener('change', showCredentials);
  showCredentials();
  return form([labelled(messagesOf('wot-source')('kind'), kinds), ...options.rows, rows], text('add.source'), () =>
    add({
      type: 'wot-source',
      fields: { kind: kinds.value, url, ...options.fields() },
      credentials: credentials.values(),
    }),
  );
}
