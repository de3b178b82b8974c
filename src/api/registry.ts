// The integrations that are registered. Those of other packages come by way of register.ts, which checks them.
import { messageOf } from '../errors';
import { builtInIntegrations } from '../integrations';
import { Listeners } from '../support/listeners';
import type { Integration } from './integration';

let registered: readonly Integration[] = builtInIntegrations;
const changes = new Listeners<[changed: Integration]>();
const faults = new Listeners<[text: string]>();
const reported = new WeakMap<Integration, Set<string>>();

/** The array is replaced at each change. */
export function integrations(): readonly Integration[] {
  return registered;
}

/** Returns the function that removes it. */
export function addIntegration(integration: Integration): () => void {
  registered = [...registered, integration];
  changes.emit(integration);
  return () => {
    if (!registered.includes(integration)) return;
    registered = registered.filter((other) => other !== integration);
    changes.emit(integration);
  };
}

/** Tells of each integration that came or went. Returns the function that stops it. */
export function onIntegrationChange(listener: (changed: Integration) => void): () => void {
  return changes.add(listener);
}

/** Tells of exceptions in integrations that no flow or source gets to see. Returns the function that stops it. */
export function onIntegrationFault(listener: (text: string) => void): () => void {
  return faults.add(listener);
}

/** The kind of error and where it was thrown. */
function originOf(error: unknown): string {
  if (!(error instanceof Error)) return '';
  const frame = /^\s+(at .*)$/m.exec(error.stack?.replace(error.message, '') ?? '')?.[1];
  return ` (${error.name}${frame ? ` ${frame}` : ''})`;
}

/** Logs once for each integration and place. The message is left out unless `redact` can take secrets out of it. */
function reportFault(integration: Integration, place: string, error: unknown, redact?: Redact): void {
  const places = reported.get(integration) ?? new Set();
  if (places.has(place)) return;
  reported.set(integration, places.add(place));
  const cause = redact ? `: ${redact(messageOf(error))}` : '';
  faults.emit(
    `The integration "${integration.name}" failed in ${place}${cause}${originOf(error)}. Report it to its author.`,
  );
}

export type Redact = (text: string) => string;

/** Gives undefined where the integration's code throws. A promise that it returns may reject without harm. */
export function guarded<T>(integration: Integration, place: string, call: () => T, redact?: Redact): T | undefined {
  try {
    const result = call();
    if (result instanceof Promise) result.catch((error) => reportFault(integration, place, error, redact));
    return result;
  } catch (error) {
    reportFault(integration, place, error, redact);
    return undefined;
  }
}

/** The entries of the core, followed by those of the integrations. An entry keeps its identity while it is registered. */
export function catalogue<Entry>(
  core: readonly Entry[],
  entriesOf: (integration: Integration) => readonly Entry[],
): () => readonly Entry[] {
  const made = new WeakMap<Integration, readonly Entry[]>();
  let [madeFrom, entries]: [readonly Integration[] | undefined, readonly Entry[]] = [undefined, core];
  return () => {
    if (madeFrom === registered) return entries;
    madeFrom = registered;
    for (const integration of registered) if (!made.has(integration)) made.set(integration, entriesOf(integration));
    return (entries = [...core, ...registered.flatMap((integration) => made.get(integration) ?? [])]);
  };
}
