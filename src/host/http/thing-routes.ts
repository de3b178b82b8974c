// The HTTP Basic and SSE profiles, below the URL of one Thing.
import { type HostedAction, pathOf } from '../affordances';
import { type Payload, valueIn } from '../client-payload';
import type { HostedThing } from '../hosted-thing';
import { type HostedInvocation, statusOf } from '../invocations';
import { Problem } from '../problem';
import type { SiteExchange } from './exchange';
import { LONG_POLL } from './forms';
import { longPoll, streamEvents } from './streams';

interface ThingRouteRequest {
  readonly exchange: SiteExchange;
  readonly thing: HostedThing;
  /** The Thing's URL as this client knows it. */
  readonly url: () => string;
}

type Served = void | Promise<void>;

export function serveThing(call: ThingRouteRequest, [collection, name, leaf, ...more]: readonly string[]): Served {
  if (more.length === 0) {
    if (collection === 'properties') return name === undefined ? allProperties(call) : property(call, name, leaf);
    if (collection === 'actions') return name === undefined ? allActions(call) : action(call, name, leaf);
    if (collection === 'events') return events(call, name, leaf);
  }
  throw noSuchAddress();
}

function noSuchAddress(): Problem {
  return new Problem(404, 'The Thing has no such address. Its description lists those that it has.');
}

async function receive({ exchange, thing }: ThingRouteRequest): Promise<Payload> {
  thing.admit();
  thing.receiving++;
  try {
    return await exchange.readPayload();
  } finally {
    thing.receiving--;
  }
}

function allProperties(call: ThingRouteRequest): Served {
  const { exchange, thing } = call;
  return exchange.byMethod<Served>({
    GET: () =>
      exchange.wantsEventStream
        ? streamEvents(exchange, thing.changes, undefined)
        : exchange.send(200, thing.readAllProperties()),
    PUT: async () => {
      thing.writeProperties(await receive(call));
      exchange.send(204);
    },
  });
}

function property(call: ThingRouteRequest, name: string, leaf: string | undefined): Served {
  const { exchange, thing } = call;
  if (leaf === LONG_POLL) {
    return exchange.byMethod({ GET: () => longPoll(exchange, thing.changes, thing.findReadable(name).name) });
  }
  if (leaf !== undefined) throw noSuchAddress();
  return exchange.byMethod<Served>({
    GET: () =>
      exchange.wantsEventStream
        ? streamEvents(exchange, thing.changes, thing.findReadable(name).name)
        : exchange.send(200, thing.readProperty(name)),
    PUT: async () => {
      thing.writeProperty(name, await receive(call));
      exchange.send(204);
    },
  });
}

function events({ exchange, thing }: ThingRouteRequest, name: string | undefined, leaf: string | undefined): void {
  if (name !== undefined) thing.find('event', name);
  if (leaf === undefined) return exchange.byMethod({ GET: () => streamEvents(exchange, thing.occurrences, name) });
  if (name === undefined || leaf !== LONG_POLL) throw noSuchAddress();
  exchange.byMethod({ GET: () => longPoll(exchange, thing.occurrences, name) });
}

function hrefOf({ url }: ThingRouteRequest, { action, id }: HostedInvocation): string {
  return `${url()}/${pathOf(action)}/${id}`;
}

function statusJson(call: ThingRouteRequest, invocation: HostedInvocation): string {
  return JSON.stringify(statusOf(invocation, hrefOf(call, invocation)));
}

function allActions(call: ThingRouteRequest): void {
  const { exchange, thing } = call;
  exchange.byMethod({
    GET: () => exchange.send(200, JSON.stringify(thing.queryAllActions((invocation) => hrefOf(call, invocation)))),
  });
}

function action(call: ThingRouteRequest, name: string, id: string | undefined): Served {
  const { exchange, thing } = call;
  const action = thing.find('action', name);
  if (id === undefined) {
    return exchange.byMethod({
      POST: async () => {
        const payload = await receive(call);
        // The action is looked up again, since a deploy may replace it while the body arrives.
        invoke(call, thing.find('action', name), payload);
      },
    });
  }
  exchange.byMethod({
    GET: () => exchange.send(200, statusJson(call, thing.invocations.query(action, id))),
    DELETE: () => {
      thing.invocations.cancel(action, id);
      exchange.send(204);
    },
  });
}

function invoke(call: ThingRouteRequest, action: HostedAction, payload: Payload): void {
  const { exchange, thing } = call;
  const input = valueIn(payload, action.input);
  if (action.synchronous) {
    thing.invokeAction(action, input, ({ problem, output }) => {
      if (problem) exchange.refuse(problem);
      else exchange.send(output === undefined ? 204 : 200, output);
    });
  } else {
    const invocation = thing.invokeAction(action, input);
    exchange.send(201, statusJson(call, invocation), { location: hrefOf(call, invocation) });
  }
}
