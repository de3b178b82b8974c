// The folder in which the pack and its integrations keep files.
import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf, WotError } from '../errors';

/** Set at the start. Without a folder, nothing was ever stored and nothing can be. */
export const storage: { folder: string | undefined; isReadOnly: boolean } = { folder: undefined, isReadOnly: false };

export function storageError(cause: string): WotError {
  const remedy = 'set wot.storageFolder in settings.js to a folder that Node-RED may write to';
  return new WotError('unsupported', `${cause}; ${remedy}`, { unsent: true });
}

/** The storage folder, or one below it, made if need be. Only its owner can look inside. */
export function writableFolder(...names: string[]): string {
  if (storage.folder === undefined) throw storageError('Node-RED has no user folder to keep certificates in');
  const folder = join(storage.folder, ...names);
  if (storage.isReadOnly) throw storageError(`Node-RED is set to readOnly, so nothing is saved in ${folder}`);
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw storageError(`${folder} cannot be made (${messageOf(error)})`);
  }
  return folder;
}

/** One that exists is given also where Node-RED is read-only, since the integration may only need to read it. */
export function integrationFolder(integration: string): string {
  // A name may hold a slash, but never starts with a dot.
  const names = ['integrations', encodeURIComponent(integration)];
  const folder = storage.folder && join(storage.folder, ...names);
  return folder && existsSync(folder) ? folder : writableFolder(...names);
}
