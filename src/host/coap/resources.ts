// The resources of one Thing. Their paths are those of HTTP.
import type { CoapContent } from '../../bindings/coap/message-layer';
import { authorityOf } from '../../support/address';
import { type HostedAction, pathOf } from '../affordances';
import { type Payload, valueIn } from '../client-payload';
import { thingPath } from '../description';
import type { HostFeed, FeedEntry } from '../feed';
import type { HostedThing } from '../hosted-thing';
import { type HostedInvocation, statusOf } from '../invocations';
import { Problem } from '../problem';
import { describeFor, ownHostFor, type ServiceContext } from '../service';
import { joinAsObject } from '../values';
import type { Topic } from './observers';
import type { RemoteEndpoint } from './peer';
import { content, FORMATS, refusal } from './responses';

export interface ResourceRequest {
  readonly context: ServiceContext;
  readonly peer: RemoteEndpoint;
  /** The server's own. */
  readonly port: number;
  readonly payload: Payload;
  readonly accept: number | undefined;
}

type ResourceHandler = () => CoapContent | Promise<CoapContent>;

export interface Resource extends Partial<Record<'GET' | 'POST' | 'PUT' | 'DELETE', ResourceHandler>> {
  readonly observable?: Topic;
}

const CHANGED = { code: '2.04' };

export function resourceAt(call: ResourceRequest, [collection, name, id, ...more]: readonly string[]): Resource {
  const { thing } = call.context.publication;
  if (collection === undefined) return { GET: () => description(call) };
  if (collection === 'actions' && more.length === 0) {
    if (name === undefined) return { GET: () => allActions(call) };
    const action = thing.find('action', name);
    return id === undefined ? { POST: () => invoke(call, action) } : invocation(call, action, id);
  }
  if (collection === 'properties' && id === undefined) {
    return name === undefined ? allProperties(call, thing) : property(call, thing, name);
  }
  if (collection === 'events' && id === undefined) {
    if (name !== undefined) thing.find('event', name);
    return {
      GET: () => content(undefined),
      observable: { ...topicOf(thing.occurrences, name), first: () => undefined },
    };
  }
  throw new Problem(404, 'The Thing has no such resource.');
}

/** A notification about any of several names is keyed by its name. */
function topicOf(feed: HostFeed, name: string | undefined): Omit<Topic, 'first'> {
  const render = (entry: FeedEntry): string =>
    name === undefined ? joinAsObject([[entry.name, entry.json]]) : entry.json;
  return { feed, name, render };
}

async function description({ context, peer, accept }: ResourceRequest): Promise<CoapContent> {
  const text = JSON.stringify(await describeFor(peer.address, context));
  return content(text, '2.05', accept === FORMATS.json ? FORMATS.json : FORMATS.td);
}

function allProperties({ payload }: ResourceRequest, thing: HostedThing): Resource {
  return {
    GET: () => content(thing.readAllProperties()),
    PUT: () => {
      thing.writeProperties(payload);
      return CHANGED;
    },
    observable: { ...topicOf(thing.changes, undefined), first: () => thing.readAllProperties() },
  };
}

function property({ payload }: ResourceRequest, thing: HostedThing, name: string): Resource {
  return {
    GET: () => content(thing.readProperty(name)),
    PUT: () => {
      thing.writeProperty(name, payload);
      return CHANGED;
    },
    observable: { ...topicOf(thing.changes, name), first: () => thing.valueOf(thing.findReadable(name).name) },
  };
}

async function hrefMaker({ context, peer, port }: ResourceRequest): Promise<(invocation: HostedInvocation) => string> {
  const authority = authorityOf({ host: await ownHostFor(peer.address, context), port });
  return ({ action, id }) => `coap://${authority}/${thingPath(context.publication.thing)}/${pathOf(action)}/${id}`;
}

async function allActions(call: ResourceRequest): Promise<CoapContent> {
  return content(JSON.stringify(call.context.publication.thing.queryAllActions(await hrefMaker(call))));
}

async function invoke(call: ResourceRequest, action: HostedAction): Promise<CoapContent> {
  const { thing } = call.context.publication;
  const input = valueIn(call.payload, action.input);
  if (action.synchronous) {
    const { problem, output } = await new Promise<HostedInvocation>((end) => thing.invokeAction(action, input, end));
    return problem ? refusal(problem) : content(output, CHANGED.code);
  }
  const hrefOf = await hrefMaker(call);
  const started = thing.invokeAction(action, input);
  const created = content(JSON.stringify(statusOf(started, hrefOf(started))), '2.01');
  const segments = ['things', thing.identity.slug, 'actions', action.name, started.id];
  const location = segments.map((segment) => ({ name: 'Location-Path', value: Buffer.from(segment) }));
  return { ...created, options: [...(created.options ?? []), ...location] };
}

function invocation(call: ResourceRequest, action: HostedAction, id: string): Resource {
  const { invocations } = call.context.publication.thing;
  const cancel = (code: string) => (): CoapContent => {
    invocations.cancel(action, id);
    return { code };
  };
  return {
    GET: async () => {
      const found = invocations.query(action, id);
      return content(JSON.stringify(statusOf(found, (await hrefMaker(call))(found))));
    },
    // The CoAP binding cancels by POST, and the HTTP profile by DELETE.
    POST: cancel(CHANGED.code),
    DELETE: cancel('2.02'),
  };
}
