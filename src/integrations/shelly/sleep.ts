import { type ConnectionContext, WotError } from '../../index';

/** A sleeper is awake for a few seconds, and answers at once while it is. */
const PATIENCE = 2_500;

/** Runs a request. Silence from a device that sleeps gets an error that says so. */
export async function unlessAsleep<T>(
  context: ConnectionContext,
  signal: AbortSignal,
  request: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  if (context.peer?.sleeps !== true) return request(signal);
  try {
    return await context.withDeadline(PATIENCE, (deadline) => request(AbortSignal.any([signal, deadline])));
  } catch (error) {
    if (signal.aborted || !(error instanceof WotError) || !/^(unreachable|timeout)$/.test(error.code)) throw error;
    const text = 'it is asleep, and answers only for some seconds after it wakes; press its button to wake it';
    const asleep = new WotError('unreachable', text, { unsent: true });
    // It does not close its socket when it falls asleep.
    context.lost(asleep);
    throw asleep;
  }
}
