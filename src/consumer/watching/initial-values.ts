import { isOutage, toWotError, type WotError } from '../../errors';
import { Backoff } from '../../net/backoff';
import type { JsonObject } from '../../support/json';
import { offers } from '../offers';
import { readEach, readsInBulk } from '../reading';
import type { Session } from '../session';
import type { SharedFeed } from './shared-feed';

/** A Thing that has just returned may still be starting, or have a new TD that is about to be read. */
const ROUNDS_WHILE_ABSENT = 5;

/** Reads the current values that a subscription does not bring by itself, for as long as they are missing. */
export class InitialValues {
  private timer: NodeJS.Timeout | undefined;
  private readonly backoff = new Backoff();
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
    this.timer = setTimeout(() => void this.read(), 0);
  }

  stop(): void {
    this.stopped = true;
    clearTimeout(this.timer);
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
    const retries = await Promise.all(groups.map((names) => this.readGroup(names)));
    if (!this.stopped && retries.includes(true)) this.timer = setTimeout(() => void this.read(), this.backoff.next());
  }

  /** Resolves to whether another try may do better. */
  private async readGroup(names: string[]): Promise<boolean> {
    const { session, shared, uriVariables } = this;
    try {
      for (const output of await readEach(session, names, { uriVariables, caller: this })) {
        output.info.op = 'observeproperty';
        if (!this.stopped) shared.supply(output);
      }
    } catch (thrown) {
      const error = toWotError(thrown, 'invalid-output');
      // A topic with nothing retained has no current value, and an outage is the subscription's to report.
      if (this.stopped || session.plan(session.property(names[0]!), 'readproperty').onlyWaits) return false;
      if (isOutage(error) || error.code === 'overloaded') return true;
      if (error.details.absent && this.rounds < ROUNDS_WHILE_ABSENT) return true;
      this.report(error.about('its current value could not be read'));
    }
    return false;
  }
}
