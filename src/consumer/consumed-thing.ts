import { toWotError, WotError } from '../errors';
import { copyOf } from '../support/copy';
import type { JsonObject } from '../support/json';
import { Listeners } from '../support/listeners';
import type { Operation, Thing } from '../td/thing';
import { Following } from './actions/following';
import { startAction } from './actions/invoking';
import { type AllStatuses, cancelAction, queryAction, queryActions } from './actions/managing';
import { Health } from './health';
import type { HistoryRange } from './history/entries';
import { readEventLog } from './history/event-log';
import { outputOfEntry } from './history/log-polling';
import type {
  ActionStatus,
  CallOptions,
  Invocation,
  InvokeOptions,
  Output,
  OutputInfo,
  PastEvent,
  ReadOptions,
  Selector,
  Watch,
  Watcher,
  WatchOptions,
} from './interaction';
import type { Verb } from './offers';
import { hasLeftAnOrigin } from './origins';
import { addressChanged, Queue } from '../net/queue';
import { readProperties, readProperty } from './reading';
import { hasSameOperations } from './same-operations';
import { Session } from './session';
import type { ConsumerSettings } from './settings';
import { Feeds } from './watching/shared-feed';
import { AffordanceWatch } from './watching/watch';
import { writeProperties, writeProperty } from './writing';

const NAMES_SHOWN = 10;
/** The ms that calls to an old address get. They would otherwise use up `concurrency` until their timeout. */
const AFTER_MOVE = 1_000;
const explained = new WeakSet<WotError>();

type Names = string | readonly string[] | undefined;

/** The operations on one Thing, whose TD may come late and may change. Every failure is a WotError fit to show. */
export class ConsumedThing {
  readonly health = new Health(() => this.changed());
  /** Why there is no TD, once a try to get it has failed. */
  problem: WotError | undefined;
  private session: Session | undefined;
  private feeds: Feeds | undefined;
  private readonly queue: Queue;
  private readonly following = new Following(() => this.current());
  private readonly watches = new Set<AffordanceWatch>();
  private readonly listeners = new Listeners();

  /** `label` names the Thing until its TD gives a title. */
  constructor(
    readonly settings: ConsumerSettings,
    private label: string,
  ) {
    this.queue = new Queue(settings.concurrency, settings.timeout);
  }

  get thing(): Thing | undefined {
    return this.session?.thing;
  }

  /** Takes a TD, or the reason why there is none. Calls under way end by the old one, and watches move over. */
  describe(description: Thing | WotError): void {
    const old = this.session;
    if (old && !(description instanceof WotError) && hasSameOperations(old.thing, description)) {
      old.redescribe(description);
      return this.changed();
    }
    this.startSession(description);
  }

  /** Chooses its forms again, after a protocol that it uses was registered or unregistered. */
  replan(): void {
    if (this.thing) this.startSession(this.thing);
  }

  private startSession(description: Thing | WotError): void {
    const old = this.session;
    this.problem = description instanceof WotError ? description : undefined;
    this.session =
      description instanceof WotError ? undefined : new Session(description, this.settings, this.queue, this.health);
    if (old && this.thing && hasLeftAnOrigin(old.thing, this.thing)) this.queue.cutShort(AFTER_MOVE, addressChanged);
    this.feeds = this.session && new Feeds(this.session);
    for (const watch of this.watches) watch.attach(this.feeds ?? this.problem);
    void old?.close();
    this.changed();
  }

  /** Tells of each change to the TD, the problem or the health. Returns the function that stops it. */
  onChange(listener: () => void): () => void {
    return this.listeners.add(listener);
  }

  /** The Thing has announced itself. Where that shows a restart, the subscriptions that seem intact are checked too. */
  announced(mayHaveRestarted: boolean): void {
    if (mayHaveRestarted) this.session?.checkLiveness();
    this.feeds?.announced();
  }

  readProperty(name: string, options: CallOptions = {}): Promise<Output> {
    return this.call('read', name, (session) => readProperty(session, name, options));
  }

  readProperties(names: readonly string[] | undefined, options: ReadOptions = {}): Promise<Output<JsonObject>> {
    return this.call('read', names, (session) => readProperties(session, names, options));
  }

  writeProperty(name: string, value: unknown, options: CallOptions = {}): Promise<Output> {
    return this.call('write', name, (session) => writeProperty(session, name, value, options));
  }

  writeProperties(names: readonly string[] | undefined, values: unknown, options: CallOptions = {}): Promise<Output> {
    return this.call('write', names, (session) => writeProperties(session, names, values, options));
  }

