// What the Thing dialog and the Add box share in asking for a model's placeholders.
import { button, deviceLabel, icon } from './dom';
import { t } from './messages';

/** `BRIDGE_ADDRESS` becomes "Bridge address". */
export function placeholderLabel(name: string): string {
  return /^[A-Z\d_]+$/.test(name) ? name.charAt(0) + name.slice(1).toLowerCase().replaceAll('_', ' ') : name;
}

/** No rule detects every key, so this button lets the user choose between the flow and the credential store. */
export function lockButton(name: string, isSecret: boolean, onToggle: (isSecret: boolean) => void): HTMLButtonElement {
  const label = t('credentials.lock', { name: deviceLabel(placeholderLabel(name)) });
  const toggle = (): void => {
    isSecret = !isSecret;
    draw();
    onToggle(isSecret);
  };
  const lock = button({ class: 'red-ui-button wot-lock', 'aria-label': label, title: label }, toggle);
  const draw = (): void => {
    lock.setAttribute('aria-pressed', String(isSecret));
    lock.replaceChildren(icon(isSecret ? 'lock' : 'unlock'));
  };
  draw();
  return lock;
}
