// The settings that observe and subscribe nodes share.
import { byId, el, fill } from '../dom';
import { wholeNumber } from '../fields';
import { t } from '../messages';

export interface WatchingFields {
  poll: number | string;
  keep: number | string;
  store: string;
  group: string;
}

export function watchingDefaults(): Editor.Definition<WatchingFields>['defaults'] {
  return {
    poll: { value: 5000, validate: wholeNumber(t('interaction.poll'), 1) },
    keep: { value: 0, validate: wholeNumber(t('interaction.keep'), 0) },
    store: { value: '' },
    group: { value: '' },
  };
}

export function watchingRows({ poll, keep, store = '', group }: Editor.Node<WatchingFields>): void {
  const select = byId<HTMLSelectElement>('node-input-store');
  const stores = new Set(['', ...(RED.settings.context?.stores ?? []), store]);
  fill(select, ...[...stores].map((value) => el('option', { value }, value || t('interaction.defaultStore'))));
  select.value = store;
  const keepInput = byId<HTMLInputElement>('node-input-keep');
  $(keepInput).on('input change', () => (byId('wot-store-row').hidden = Number(keepInput.value) === 0));
  byId<HTMLDetailsElement>('wot-advanced').open = Number(poll || 5000) !== 5000 || Number(keep || 0) !== 0 || !!group;
}
