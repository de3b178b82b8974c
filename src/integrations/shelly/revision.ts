// Tells from a device's status alone whether what it offers may have changed.
import { isObject, type JsonObject } from '../../index';
import { at, numberAt } from './json';

export interface StatusRevision {
  readonly text: string;
  readonly uptime: number;
}

/** By device, for those that ration logins: the revision that it had when it was last described or heard. */
export const lastRevisions = new Map<string, string>();

/** Calibration and add-ons are no settings, and so do not count up. */
export function revisionOf(status: JsonObject): StatusRevision {
  const count = at(status, 'sys.cfg_rev') ?? status.cfg_changed_cnt;
  const parts = Object.keys(status)
    .sort()
    .map((key) => {
      const part = status[key];
      return [
        key,
        at(part, 'pos_control') ?? at(part, '0.positioning'),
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
