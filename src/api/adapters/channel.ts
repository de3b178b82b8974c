// Makes a Channel of an integration's protocol, and keeps the contract of binding.ts even where the protocol does not.
import type { Channel, Listener, Notification, Request, Route, Subscription } from '../../bindings/binding';
import { WotError } from '../../errors';
import { limits, overLimit } from '../../limits';
import type { Abort } from '../../net/abort';
import { withDeadline } from '../../net/deadline';
import { type LivenessWatch, watchLiveness } from '../../net/liveness';
import { tryParseAddress } from '../../support/address';
import { getMember, isObject, type JsonObject } from '../../support/json';
import { CONTAINERS } from '../../td/layout';
import type { Integration } from '../integration';
import type { ChannelListener, ChannelMessage, ChannelRequest, ProtocolChannel, ProtocolDefinition } from '../protocol';
import { adoptError, refusePromise } from './errors';
import { IntegrationScope, withSignal } from './scope';

/** The ms that closing a subscription may hold up a deploy. */
const CLOSE_TIMEOUT = 1_000;

const requestOf = ({ url, body, value }: Request): ChannelRequest => ({ url, body, value });

function replyOf(message: ChannelMessage | undefined | void, limit: 'replySize' | 'streamMessageSize'): Notification {
  const { body, contentType, value, stored } = message ?? {};
  if (body === undefined) return { value, stored };
  if (!Buffer.isBuffer(body)) throw new WotError('invalid-output', 'the integration gave a body that is no Buffer');
  if (body.length > limits[limit]) throw new WotError('invalid-output', `the message is ${overLimit(limit)}`);
  return { body, contentType, value, stored };
}

function subscribe(
  channel: ProtocolChannel,
  scope: IntegrationScope,
  { heartbeat, timeout }: Route,
  request: Request,
  listener: Listener,
): Subscription {
  let subscription: ReturnType<NonNullable<ProtocolChannel['subscribe']>> | undefined;
  let watch: LivenessWatch | undefined;
  let state: 'waiting' | 'open' | 'closed' = 'waiting';
  const close = async (): Promise<void> => {
    if (state === 'closed') return;
    state = 'closed';
    watch?.stop();
    const closing = Promise.resolve(scope.guard('close', () => subscription?.close()));
    const late = (): WotError => new WotError('timeout', 'the subscription did not close');
    await withDeadline(CLOSE_TIMEOUT, late, (deadline) => withSignal(deadline, () => closing)).catch(() => undefined);
  };
  const ended = (error: unknown): void => {
    void close();
    listener.ended(adoptError(error, 'unreachable'));
  };
  const opened: ChannelListener['opened'] = (options) => {
    const [probe, address] = [options?.probe, tryParseAddress(request.url)];
    if (probe && address) {
      const check = (abort: Abort): Promise<unknown> =>
        withSignal(abort, probe).catch((error) => Promise.reject(adoptError(error, 'unreachable')));
      watch ??= watchLiveness(address, { heartbeat, timeout, probe: check, lost: ended });
    }
    if (state !== 'waiting') return;
    state = 'open';
    listener.opened();
  };
  const declined = (): void => {
    void close();
    listener.declined();
  };
  const dropped = (error: unknown): void => listener.dropped(adoptError(error, 'invalid-output'));
  const next = (message: ChannelMessage): void => {
    if (state === 'waiting') opened();
    watch?.heard();
    let reply: Notification;
    try {
      reply = replyOf(message, 'streamMessageSize');
    } catch (error) {
      return dropped(error);
    }
    if (state === 'open') listener.next(reply);
  };
  // Each call is passed on in a microtask, so that none comes before `subscribe` has returned.
  let deferredCalls = 0;
  const deferred =
    <Arg>(call: (arg: Arg) => void) =>
    (arg: Arg): void => {
      deferredCalls++;
      queueMicrotask(() => {
        deferredCalls--;
        if (state !== 'closed') call(arg);
      });
    };
  const nextSoon = deferred(next);
  try {
    if (!channel.subscribe) throw new WotError('unsupported', 'its protocol cannot subscribe');
    const started = channel.subscribe(requestOf(request), {
      opened: deferred(opened),
      // A microtask is costly, and a message that overtakes no other call needs none.
      next: (message) => (state === 'open' && deferredCalls === 0 ? next(message) : nextSoon(message)),
      dropped: deferred(dropped),
      ended: deferred(ended),
      declined: deferred<void>(declined),
    });
    subscription = refusePromise(started, 'subscribe');
  } catch (error) {
    deferred(ended)(error);
  }
  return { close };
}

function sourceOf({ thing, affordance }: Route): JsonObject {
  const source = affordance && getMember(thing?.document[CONTAINERS[affordance.kind]], affordance.name);
  return isObject(source) ? source : {};
}

export function openIntegrationChannel(integration: Integration, protocol: ProtocolDefinition, route: Route): Channel {
  const { form, op, timeout, security, network } = route;
  // Nothing holds an integration's sockets to the addresses that an announcement may lead to.
  if (network.permits) throw new WotError('unsupported', `an announcement is not followed over ${protocol.label}`);
  const scope = new IntegrationScope(integration);
  const context = {
    form,
    op,
    timeout,
    affordance: sourceOf(route),
    security: { identity: security.identity, login: security.login },
    credentials: security.secrets ?? {},
    securityChoices: form.security.map((choice) => choice.map((scheme) => scheme.terms ?? { ...scheme })),
  };
  let channel: ProtocolChannel;
  try {
    channel = refusePromise(protocol.open({ ...scope.baseContext(network), ...context }), 'open');
    if (typeof channel?.request !== 'function') throw new Error('its open() gave no channel with a request()');
  } catch (error) {
    scope.close();
    throw adoptError(error, 'unsupported').about(`the protocol ${protocol.label}`);
  }
  return {
    carriesValues: channel.carriesValues === true,
    async request(request, abort) {
      try {
        return replyOf(await withSignal(abort, (signal) => channel.request(requestOf(request), signal)), 'replySize');
      } catch (error) {
        throw adoptError(error, 'unreachable');
      }
    },
    subscribe: (request, listener) => subscribe(channel, scope, route, request, listener),
    close() {
      scope.close();
      scope.guard('close', () => channel.close?.());
    },
  };
}
