// What a certificate says, as plain text.
import type { CertificateView } from '../../admin/certificates/view-model';
import { type Child, deviceText, el } from '../dom';
import { t } from '../messages';

export const SMALL_BUTTON = 'red-ui-button red-ui-button-small';

export function text(key: string, values?: Record<string, unknown>): string {
  return t(`certificates.${key}`, values);
}

export function fact(label: string, value: Child): Child[] {
  return value ? [el('dt', {}, label), el('dd', {}, value)] : [];
}

export function thumbprint(digits: string): HTMLElement {
  return el('span', { class: 'wot-code' }, digits);
}

export function day(time: string | undefined): string {
  const date = new Date(time ?? NaN);
  return Number.isNaN(date.getTime()) ? '?' : date.toISOString().slice(0, 10);
}

function validity({ validFrom, validTo }: CertificateView): string {
  const period = text('facts.period', { from: day(validFrom), to: day(validTo) });
  const isOutside = Date.now() < Date.parse(validFrom ?? '') || Date.now() > Date.parse(validTo ?? '');
  return isOutside ? text('facts.outside', { period }) : period;
}

export function certificateFacts(view: CertificateView, ...more: Child[]): HTMLElement {
  const { subject, issuer, applicationUri, names, sha1, sha256 } = view;
  const said = Object.entries({ subject, issuer, applicationUri, names: names.join(', ') });
  return el(
    'dl',
    { class: 'wot-certificate' },
    ...said.flatMap(([key, value]) => fact(text(`facts.${key}`), value && deviceText(value))),
    ...fact(text('facts.validity'), validity(view)),
    ...fact(text('facts.sha1'), thumbprint(sha1)),
    ...fact(text('facts.sha256'), thumbprint(sha256)),
    ...more,
  );
}
