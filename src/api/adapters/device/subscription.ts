import { isDeepStrictEqual } from 'node:util';
import type { Listener, Route, Subscription } from '../../../bindings/binding';
import { toWotError } from '../../../errors';
import { copyOf } from '../../../support/copy';
import { adoptError } from '../errors';
import { faultOf, targetOf, valueAt } from './requests';
import type { DeviceSession } from './session';

/** One try at observing a property, or at subscribing to an event. */
export function subscribe(
  opening: Promise<DeviceSession>,
  { form, op, timeout }: Route,
  listener: Listener,
): Subscription {
  const target = targetOf(form)!;
  const stops: (() => void)[] = [];
  let state: 'waiting' | 'open' | 'interrupted' | 'closed' = 'waiting';
  let last: unknown;
  const close = (): void => {
    state = 'closed';
    for (const stop of stops.splice(0)) stop();
  };
  const end = (error: unknown): void => {
    if (state === 'closed') return;
    close();
    listener.ended(toWotError(error, 'unreachable'));
  };
  const isClosed = (): boolean => state === 'closed';

  const update = ({ connection }: DeviceSession): void => {
    const fault = faultOf(connection, target.resource);
    if (fault) {
      if (!listener.interrupted) return end(fault);
      if (state === 'interrupted') return;
      state = 'interrupted';
      return listener.interrupted(fault);
    }
    const isFirst = state !== 'open';
    state = 'open';
    if (isFirst) listener.opened();
    if (op !== 'observeproperty' || isClosed()) return;
    let value: unknown;
    try {
      value = valueAt(connection, target);
    } catch (error) {
      return listener.dropped(adoptError(error, 'invalid-output'));
    }
    if (!isFirst && isDeepStrictEqual(value, last)) return;
    last = copyOf(value);
    listener.next({ value: copyOf(value), stored: isFirst });
  };

  const start = async (session: DeviceSession): Promise<void> => {
    if (isClosed()) return;
    const push = session.joinPush(timeout);
    stops.push(push.leave);
    await push.started;
    if (session.ended.reason) throw session.ended.reason;
    if (isClosed()) return;
    const onEvent = (member: string, data: unknown): void => {
      if (member === target.member && state === 'open') listener.next({ value: copyOf(data) });
    };
    session.ended.on(end);
    stops.push(
      () => session.ended.off(end),
      session.changes.add(target.resource, () => update(session)),
      session.changesOfAll.add(() => update(session)),
    );
    if (op === 'subscribeevent') stops.push(session.events.add(target.resource, onEvent));
    update(session);
  };
  opening.then(start).catch(end);
  return { close };
}
