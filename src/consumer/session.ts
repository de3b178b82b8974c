import { isOutage, WotError } from '../errors';
import { checkLiveness } from '../net/liveness';
import { leaseScheduler, type Scheduler } from '../net/scheduler';
import { originOfUrl, tryParseAddress } from '../support/address';
import { Listeners } from '../support/listeners';
import type { Lease } from '../support/shared';
import type { Action, Affordance, Event, Operation, Property, Thing } from '../td/thing';
import { type Candidate, candidatesFor, whyNoCandidate } from './forms';
import type { Health } from './health';
import { hrefsByOrigin, Origins } from './origins';
import { Plan, type PlanContext } from './plan';
import type { Queue } from '../net/queue';
import type { ConsumerSettings } from './settings';
import { Values } from './values';

const NAMES_SHOWN = 12;

/** All that is worked out from one TD. It is kept until the TD changes, and closes once its last call has ended. */
export class Session implements PlanContext {
  readonly origins = new Origins();
  readonly values: Values;
  /** The Thing answers again after an outage. */
  readonly recovered = new Listeners();
  private readonly plans = new Map<Affordance | undefined, Partial<Record<Operation, Plan>>>();
  private readonly schedulers = new Map<string | undefined, Lease<Scheduler>>();
  private hrefs: readonly string[] | undefined;
  private warned: Set<string> | undefined;
  private users = 0;
  private whenIdle: (() => void) | undefined;

  constructor(
    public thing: Thing,
    readonly settings: ConsumerSettings,
    readonly queue: Queue,
    readonly health: Health,
  ) {
    this.values = new Values(thing, settings);
    // The pause applies to other Things at these addresses even while this one sends nothing.
    if (settings.pause > 0) for (const href of hrefsByOrigin(thing).values()) this.schedulerAt(href);
  }

  /** Takes a TD with the same operations. Plans and subscriptions know their affordances by identity, so those stay. */
  redescribe(thing: Thing): void {
    const { properties, actions, events } = this.thing;
    this.thing = this.values.thing = { ...thing, properties, actions, events };
  }

  property(name: string): Property {
    return this.thing.properties.get(name) ?? unknown('property', name, this.thing.properties);
  }

  action(name: string): Action {
    return this.thing.actions.get(name) ?? unknown('action', name, this.thing.actions);
  }

  event(name: string): Event {
    return this.thing.events.get(name) ?? unknown('event', name, this.thing.events);
  }

  /** Without an affordance, the Thing-level operation is meant. */
  plan(affordance: Affordance | undefined, op: Operation): Plan {
    let plans = this.plans.get(affordance);
    if (!plans) this.plans.set(affordance, (plans = {}));
    return (plans[op] ??= new Plan(
      this,
      affordance,
      op,
      candidatesFor(this.thing, affordance, op, this.settings.protocol),
    ));
  }

  whyNot(affordance: Affordance | undefined, op: Operation): WotError {
    return whyNoCandidate(this.thing, affordance, op, this.settings.protocol);
  }

  warnOnce(text: string): void {
    if (this.warned?.has(text)) return;
    (this.warned ??= new Set()).add(text);
    this.settings.warn(this.settings.redact(`${this.thing.title}: ${text}`));
  }

  schedulerFor({ form }: Candidate): Scheduler {
    return this.schedulerAt(form.href);
  }

  /** Call when the Thing may have changed, so that a read which follows gets the new state. */
  invalidateReads(): void {
    for (const { value } of this.schedulers.values()) value.reads.invalidate();
  }

  /** `byThing` is false where only its broker answered. */
  answered(candidate: Candidate, byThing: boolean): void {
    const isBack = this.origins.answered(candidate) || this.health.state === 'offline';
    this.health.answered(byThing);
    if (isBack) this.recovered.emit();
  }

  /** For a request, or a subscription that could not be opened. */
  failed(candidate: Candidate, error: WotError): void {
    const isNewOutage = isOutage(error) && !error.details.local && this.origins.failed(candidate);
    if (isNewOutage) this.checkLiveness();
    this.health.failed(error, !candidate.protocol.readsWait);
  }

  requestFailed(candidate: Candidate, error: WotError): void {
    // A device that answered later requests may still have lost this one in a restart.
    if (error.code === 'timeout' || (isOutage(error) && !error.details.local)) checkLivenessAt(candidate.form.href);
    this.failed(candidate, error);
  }

  streamEnded(error: WotError): void {
    if (error.code === 'unreachable' && !error.details.local) this.checkLiveness();
    this.health.streamEnded(error);
  }

  /** Checks the subscriptions at each of the Thing's addresses, since the Thing may have restarted. */
  checkLiveness(): void {
    for (const href of (this.hrefs ??= [...hrefsByOrigin(this.thing).values()])) checkLivenessAt(href);
  }

  /** Keeps the channels open until the matching `release`. */
  hold(): void {
    this.users++;
  }

  release(): void {
    if (--this.users === 0) this.whenIdle?.();
  }

  close(): Promise<void> {
    return new Promise((resolve) => {
      this.whenIdle = () => {
        for (const plans of this.plans.values()) for (const plan of Object.values(plans)) plan.close();
        for (const lease of this.schedulers.values()) lease.release();
        resolve();
      };
      if (this.users === 0) this.whenIdle();
    });
  }

  private schedulerAt(href: string): Scheduler {
    const origin = originOfUrl(href);
    const lease = this.schedulers.get(origin) ?? leaseScheduler(href, this.settings.pause);
    this.schedulers.set(origin, lease);
    return lease.value;
  }
}

function checkLivenessAt(href: string): void {
  const address = tryParseAddress(originOfUrl(href) ?? '');
  if (address) checkLiveness(address);
}

function unknown(kind: string, name: string, known: ReadonlyMap<string, unknown>): never {
  const names = [...known.keys()].slice(0, NAMES_SHOWN).map((key) => JSON.stringify(key));
  const advice = names.length > 0 ? `; it has ${names.join(', ')}${known.size > NAMES_SHOWN ? ' and more' : ''}` : '';
  throw new WotError('unknown-affordance', `the Thing has no ${kind} ${JSON.stringify(name)}${advice}`);
}
