import type { JsonObject } from '../../support/json';
import type { Output, PastEvent } from '../interaction';
import type { Session } from '../session';
import type { Poll } from '../watching/polling';
import { keyOf } from './entries';
import { readEventLog } from './event-log';

/** The most events between two polls that are all delivered. */
const POLLED_ENTRIES = 500;

export function outputOfEntry(session: Session, { name, data, timestamp }: PastEvent): Output {
  const output = session.values.incoming(session.event(name), 'subscribeevent', data);
  return {
    ...output,
    info: { ...output.info, timestamp: timestamp || output.info.timestamp },
    stamped: timestamp !== '',
  };
}

/** Follows events that a Thing only logs: each poll gives what is new since the one before, and the first gives nothing. */
export function pollLog(session: Session, names: readonly string[], uriVariables: JsonObject | undefined): Poll {
  /** Counted, since timestamps of whole seconds make equal entries of different events. */
  let seen: Map<string, number> | undefined;
  return async (options) => {
    // A Thing without a clock starts again in 1970, so time does not decide what is new.
    const entries = await readEventLog(session, names, { limit: POLLED_ENTRIES }, { ...options, uriVariables });
    const counts = new Map<string, number>();
    const fresh = entries.filter((entry) => {
      const key = keyOf(entry);
      counts.set(key, (counts.get(key) ?? 0) + 1);
      return seen !== undefined && counts.get(key)! > (seen.get(key) ?? 0);
    });
    seen = counts;
    return fresh.map((entry) => outputOfEntry(session, entry));
  };
}
