import { toWotError, WotError } from '../../errors';
import { copyIfRoom } from '../../support/copy';
import type { JsonObject } from '../../support/json';
import type { Event, Property } from '../../td/thing';
import { whyNoneUsable } from '../forms';
import type { Output, Selector, Watcher, WatchOptions, WatchState } from '../interaction';
import { isFollowedWithAll, offers } from '../offers';
import type { Session } from '../session';
import { InitialValues } from './initial-values';
import type { FeedSubscriber, Feeds, SharedFeed } from './shared-feed';
import { streamsFor } from './streams';

interface Membership {
  readonly shared: SharedFeed;
  readonly names: readonly string[];
  initialValues?: InitialValues | undefined;
}

const WORST_FIRST = ['disconnected', 'connecting', 'connected', 'polling'];

/** What one node observes or subscribes to, by as many feeds as that takes. It outlives changes of the TD. */
export class AffordanceWatch implements FeedSubscriber {
  private feeds: Feeds | undefined;
  private memberships: Membership[] = [];
  /** For each watched name, whether its current value has yet to be delivered. */
  private pending = new Map<string, boolean>();
  /** As selected in the current TD. */
  private selected: readonly string[] | undefined;
  private shown: WatchState | undefined;
  private reported = false;

  constructor(
    private readonly kind: 'property' | 'event',
    private readonly select: Selector,
    private readonly options: WatchOptions,
    private readonly watcher: Watcher,
    /** Puts Thing and affordance into an error, and takes secrets out. */
    private readonly explain: (error: WotError, names: readonly string[] | undefined) => WotError,
  ) {}

  /** Moves to the feeds of a TD, or to the reason why there is none. */
  attach(target: Feeds | WotError | undefined): void {
    const [oldFeeds, old] = [this.feeds, this.memberships];
    this.feeds = target instanceof WotError ? undefined : target;
    this.memberships = [];
    this.pending = new Map();
    this.selected = undefined;
    // The old feeds go first, so that no message comes by both.
    const isSameSession = oldFeeds === this.feeds;
    if (!isSameSession) void this.leave(oldFeeds, old);
    try {
      if (target instanceof WotError) throw target;
      if (target) this.join(target, isSameSession ? old : []);
      else this.show({ state: 'connecting' }, false);
    } catch (error) {
      if (isSameSession) void this.leave(oldFeeds, old);
      this.show({ state: 'disconnected', error: toWotError(error, 'unsupported') }, true);
    }
  }

  close(): Promise<void> {
    return this.leave(this.feeds, this.memberships.splice(0));
  }

  take(output: Output, isChange: boolean, isShared: boolean): void {
    const name = output.info.affordance as string;
    const isPending = this.pending.get(name);
    if (isPending === undefined || !(isChange || isPending)) return;
    if (isPending) this.pending.set(name, false);
    let own = output;
    try {
      if (isShared) own = { ...output, value: copyIfRoom(output.value), info: { ...output.info } };
      if (isShared && own.info.context) own.info.context = copyIfRoom(own.info.context) as JsonObject;
    } catch (error) {
      return this.watcher.error(this.explain(toWotError(error, 'invalid-output'), [name]));
    }
    this.watcher.next(own);
  }

  dropped(error: WotError, shared: SharedFeed): void {
    this.watcher.error(this.explain(error, this.membershipIn(shared)?.names));
  }

  feedChanged(shared: SharedFeed, isNewOutage: boolean): void {
    const membership = this.membershipIn(shared);
    const states = this.memberships.map((each) => each.shared.feed.state);
    const worst = states.reduce((a, b) => (WORST_FIRST.indexOf(b.state) < WORST_FIRST.indexOf(a.state) ? b : a));
    this.show(worst, isNewOutage);
    if (membership && this.options.initial) this.deliverCurrentValues(membership);
  }

  replan(): void {
    this.attach(this.feeds);
  }

  private membershipIn(shared: SharedFeed): Membership | undefined {
    return this.memberships.find((membership) => membership.shared === shared);
  }

  /** `kept` are the memberships from before a new plan; those that it still needs go on undisturbed. */
  private join(feeds: Feeds, kept: Membership[]): void {
    const streams = streamsFor(feeds.session, this.affordancesIn(feeds.session), this.options);
    const joined = streams.map((stream) => ({ ...feeds.join(stream, this), names: stream.names }));
    this.memberships = joined.map(
      ({ shared, names }) => kept.find((old) => old.shared === shared) ?? { shared, names },
    );
    for (const { names } of joined) for (const name of names) this.pending.set(name, false);
    void this.leave(
      feeds,
      kept.filter((old) => !this.memberships.includes(old)),
    );
    for (const { shared, isNew } of joined) {
      if (!kept.some((old) => old.shared === shared)) this.feedChanged(shared, true);
      if (isNew) shared.feed.start();
    }
  }

  private affordancesIn(session: Session): (Property | Event)[] {
    const { thing, settings } = session;
    const isProperty = this.kind === 'property';
    const all: (Property | Event)[] = [...(isProperty ? thing.properties : thing.events).values()];
    const verb = isProperty ? 'observe' : 'subscribe';
    this.selected = this.select(thing);
    const affordances =
      this.selected?.map((name) => (isProperty ? session.property(name) : session.event(name))) ??
      all.filter(
        (affordance) => isFollowedWithAll(thing, affordance) && offers(thing, affordance, verb, settings.protocol),
      );
    if (affordances.length === 0) throw whyNoneUsable(all, `the Thing has no ${this.kind} that this pack can follow`);
    return affordances;
  }

  private deliverCurrentValues(membership: Membership): void {
    const { shared, names } = membership;
    const { state } = shared.feed.state;
    membership.initialValues?.stop();
    membership.initialValues = undefined;
    if (state === 'connecting' || state === 'disconnected') return;
    for (const name of names) {
      const current = shared.current(name);
      this.pending.set(name, true);
      if (current) this.take(current, false, true);
    }
    if (state === 'connected' && this.feeds && names.some((name) => this.pending.get(name))) {
      membership.initialValues = new InitialValues(
        this.feeds.session,
        shared,
        names,
        this.options.uriVariables,
        (error) => this.dropped(error, shared),
      );
    }
  }

  private show(state: WatchState, isNewOutage: boolean): void {
    const { shown } = this;
    this.shown = state;
    if (state.state !== 'disconnected') {
      if (state.state !== 'connecting') this.reported = false;
      if (state.state !== shown?.state) this.watcher.state(state);
      return;
    }
    const cutOff = this.memberships.filter(({ shared }) => shared.feed.state.state === 'disconnected');
    const error = this.explain(state.error, cutOff.length > 0 ? cutOff.flatMap(({ names }) => names) : this.selected);
    if (shown?.state !== 'disconnected' || shown.error.code !== error.code) this.watcher.state({ ...state, error });
    if (isNewOutage && !this.reported) this.watcher.error(error);
    this.reported ||= isNewOutage;
  }

  private async leave(feeds: Feeds | undefined, memberships: Membership[]): Promise<void> {
    for (const { initialValues } of memberships) initialValues?.stop();
    if (feeds) await Promise.all(memberships.map(({ shared }) => feeds.leave(shared, this)));
  }
}
