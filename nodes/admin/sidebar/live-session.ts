import type { ConsumedThing } from '../../../src/consumer/consumed-thing';
import type { Output, Watch, Watcher } from '../../../src/consumer/interaction';
import type { ThingLink } from '../../../src/consumer/link/thing-link';
import { offers } from '../../../src/consumer/offers';
import { WotError } from '../../../src/errors';
import type { Thing } from '../../../src/td/thing';
import type { Tracer } from '../../runtime/trace/tracer';
import { tracerOf } from '../../runtime/trace/tracers';
import { categoryOf } from '../device-terms';
import { problemOf } from '../route';
import type { ProblemView } from '../view-model';
import type { LiveBatch, LiveUpdate, TraceLine, TrafficUpdate, ValueView } from './view-model';

/** In ms: how long a request for updates is held, and how long after the last one the browser counts as gone. */
const HOLD = 5_000;
const LEASE = 12_000;
/** Of each kind. Further properties are read on request. */
const MOST_FOLLOWED = 50;
const MOST_EVENTS_WAITING = 50;
const LONGEST_TEXT = 2_000;
/** A Thing that has to be polled is asked for each property every two seconds, and at most five times a second. */
const POLL = { least: 2_000, perProperty: 200 };
const MEDIA = /^(image|video|audio|multipart)\//;

type FollowedKind = 'property' | 'event';

/** One Thing, open in one sidebar. It keeps what has happened until the browser asks, and ends when that stops. */
export class LiveSession {
  readonly consumed: ConsumedThing;
  private readonly watches = new Map<FollowedKind, Watch>();
  private readonly troubles = new Map<FollowedKind, WotError>();
  /** Only the latest update of a property or an action waits. */
  private readonly latest = new Map<string, LiveUpdate>();
  private readonly events: LiveUpdate[] = [];
  private readonly lease = setTimeout(() => this.end(), LEASE).unref();
  private readonly stopListening: () => void;
  private readonly tracer: Tracer;
  private readonly stopTracing: () => void;
  /** The newest line that the browser has. */
  private lastLine: TraceLine | undefined;
  private hasNews = true;
  private ended = false;
  private wake: (() => void) | undefined;

  constructor(
    readonly link: ThingLink,
    private readonly onEnd: () => void,
  ) {
    this.consumed = link.consumed;
    this.tracer = tracerOf(link);
    this.stopTracing = this.tracer.watch(() => this.notify());
    this.stopListening = this.consumed.onChange(() => queueMicrotask(() => this.follow()));
    this.follow();
  }

  async take(): Promise<LiveBatch> {
    this.lease.refresh();
    this.wake?.();
    if (!this.hasNews) {
      let timer: NodeJS.Timeout | undefined;
      await new Promise<void>((resolve) => (timer = setTimeout((this.wake = resolve), HOLD).unref()));
      clearTimeout(timer);
    }
    const updates = [...this.latest.values(), ...this.events.splice(0)];
    this.latest.clear();
    this.hasNews = false;
    const health = this.link.away ? 'offline' : this.consumed.health.state;
    const problems = this.errors().map((error) => this.problemOf(error));
    return { updates, health, problems, traffic: this.takeTraffic(), ended: this.ended };
  }

  report(update: LiveUpdate): void {
    if (update.kind !== 'event') this.latest.set(`${update.kind} ${update.name}`, update);
    else if (this.events.push(update) > MOST_EVENTS_WAITING) this.events.shift();
    this.notify();
  }

  readingOf({ value, info }: Output): ValueView {
    const { invalid, timestamp, label } = info;
    if (Buffer.isBuffer(value)) return { text: `${value.length} bytes`, timestamp };
    const { redact } = this.consumed.settings;
    const plain = typeof value === 'string' ? value : (JSON.stringify(value) ?? '');
    const isHarmless = plain.length <= LONGEST_TEXT && redact(plain) === plain;
    const text = redact(label ?? plain).slice(0, LONGEST_TEXT);
    return { text, value: isHarmless ? value : undefined, invalid: invalid && redact(invalid), timestamp };
  }

  problemOf(error: WotError): ProblemView {
    return problemOf(error, this.consumed.settings.redact);
  }

  /** An action that was started runs on. */
  end(): void {
    if (this.ended) return;
    this.ended = true;
    clearTimeout(this.lease);
    this.stopListening();
    this.stopTracing();
    for (const watch of this.watches.values()) void watch.close();
    this.consumed.abandon(this);
    this.notify();
    this.onEnd();
  }

  private takeTraffic(): TrafficUpdate {
    const { lines, errors } = this.tracer;
    const start = this.lastLine ? lines.indexOf(this.lastLine) + 1 : 0;
    this.lastLine = lines.at(-1);
    return { lines: lines.slice(start), isWhole: start === 0, errors };
  }

  private errors(): WotError[] {
    const { thing, problem } = this.consumed;
    if (problem) return [problem];
    if (thing || !this.link.moved) return [...this.troubles.values()];
    return [new WotError('unknown-thing', 'its announcement points at this machine, so it is not followed by itself')];
  }

  private notify(): void {
    this.hasNews = true;
    this.wake?.();
  }

  private namesOf(kind: FollowedKind, thing: Thing): string[] {
    const [affordances, verb] =
      kind === 'event' ? [thing.events, 'subscribe' as const] : [thing.properties, 'observe' as const];
    return [...affordances.values()]
      .filter((affordance) => !affordance.byName && categoryOf(thing, affordance) !== 'superseded')
      .filter((affordance) => offers(thing, affordance, verb, this.consumed.settings.protocol))
      .filter(({ forms }) => !forms.some(({ responseContentType }) => MEDIA.test(responseContentType ?? '')))
      .sort((a, b) => Number(categoryOf(thing, a) !== undefined) - Number(categoryOf(thing, b) !== undefined))
      .slice(0, MOST_FOLLOWED)
      .map(({ name }) => name);
  }

  /** The TD may come late, or gain or lose its last event. */
  private follow(): void {
    const { thing } = this.consumed;
    if (this.ended) return;
    for (const kind of ['property', 'event'] as const) {
      const count = thing ? this.namesOf(kind, thing).length : 0;
      if (count > 0 && !this.watches.has(kind)) this.watches.set(kind, this.watch(kind, count));
      if (count > 0) continue;
      void this.watches.get(kind)?.close();
      this.watches.delete(kind);
      this.troubles.delete(kind);
    }
    this.notify();
  }

  private watch(kind: FollowedKind, count: number): Watch {
    const watcher: Watcher = {
      next: (output) => this.report({ kind, name: String(output.info.affordance), reading: this.readingOf(output) }),
      // An outage also shows in the state, where it ends by itself.
      error: () => {},
      state: (state) => {
        if (state.state === 'disconnected') this.troubles.set(kind, state.error);
        else if (state.state !== 'connecting') this.troubles.delete(kind);
        this.notify();
      },
    };
    const options = { initial: kind === 'property', poll: Math.max(POLL.least, count * POLL.perProperty) };
    const start = kind === 'event' ? 'subscribeEvents' : 'observeProperties';
    return this.consumed[start]((thing) => this.namesOf(kind, thing), options, watcher);
  }
}
