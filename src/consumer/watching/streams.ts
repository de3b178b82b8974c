// Which subscriptions and polls bring the changes of some properties, or some events.
import type { Affordance, Event, Property } from '../../td/thing';
import { needsOwnForm, refusalFor } from '../bulk-members';
import { pollLog } from '../history/log-polling';
import type { WatchOptions } from '../interaction';
import { isObservedWithAll, offers } from '../offers';
import type { Plan } from '../plan';
import { readEach, readsInBulk } from '../reading';
import type { Session } from '../session';
import type { Attempt } from './feed';
import { pollEvery } from './polling';
import { type SubscribeOptions, Subscribing } from './subscribing';

const DEFAULT_POLL = 5_000;

export interface Stream {
  /** Equal for streams that can be shared. */
  readonly key: string;
  /** Those of the watched affordances that it brings. */
  readonly names: readonly string[];
  readonly attempt: Attempt;
  /** Set where there is another way, should the Thing answer that it lacks this one. */
  readonly withFallback?: Plan;
}

export function streamsFor(
  session: Session,
  affordances: readonly (Property | Event)[],
  options: WatchOptions,
): Stream[] {
  const isEvents = affordances[0]?.kind === 'event';
  const all = session.plan(undefined, isEvents ? 'subscribeallevents' : 'observeallproperties');
  const own = (affordance: Affordance): Plan =>
    session.plan(affordance, isEvents ? 'subscribeevent' : 'observeproperty');
  const [together, apart, polled]: [Affordance[], Affordance[], Affordance[]] = [[], [], []];
  for (const affordance of affordances) {
    const isCovered =
      all.usable &&
      (affordance.kind === 'event' || isObservedWithAll(session.thing, affordance)) &&
      !all.candidates.some(({ form }) =>
        needsOwnForm(session.thing, affordance, form, all.op, session.settings.protocol),
      );
    if (isCovered && (affordances.length > 1 || !own(affordance).usable)) together.push(affordance);
    else if (own(affordance).usable) apart.push(affordance);
    else if (canPoll(session, affordance)) polled.push(affordance);
    else throw refusalFor(affordance) ?? session.whyNot(affordance, own(affordance).op);
  }

  const streams = apart.map((affordance) =>
    pushed(session, own(affordance), [affordance], options, canPoll(session, affordance)),
  );
  if (together.length > 0) {
    const hasOtherWay = together.every((affordance) => own(affordance).usable || canPoll(session, affordance));
    streams.push(pushed(session, all, together, options, hasOtherWay));
  }
  const inBulk = isEvents ? session.plan(undefined, 'readallpastevents').usable : readsInBulk(session);
  const groups = inBulk && polled.length > 0 ? [polled] : polled.map((affordance) => [affordance]);
  return [...streams, ...groups.map((group) => polling(session, group, options))];
}

function canPoll({ thing, settings }: Session, affordance: Affordance): boolean {
  return offers(thing, affordance, affordance.kind === 'event' ? 'history' : 'read', settings.protocol);
}

function pushed(
  session: Session,
  plan: Plan,
  affordances: Affordance[],
  { uriVariables, group, poll }: WatchOptions,
  hasOtherWay: boolean,
): Stream {
  const variables = session.values.variables(plan.affordance, uriVariables);
  const options: SubscribeOptions = { variables, group, poll, defaultPoll: DEFAULT_POLL };
  const alwaysPolls = plan.candidates[0]?.deliveryMode === 'poll';
  return {
    key: JSON.stringify([plan.op, plan.affordance?.name, variables, group, alwaysPolls && poll]),
    names: affordances.map(({ name }) => name),
    attempt: (listener) => new Subscribing(session, plan, options, listener),
    withFallback: hasOtherWay ? plan : undefined,
  };
}

function polling(session: Session, affordances: Affordance[], { uriVariables, poll }: WatchOptions): Stream {
  const [first] = affordances as [Affordance];
  const names = affordances.map(({ name }) => name);
  const [read] = first.kind === 'property' ? session.plan(first, 'readproperty').candidates : [];
  const interval = poll ?? read?.protocol.pollInterval?.(read.form) ?? DEFAULT_POLL;
  const key = JSON.stringify([first.kind, names, uriVariables, interval]);
  if (first.kind === 'event')
    return { key, names, attempt: pollEvery(session, interval, pollLog(session, names, uriVariables), 'change') };
  const attempt = pollEvery(session, interval, async (call) => {
    const outputs = await readEach(session, names, { ...call, uriVariables });
    for (const { info } of outputs) info.op = 'observeproperty';
    return outputs;
  });
  return { key, names, attempt };
}