  /** Resolves with the output, or with nothing where the action was cancelled or its end is not waited for. */
  invokeAction(name: string, input: unknown, options: InvokeOptions = {}): Promise<Output | undefined> {
    return this.call('invoke', name, async (session) => {
      const result = await startAction(session, name, input, options);
      return 'invocation' in result ? this.following.follow(result, options) : result;
    });
  }

  queryAction(
    name: string,
    invocation: Invocation | undefined,
    options: CallOptions = {},
  ): Promise<Output<ActionStatus>> {
    return this.call('query', name, (session) => queryAction(session, name, invocation, options));
  }

  queryActions(names: readonly string[] | undefined, options: CallOptions = {}): Promise<AllStatuses> {
    return this.call('query', names, (session) => queryActions(session, names, options));
  }

  cancelAction(name: string, invocation: Invocation | undefined, options: CallOptions = {}): Promise<Output> {
    return this.call('cancel', name, (session) => cancelAction(session, name, invocation, options));
  }

  /** From the Thing's own log, oldest first. */
  readPastEvents(names: readonly string[], range: HistoryRange, options: CallOptions = {}): Promise<PastEvent[]> {
    return this.call('history', names, (session) => readEventLog(session, names, range, options));
  }

  describeOutput(affordance: string | string[], op: Operation): OutputInfo {
    return this.current().values.info(affordance, op);
  }

  /** A past event as a subscription would have given it. */
  describePastEvent(entry: PastEvent): Output {
    return outputOfEntry(this.current(), entry);
  }

  observeProperties(select: Selector, options: WatchOptions, watcher: Watcher): Watch {
    return this.watch(
      new AffordanceWatch('property', select, options, watcher, (error, names) =>
        this.explain(error, 'observe', names),
      ),
    );
  }

  subscribeEvents(select: Selector, options: WatchOptions, watcher: Watcher): Watch {
    return this.watch(
      new AffordanceWatch('event', select, options, watcher, (error, names) => this.explain(error, 'subscribe', names)),
    );
  }

  /** Ends the calls of one caller, or all, with an error. What was not yet sent never is. */
  abandon(caller?: object): void {
    this.following.abandon(caller);
    this.queue.abandon(caller);
  }

  async close(): Promise<void> {
    const { session } = this;
    const closing = [...this.watches].map((watch) => watch.close());
    this.watches.clear();
    this.abandon();
    this.label = this.thing?.title ?? this.label;
    this.session = this.feeds = undefined;
    this.problem = new WotError('unknown-thing', 'its configuration was closed by a deploy');
    await Promise.all([...closing, session?.close()]);
  }

  /** Names the Thing and the affordance in an error, and takes every secret out of it. Doing so twice does no harm. */
  explain(thrown: unknown, verb: Verb, names: Names): WotError {
    const error = toWotError(thrown, 'invalid-td');
    if (explained.has(error)) return error;
    // The Thing may have gained it since its TD was read.
    if (error.code === 'unknown-affordance') this.health.onTrouble?.();
    const { redact } = this.settings;
    const subject = [names ?? []]
      .flat()
      .slice(0, NAMES_SHOWN)
      .map((name) => ` ${JSON.stringify(name)}`);
    const text = `${this.thing?.title ?? this.label}: ${verb}${subject.join(',')} failed: ${error.message}`;
    const cause = copyOf(error.cause, redact) as WotError['cause'];
    const result = new WotError(error.code, redact(text), { ...error.details, cause });
    explained.add(result);
    this.settings.onError?.(result, verb, [names ?? []].flat());
    return result;
  }

  private current(): Session {
    if (this.session) return this.session;
    throw this.problem ?? new WotError('unreachable', 'its Thing Description has not been read yet');
  }

  private async call<T>(verb: Verb, names: Names, operation: (session: Session) => Promise<T>): Promise<T> {
    const { session } = this;
    session?.hold();
    try {
      return await operation(this.current());
    } catch (error) {
      throw this.explain(error, verb, names);
    } finally {
      session?.release();
    }
  }

  private watch(watch: AffordanceWatch): Watch {
    this.watches.add(watch);
    watch.attach(this.feeds ?? this.problem);
    return {
      close: () => {
        this.watches.delete(watch);
        return watch.close();
      },
    };
  }

  /** Calls the listeners. The Thing's owner calls it too, when its own state changes. */
  changed(): void {
    this.listeners.emit();
  }
}
