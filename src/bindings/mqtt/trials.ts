import { WotError } from '../../errors';
import type { Abort } from '../../net/abort';
import type { LazyConnection } from '../../net/lazy-connection';
import { unlessAborted } from '../../net/unless-aborted';
import { featureOf, type HangUps } from './hang-ups';
import type { OutgoingMessage } from './outgoing-message';
import { closedByBroker } from './reasons';
import type { MqttSession } from './session';
import { FilterSubscriber } from './subscriber';

/** The ms for which a filter stays refused: after a trial, and where the next try puts the main connection at risk. */
const REFUSAL_LIFETIME = { tried: 30_000, untried: 3_600_000 };

/** Tries filters and messages at which a broker may close the connection, one at a time, on a separate connection. */
export class Trials {
  private readonly results = new Map<string, Promise<void>>();
  /** When each refusal among them expires, by `performance.now()`. */
  private readonly expiries = new Map<string, number>();
  private last: Promise<unknown> = Promise.resolve();
  private waitingMessages = 0;

  constructor(
    private readonly hangUps: HangUps,
    private readonly newConnection: () => LazyConnection<MqttSession>,
  ) {}

  /** Rejects if the broker closes the trial connection at the filter while `main` still works, which rules out an outage. */
  check({ wireFilter }: FilterSubscriber, main: MqttSession, distrustsWildcards: boolean): Promise<void> | undefined {
    const isSuspect = (): boolean => this.hangUps.suspectsFilter(wireFilter, distrustsWildcards);
    if (!isSuspect()) return undefined;
    const known = this.results.get(wireFilter);
    if (known && performance.now() < (this.expiries.get(wireFilter) ?? Infinity)) return known;
    this.expiries.delete(wireFilter);
    let lifetime = 0;
    const result = this.enqueue(async (connection) => {
      if (!isSuspect() || main.ended) return;
      const session = await connection.now().catch(() => undefined);
      // A broker that allows no second connection leaves only the main one to try it on.
      const hasFailedTwice = !session && this.hangUps.takeRepeatedFailure(wireFilter);
      const repeated = hasFailedTwice
        ? closedByBroker(main.login, undefined, { filters: [wireFilter], feature: undefined })
        : undefined;
      const failure = session ? await closureAt(wireFilter, session) : repeated;
      if (!failure) return;
      await main.caughtUp();
      lifetime = session ? REFUSAL_LIFETIME.tried : REFUSAL_LIFETIME.untried;
      throw new WotError('unsupported', failure.message, { unsent: true });
    });
    result.then(
      () => this.results.delete(wireFilter),
      () => this.expiries.set(wireFilter, performance.now() + lifetime),
    );
    this.results.set(wireFilter, result);
    return result;
  }

  /** Publishes on `main` unless the message needs a trial, or would overtake one that does. Either way it is sent once. */
  publish(publication: OutgoingMessage, main: MqttSession, abort: Abort): Promise<void> {
    const feature = featureOf(publication);
    const isSuspect = feature !== undefined && (this.waitingMessages > 0 || this.hangUps.suspectsFeature(feature));
    if (!isSuspect) return main.publish(publication, abort);
    this.waitingMessages++;
    const sent = this.enqueue(async (connection) => {
      const isNeeded = !abort.reason && this.hangUps.suspectsFeature(feature);
      const session = isNeeded ? await connection.now().catch(() => main) : main;
      await session.publish(publication, abort);
    }).finally(() => this.waitingMessages--);
    return unlessAborted(sent, abort);
  }

  private enqueue(run: (connection: LazyConnection<MqttSession>) => Promise<void>): Promise<void> {
    const result = this.last.then(() => {
      const connection = this.newConnection();
      return run(connection).finally(() => connection.close());
    });
    this.last = result.catch(() => undefined);
    return result;
  }
}

/** Undefined where the broker answers, even with a refusal. */
function closureAt(filter: string, session: MqttSession): Promise<WotError | undefined> {
  return new Promise((resolve) => {
    const ignore = (): void => undefined;
    const answered = (): void => resolve(session.ended);
    session.subscribe(
      new FilterSubscriber(filter, {}, { opened: answered, ended: answered, message: ignore, dropped: ignore }),
    );
  });
}
