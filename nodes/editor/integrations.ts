// The protocols and source kinds that the runtime has registered. Their texts come from packages, and stay text.
import { companionBy, companions } from '../../src/support/companions';
import { Listeners } from '../../src/support/listeners';
import type { IntegrationsView, SourceKindView } from '../admin/view-model';
import { api } from './api';
import type { Dialog } from './define-node';
import { deviceLabel, el, fill, note } from './dom';
import { isBlank, usesEnvironment } from './fields';
import { knownThingsChanged } from './known-things';
import { t } from './messages';
import { serially } from './serially';
import { validateAgain } from './validation';

type List = keyof IntegrationsView;

export const integrationsChanged = new Listeners();

/** Undefined until the runtime has answered. */
let registered: IntegrationsView | undefined;

export function sourceKinds(): SourceKindView[] {
  return registered?.sourceKinds ?? [];
}

export function sourceKind(name: unknown): SourceKindView | undefined {
  return sourceKinds().find((kind) => kind.name === name);
}

/** Whether an installed integration has a client certificate. */
export function usesCertificates(): boolean {
  return [...(registered?.protocols ?? []), ...sourceKinds()].some(({ hasCertificate }) => hasCertificate);
}

/** `name` may also be the scheme of a protocol that is not registered. */
export function protocolLabel(name: string): string {
  const known = registered?.protocols.find((protocol) => protocol.name === name) ?? companionBy('scheme', name);
  return deviceLabel(known?.label ?? name);
}

export function missingPackageNote(name: string): HTMLElement {
  const label = companions.find((companion) => companion.package === name)?.label;
  return note('warning', t('integrations.install', { label, name }));
}

/** False while the list is loading. */
function isMissing(list: List, name: unknown): boolean {
  if (isBlank(name) || usesEnvironment(name) || (list === 'protocols' && name === 'auto')) return false;
  return registered?.[list].every((entry) => entry.name !== name) === true;
}

/** A field validator. The editor shows its reason as HTML, so the reason does not quote the name. */
export function mustBeRegistered(list: List): (name: unknown, options: unknown) => true | string {
  return (name, _) => !isMissing(list, name) || t(`integrations.invalid.${list}`);
}

/**
 * Keeps a dialog's select filled from a list, after the options of its template that have a `data-i18n`. A value that
 * is not in the list stays selected, with a warning below it. Each refill fires jQuery's `change`.
 */
export function offerRegistered(list: List, select: HTMLSelectElement): Dialog {
  const fixed = [...select.options].filter((option) => option.hasAttribute('data-i18n'));
  const opened = select.value;
  const warning = el('div', { class: 'wot-below', 'aria-live': 'polite' });
  const warn = (): void => {
    const name = deviceLabel(select.value);
    const companion = companionBy('name', select.value);
    const said = companion
      ? missingPackageNote(companion.package)
      : note('warning', t(`integrations.missing.${list}`, { name }));
    fill(warning, isMissing(list, select.value) && said);
  };
  const refill = (): void => {
    const { value } = select;
    const labels = new Map((registered?.[list] ?? []).map(({ name, label }) => [name, label]));
    for (const name of [opened, value]) if (!labels.has(name)) labels.set(name, name);
    for (const option of fixed) labels.delete(option.value);
    fill(
      select,
      ...fixed,
      ...[...labels].map(([name, label]) => el('option', { value: name }, deviceLabel(label, 60))),
    );
    $(select).val(value).trigger('change');
  };
  select.closest('.form-row')?.after(warning);
  $(select).on('change', warn);
  refill();
  return { close: integrationsChanged.add(refill) };
}

const load = serially(async () => {
  // After a failure the lists stay as they are, until the socket reconnects.
  const loaded = await api<IntegrationsView>('integrations').catch(() => registered);
  if (JSON.stringify(loaded) === JSON.stringify(registered)) return;
  registered = loaded;
  RED.nodes.eachConfig((node) => void (/^wot-(source|thing)$/.test(node.type) && validateAgain(node)));
  RED.view.redraw();
  integrationsChanged.emit();
});

export function followIntegrations(): void {
  // When an integration is added or removed, the runtime says that any Thing may have changed.
  knownThingsChanged.add(({ ids }) => ids ?? load());
  load();
}
