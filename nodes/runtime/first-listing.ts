// A message that comes as the flows start must not be told that a Thing is unknown while its source is still being read.
import type { ThingLink } from '../../src/consumer/link/thing-link';
import type { Abort } from '../../src/net/abort';
import type { Services } from './services';

const LONGEST_WAIT = 5_000;

const isLoading = ({ consumed }: ThingLink): boolean => !consumed.thing && !consumed.problem;

/** Whether a source, or the one with this id, has not finished its first listing. */
export function isListing({ discovery }: Services, source?: string): boolean {
  return discovery.sources().some(({ id, state }) => state.state === 'listing' && (source ?? id) === id);
}

/** How far such a source has come, if it says. Its listing may take minutes, and has a deadline of its own. */
export function listingProgress({ discovery }: Services, source?: string): string | undefined {
  const report = discovery
    .sources()
    .find(({ id, state, progress }) => state.state === 'listing' && (source ?? id) === id && progress !== undefined);
  return report?.keyring.redact(report.progress ?? '');
}

/** Whether a Thing is unknown, but a source or a wot-thing may be about to give it. */
export function mayYetCome(shared: Services, thingId: string): boolean {
  if (shared.discovery.things.get(thingId) || shared.configuredAs(thingId)) return false;
  return isListing(shared) || [...shared.configured.values()].some(isLoading);
}

/**
 * Resolves once `isPending` is false, which is asked when a source or a wot-thing changes, or after a few seconds
 * unless `isProgressing`.
 */
export function whilePending(
  shared: Services,
  isPending: () => boolean,
  abort: Abort,
  isProgressing = (): boolean => false,
): Promise<void> {
  return new Promise((resolve, reject) => {
    const end = (): void => {
      clearTimeout(timer);
      abort.off(end);
      for (const stop of stops) stop();
      if (abort.reason) reject(abort.reason);
      else resolve();
    };
    const check = (): void => void (isPending() || end());
    const timer: NodeJS.Timeout = setTimeout(() => (isProgressing() ? timer.refresh() : end()), LONGEST_WAIT);
    const stops = [shared.discovery.watchSources(check), shared.watchConfigured(check)];
    abort.on(end);
  });
}
