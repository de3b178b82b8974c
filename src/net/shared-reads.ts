import { WotError, withoutStack } from '../errors';
import { isBusy } from './busy';
import { requestFor, type Scheduled, SHORTEST_WAIT } from './scheduled';

/** A read that has taken longer may be lost, as when the device restarted, so later ones do not wait for it. */
const SHARED_FOR = 2_000;

const NOT_NEEDED = withoutStack(new WotError('unreachable', 'an equal request was answered first', { local: true }));

/** A read in flight. Those that wait for it are told its outcome, or nothing where they have to ask by themselves. */
interface Flight<T> {
  readonly since: number;
  waiting?: ((outcome?: Promise<T>) => void)[];
}

/** Lets equal reads share the request that is in flight. */
export class SharedReads {
  private readonly flights = new Map<string, Flight<unknown>>();

  /** A read that shares a request gets its own `copy` of the result. */
  read<T>(
    key: string,
    send: (job: Scheduled) => Promise<T>,
    job: Scheduled,
    copy: (result: T) => T,
    mayRetry = true,
  ): Promise<T> {
    const flight: Flight<T> = { since: performance.now() };
    const known = this.flights.get(key) as Flight<T> | undefined;
    if (known && flight.since - known.since < SHARED_FOR) {
      const readAgain = (own: Scheduled): Promise<T> => {
        if (this.flights.get(key) === known) this.flights.delete(key);
        return this.read(key, send, own, copy, false);
      };
      return join(known, job, readAgain, mayRetry).then(copy);
    }
    const outcome = send(job);
    const end = (isShared: boolean): void => {
      if (this.flights.get(key) === flight) this.flights.delete(key);
      if (flight.waiting) for (const tell of flight.waiting) tell(isShared ? outcome : undefined);
    };
    this.flights.set(key, flight as Flight<unknown>);
    outcome.then(
      () => end(true),
      // The others have deadlines of their own, and their nodes may still be running.
      (error) => end(!job.reason && !isBusy(error) && !(error instanceof WotError && error.details.local)),
    );
    return outcome;
  }

  /** Something has changed, so the reads in flight may bring old values: no later read shares one of them. */
  invalidate(): void {
    if (this.flights.size > 0) this.flights.clear();
  }
}

/** One lost request must not fail all who wait for it, so they ask again when half their time is gone. */
function join<T>(
  flight: Flight<T>,
  job: Scheduled,
  readAgain: (own: Scheduled) => Promise<T>,
  mayRetry: boolean,
): Promise<T> {
  const own = requestFor(job);
  const left = (): number => job.deadline - performance.now();
  const follow = (reason: WotError): void => own.abort(reason);
  let timer: NodeJS.Timeout | undefined;
  let hasAsked = false;
  return new Promise<T>((resolve, reject) => {
    if (job.reason) throw job.reason;
    const ask = (): void => {
      if (hasAsked || own.reason || left() < SHORTEST_WAIT) return;
      hasAsked = true;
      readAgain(own).then(resolve, reject);
    };
    own.on(reject);
    job.on(follow);
    if (mayRetry) timer = setTimeout(ask, left() / 2);
    (flight.waiting ??= []).push((outcome) => (outcome ? void outcome.then(resolve, reject) : ask()));
  }).finally(() => {
    clearTimeout(timer);
    job.off(follow);
    own.abort(NOT_NEEDED);
  });
}
