import type { WotError } from '../../errors';
import type { Output } from '../interaction';
import type { Plan } from '../plan';
import type { Session } from '../session';
import { Feed, type FeedMember, type Sample } from './feed';
import { LastValue } from './last-value';
import { Retrial } from './retrial';
import type { Stream } from './streams';

export interface FeedSubscriber {
  /** `isChange` is false for the current value, where that is no change. The output is shared: copy what is kept. */
  take(output: Output, isChange: boolean, isShared: boolean): void;
  dropped(error: WotError, feed: SharedFeed): void;
  feedChanged(feed: SharedFeed, isNewOutage: boolean): void;
  /** The Thing turns out to lack a way to subscribe, or to have it after all. */
  replan(): void;
}

/** One feed for all the nodes that want it, with the last value of each property. */
export class SharedFeed implements FeedMember {
  readonly feed: Feed;
  readonly subscribers = new Set<FeedSubscriber>();
  private known: Map<string, LastValue> | undefined;

  constructor(
    private readonly feeds: Feeds,
    readonly stream: Stream,
  ) {
    this.feed = new Feed(stream.attempt, this, feeds.session.settings.trace);
    feeds.session.hold();
  }

  /** The value of a property, if it has come since the feed last opened. */
  current(name: string): Output | undefined {
    const entry = this.known?.get(name);
    return entry?.isFresh ? entry.output : undefined;
  }

  /** A value that was read beside the feed. Whatever the feed brought in the meantime is newer. */
  supply(output: Output): void {
    const name = output.info.affordance as string;
    if (this.current(name)) return;
    this.next(output, 'state');
    this.known!.get(name)!.readAt = performance.now();
  }

  next(output: Output, sample: Sample): void {
    const isKept = sample === 'state' || output.info.op !== 'subscribeevent';
    const isChange = isKept ? this.remember(output, sample) : true;
    const holdsObject = typeof output.value === 'object' || output.info.context !== undefined;
    const isShared = (isKept && holdsObject) || this.subscribers.size > 1;
    for (const member of this.subscribers) member.take(output, isChange, isShared);
  }

  dropped(error: WotError): void {
    for (const member of this.subscribers) member.dropped(error, this);
  }

  stateChanged(isNewOutage: boolean): void {
    const { state } = this.feed;
    for (const entry of this.known?.values() ?? []) entry.isFresh = false;
    const hasFallenBack = state.state === 'disconnected' && this.feeds.fallBack(this.stream, state.error);
    for (const member of [...this.subscribers]) {
      if (hasFallenBack) member.replan();
      else member.feedChanged(this, isNewOutage);
    }
  }

  async close(): Promise<void> {
    await this.feed.close();
    this.feeds.session.release();
  }

  private remember(output: Output, sample: Sample): boolean {
    const name = output.info.affordance as string;
    this.known ??= new Map();
    const last = this.known.get(name);
    if (last) return last.update(output, sample);
    this.known.set(name, new LastValue(output));
    return sample === 'change';
  }
}

/** The feeds of one session. */
export class Feeds {
  private readonly feeds = new Map<string, SharedFeed>();
  private readonly retrials = new Map<Plan, Retrial>();

  constructor(readonly session: Session) {
    session.recovered.add(() => {
      for (const { feed } of [...this.feeds.values()]) feed.recovered();
    });
  }

  /** The Thing has announced itself, so whatever waits to try again does so now. */
  announced(): void {
    for (const { feed } of [...this.feeds.values()]) feed.announced();
    for (const retrial of [...this.retrials.values()]) retrial.announced();
  }

  /** The caller starts a new feed, once it is ready for what that may bring. */
  join(stream: Stream, member: FeedSubscriber): { shared: SharedFeed; isNew: boolean } {
    const existing = this.feeds.get(stream.key);
    const shared = existing ?? new SharedFeed(this, stream);
    this.feeds.set(stream.key, shared);
    shared.subscribers.add(member);
    return { shared, isNew: !existing };
  }

  async leave(shared: SharedFeed, member: FeedSubscriber): Promise<void> {
    if (!shared.subscribers.delete(member) || shared.subscribers.size > 0) return;
    this.feeds.delete(shared.stream.key);
    const idle = this.feeds.size === 0 ? [...this.retrials.keys()] : [];
    await Promise.all([...idle.map((plan) => this.endRetrial(plan)), shared.close()]);
  }

  /** Whether the error says that the Thing lacks this stream, and there is another way for now. */
  fallBack({ withFallback: plan, attempt, names }: Stream, error: WotError): boolean {
    if (!plan?.noteAbsence(error)) return false;
    const found = (): void => {
      void this.endRetrial(plan);
      const fallbacks = [...this.feeds.values()].filter(({ stream }) =>
        stream.names.some((name) => names.includes(name)),
      );
      for (const member of new Set(fallbacks.flatMap(({ subscribers }) => [...subscribers]))) member.replan();
    };
    if (!this.retrials.has(plan))
      this.retrials.set(plan, new Retrial(attempt, found, this.session.settings.trace, error));
    return true;
  }

  private async endRetrial(plan: Plan): Promise<void> {
    const retrial = this.retrials.get(plan);
    this.retrials.delete(plan);
    plan.forgetAbsence();
    await retrial?.close();
  }
}
