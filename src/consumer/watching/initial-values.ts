import { isOutage, toWotError, type WotError } from '../../errors';
import { Retry, traceRetry } from '../../net/retry';
import type { JsonObject } from '../../support/json';
import { offers } from '../offers';
import { readEach, readsInBulk } from '../reading';
import type { Session } from '../session';
import type { SharedFeed } from './shared-feed';

/** A Thing that has just returned may still be starting, or have a new TD that is about to be read. */
const ROUNDS_WHILE_ABSENT = 5;

/** Reads the current values that a subscription does not bring by itself, for as long as they are missing. */
export class InitialValues {
  private readonly retry = new Retry(() => void this.read());
  private stopped = false;
  private rounds = 0;

  constructor(
    private readonly session: Session,
    private readonly shared: SharedFeed,
    private readonly names: readonly string[],
    private readonly uriVariables: JsonObject | undefined,
    private readonly report: (error: WotError) => void,
  ) {
    // A retained or first value follows the opening at once, and saves the read.
    this.retry.runAfter(0);
  }

  stop(): void {
    this.stopped = true;
    this.retry.stop();
    this.session.queue.abandon(this);
  }

  private async read(): Promise<void> {
    const { session, shared } = this;
    this.rounds++;
    const missing = this.names.filter(
      (name) =>
        !shared.current(name) && offers(session.thing, session.property(name), 'read', session.settings.protocol),
    );
    const groups = readsInBulk(session) && missing.length > 1 ? [missing] : missing.map((name) => [name]);
    const failure = (await Promise.all(groups.map((names) => this.readGroup(names)))).find(Boolean);
    if (failure) traceRetry(session.settings.trace, 'reading the current value', this.retry.schedule(), failure);
  }

  /** Resolves with the failure where another try may do better. */
  private async readGroup(names: string[]): Promise<WotError | undefined> {
    const { session, shared, uriVariables } = this;
    try {
      for (const output of await readEach(session, names, { uriVariables, caller: this, isPoll: true })) {
        output.info.op = 'observeproperty';
        if (!this.stopped) shared.supply(output);
      }
    } catch (thrown) {
      const error = toWotError(thrown, 'invalid-output');
      // A topic with nothing retained has no current value, and an outage is the subscription's to report.
      if (this.stopped || session.plan(session.property(names[0]!), 'readproperty').onlyWaits) return undefined;
      if (isOutage(error) || error.code === 'overloaded') return error;
      if (error.details.absent && this.rounds < ROUNDS_WHILE_ABSENT) return error;
      this.report(error.about('its current value could not be read'));
    }
    return undefined;
  }
}
