// Tells from a device's status alone whether what it offers may have changed.
import { isObject, type JsonObject, memberAt, numberAt } from '../../index';

export interface StatusRevision {
  readonly text: string;
  readonly uptime: number;
}

/** By device, for those that ration logins: the revision that it had when it was last described or heard. */
export const lastRevisions = new Map<string, string>();

/** Calibrating a cover or attaching a probe does not raise the device's own count, so both are part of the text. */
export function revisionOf(status: JsonObject): StatusRevision {
  const count = memberAt(status, 'sys.cfg_rev') ?? status.cfg_changed_cnt;
  const parts = Object.keys(status)
    .sort()
    .map((key) => {
      const part = status[key];
      return [
        key,
        memberAt(part, 'pos_control') ?? memberAt(part, '0.positioning'),
        key.startsWith('ext_') && isObject(part) && Object.keys(part),
      ];
    });
  return {
    text: JSON.stringify([count, parts]),
    uptime: numberAt(status, 'sys.uptime') ?? numberAt(status, 'uptime') ?? 0,
  };
}

/** A restart counts as a change: a new profile begins with one, and Gen1 then counts its changes from 0. */
export const hasChanged = (before: StatusRevision, now: StatusRevision): boolean =>
  before.text !== now.text || now.uptime < before.uptime;
