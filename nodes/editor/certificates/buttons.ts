// The buttons that lead to the Certificates dialog.
import type { ProblemView } from '../../admin/view-model';
import { button, type Child, el, icon } from '../dom';
import { showCertificates } from './dialog';
import { SMALL_BUTTON, text } from './facts';

export function certificatesButton(): HTMLElement {
  return button({ class: SMALL_BUTTON }, () => showCertificates(), icon('certificate'), ` ${text('title')}`);
}

/** Goes below a problem, if that is about a certificate. */
export function certificateButton({ untrustedServer, untrustedClient }: ProblemView, onTrust?: () => void): Child {
  const own = untrustedClient && certificatesButton();
  const shown = untrustedServer
    ? button({ class: SMALL_BUTTON }, () => showCertificates(untrustedServer, onTrust), text('show'))
    : own;
  return shown && el('div', { class: 'wot-buttons' }, shown);
}
