// What a broker carries, as sources to choose from.
import type { BrokerSurvey, Identified } from '../../../admin/sidebar/view-model';
import { deviceText, el, fill, note } from '../../dom';
import { sourceKind } from '../../integrations';
import { sourceNodeFor } from '../device-sources';
import { ask, text } from '../page';
import type { EnteredCredentials, NewConfig } from './config-node';
import { credentialInputs, form, withoutHints } from './form';
import { sourceForm } from './source-form';

type AddSources = (configs: NewConfig[]) => void;

function offersForm({ url, sources }: BrokerSurvey, credentials: EnteredCredentials, add: AddSources): HTMLElement {
  const choices = sources.map((source) => {
    const isInFlow = sourceNodeFor(source) !== undefined;
    const box = el('input', { type: 'checkbox', checked: !isInFlow, disabled: isInFlow });
    const detail = [decodeURIComponent(source.url.slice(url.length + 1)), isInFlow && text('inFlow')].filter(Boolean);
    const label = el(
      'label',
      { class: 'wot-offer' },
      box,
      deviceText(sourceKind(source.kind)?.label ?? source.kind, 60),
      el('span', { class: 'wot-hint' }, deviceText(detail.join(' · '), 120)),
    );
    return { source, box, label };
  });
  return form([el('p', {}, text('broker.carries')), ...choices.map(({ label }) => label)], text('broker.add'), () => {
    const chosen = choices.filter(({ box }) => box.checked);
    if (chosen.length === 0) return Promise.resolve({ message: text('broker.choose') });
    return add(chosen.map(({ source }) => ({ type: 'wot-source', fields: { ...source }, credentials })));
  });
}

/** Asks for the login first, if the broker wants one. */
export function brokerForm(first: BrokerSurvey, given: EnteredCredentials, add: AddSources): HTMLElement {
  const { url } = first;
  const body = el('div');
  const show = (survey: BrokerSurvey, credentials: EnteredCredentials): void => {
    if (survey.sources.length > 0) return fill(body, offersForm(survey, credentials, add));
    const byHand = sourceForm({ kind: 'mqtt', url }, credentials, (config) => add([config]));
    fill(body, note('info', text('broker.nothing')), byHand);
  };
  const login = credentialInputs(withoutHints('username', 'password'), given);
  const loginForm = form([note('warning', text('broker.locked')), ...login.rows], text('add.unlock'), async () => {
    const credentials = login.values();
    const { broker, problem } = await ask<Identified>('identify', { text: url, credentials });
    if (!broker || broker.isLocked) return problem ?? { message: text('broker.refused') };
    return show(broker, credentials);
  });
  if (first.isLocked) fill(body, loginForm);
  else show(first, given);
  return el(
    'div',
    { class: 'wot-device', role: 'group', 'aria-label': text('broker.title') },
    el('h3', {}, text('broker.title')),
    el('p', { class: 'wot-hint' }, deviceText(url, 200)),
    body,
  );
}
