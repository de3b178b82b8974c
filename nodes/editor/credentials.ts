// The credential rows that the dialogs of wot-thing and wot-source share (rows/credentials.html).
import { credentialFields } from '../runtime/credential-fields';
import { byId } from './dom';

/** What the editor shows for a stored password, which itself never comes back to the browser. */
export const STORED = '__PWRD__';

export function configInput(name: string): HTMLInputElement {
  return byId<HTMLInputElement>(`node-config-input-${name}`);
}

/** Shows the rows of these credentials, and of any that has a value, so that it can be cleared. */
export function showCredentials(wanted: readonly string[]): void {
  for (const name of Object.keys(credentialFields)) {
    const input = configInput(name);
    const isInUse = input.value !== '' || document.activeElement === input;
    input.closest('.form-row')?.toggleAttribute('hidden', !wanted.includes(name) && !isInUse);
  }
}

/** What the dialog holds, but for stored passwords, which the runtime has. */
export function typedCredentials(names: readonly string[]): Record<string, string> {
  const entries = names.map((name) => [name, configInput(name).value] as const);
  return Object.fromEntries(entries.filter(([, value]) => value !== STORED));
}
