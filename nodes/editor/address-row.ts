// Keeps secrets out of a dialog's address, which is saved in the flow file.
import { hasKeyInQuery, splitLogin } from '../admin/secrets';
import type { Dialog } from './define-node';
import { byId, el, fill, note } from './dom';
import { t } from './messages';

/** Moves a login from the input to the dialog's username and password, and says whether there was one. */
export function moveLogin(input: HTMLInputElement, idPrefix: string): boolean {
  const { address, login } = splitLogin(input.value);
  if (!login) return false;
  input.value = address;
  for (const name of ['username', 'password'] as const) {
    if (login[name]) byId<HTMLInputElement>(`${idPrefix}-${name}`).value = login[name];
  }
  return true;
}

/**
 * Moves a login out of the address when it is entered or saved, and warns of a key in its query. Call it
 * before adding other listeners to the input, so that they see the bare address.
 */
export function guardAddress(
  input: HTMLInputElement,
  { applies = (): boolean => true, onMove = (): void => {} } = {},
): Dialog {
  const notes = el('div', { class: 'wot-below', 'aria-live': 'polite' });
  const warn = (moved: boolean): void => {
    const hasLogin = applies() && splitLogin(input.value).login !== undefined;
    fill(
      notes,
      moved && note('info', t('credentials.loginMoved')),
      hasLogin && note('warning', t('credentials.loginInAddress')),
      hasKeyInQuery(input.value) && note('warning', t('credentials.keyInAddress')),
    );
  };
  const move = (): void => {
    if (!applies() || !moveLogin(input, input.id.replace(/-[^-]+$/, ''))) return warn(false);
    warn(true);
    onMove();
  };
  input.closest('.form-row')?.after(notes);
  input.addEventListener('change', move);
  warn(false);
  return { save: move };
}
