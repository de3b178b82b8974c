import { WotError } from '../../errors';
import type { Abort } from '../../net/abort';
import type { LazyConnection } from '../../net/lazy-connection';
import { unlessAborted } from '../../net/unless-aborted';
import { featureOf, type HangUps } from './hang-ups';
import type { OutgoingMessage } from './publisher';
import { hungUp } from './reasons';
import type { MqttSession } from './session';
import { FilterSubscriber } from './subscriber';

/** The ms for which a filter stays refused: after a trial, and where the next try puts the main connection at risk. */
const VERDICT_LIFETIME = { tried: 30_000, untried: 3_600_000 };

/** Tries what a broker may hang up on, one at a time, each on a connection that nobody else depends on. */
export class Trials {
  private readonly verdicts = new Map<string, Promise<void>>();
  private last: Promise<unknown> = Promise.resolve();
  private waitingMessages = 0;

  constructor(
    private readonly hangUps: HangUps,
    private readonly newConnection: () => LazyConnection<MqttSession>,
  ) {}

  /** Rejects where the broker hangs up on the filter while `main` stands, which rules out an outage. */
  check({ wireFilter }: FilterSubscriber, main: MqttSession, isWary: boolean): Promise<void> | undefined {
    const isSuspect = (): boolean => this.hangUps.suspectsFilter(wireFilter, isWary);
    if (!isSuspect()) return undefined;
    const known = this.verdicts.get(wireFilter);
    if (known) return known;
    let lifetime = 0;
    const verdict = this.inTurn(async (connection) => {
      if (!isSuspect() || main.ended) return;
      const session = await connection.now().catch(() => undefined);
      // A broker that allows no second connection leaves only the main one to try it on.
      const isBlamed = !session && this.hangUps.takeRepeatedBlame(wireFilter);
      const blame = isBlamed ? hungUp(main.login, undefined, { filters: [wireFilter], feature: undefined }) : undefined;
      const failure = session ? await hangUpAt(wireFilter, session) : blame;
      if (!failure) return;
      await main.caughtUp();
      lifetime = session ? VERDICT_LIFETIME.tried : VERDICT_LIFETIME.untried;
      throw new WotError('unsupported', failure.message, { unsent: true });
    });
    const forget = (): boolean => this.verdicts.delete(wireFilter);
    verdict.then(forget, () => setTimeout(forget, lifetime).unref());
    this.verdicts.set(wireFilter, verdict);
    return verdict;
  }

  /** Publishes on `main` unless the message is a suspect, or would overtake one. Either way it is sent once. */
  publish(publication: OutgoingMessage, main: MqttSession, abort: Abort): Promise<void> {
    const feature = featureOf(publication);
    const isSuspect = feature !== undefined && (this.waitingMessages > 0 || this.hangUps.suspectsFeature(feature));
    if (!isSuspect) return main.publish(publication, abort);
    this.waitingMessages++;
    const sent = this.inTurn(async (connection) => {
      const isNeeded = !abort.reason && this.hangUps.suspectsFeature(feature);
      const session = isNeeded ? await connection.now().catch(() => main) : main;
      await session.publish(publication, abort);
    }).finally(() => this.waitingMessages--);
    return unlessAborted(sent, abort);
  }

  private inTurn(run: (connection: LazyConnection<MqttSession>) => Promise<void>): Promise<void> {
    const result = this.last.then(() => {
      const connection = this.newConnection();
      return run(connection).finally(() => connection.close());
    });
    this.last = result.catch(() => undefined);
    return result;
  }
}

/** Undefined where the broker answers, even with a refusal. */
function hangUpAt(filter: string, session: MqttSession): Promise<WotError | undefined> {
  return new Promise((resolve) => {
    const ignore = (): void => undefined;
    const answered = (): void => resolve(session.ended);
    session.subscribe(
      new FilterSubscriber(filter, {}, { opened: answered, ended: answered, message: ignore, dropped: ignore }),
    );
  });
}
