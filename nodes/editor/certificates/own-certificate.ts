// The download of each integration's client certificate.
import type { CertificatesView, ClientCertificateView } from '../../admin/certificates/view-model';
import { api, problemOf } from '../api';
import { button, type Child, deviceLabel, deviceText, el, fill, icon, note } from '../dom';
import { certificateFacts, SMALL_BUTTON, text } from './facts';

/** Its facts are shown too, since a server lists the certificates that it rejected by their thumbprints. */
async function download(integration: string, outcome: HTMLElement): Promise<void> {
  fill(outcome, note('busy', text('loading')));
  try {
    const view = await api<ClientCertificateView>('certificates/client', { integration });
    el('a', { href: `data:application/pkix-cert;base64,${view.der}`, download: view.fileName }).click();
    fill(outcome, certificateFacts(view));
  } catch (error) {
    fill(outcome, note('error', deviceText(problemOf(error).message, 1000)));
  }
}

export function ownCertificates(clients: CertificatesView['clients']): Child[] {
  if (clients.length === 0) return [];
  const outcome = el('div', { 'aria-live': 'polite' });
  const buttons = clients.map(({ integration, label }) =>
    button(
      { class: SMALL_BUTTON },
      () => void download(integration, outcome),
      icon('download'),
      ` ${text('own.download', { label: deviceLabel(label) })}`,
    ),
  );
  return [
    el('h4', {}, text('own.title')),
    el('p', { class: 'wot-hint' }, text('own.advice')),
    el('div', { class: 'wot-buttons' }, ...buttons),
    outcome,
  ];
}
