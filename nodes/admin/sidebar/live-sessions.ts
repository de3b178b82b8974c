// The sessions of Things that are open in a sidebar. Values travel only in answers to requests that carry a session's
// unguessable id and the user's token, and never by the editor's socket, which every user hears.
import { randomUUID } from 'node:crypto';
import type { NodeAPI } from 'node-red';
import type { ThingLink } from '../../../src/consumer/link/thing-link';
import { WotError } from '../../../src/errors';
import { asText } from '../../../src/support/json';
import type { Lease } from '../../../src/support/shared';
import { textField } from '../../runtime/fields';
import { services } from '../../runtime/services';
import type { AdminRequest } from '../route';
import { thingRequest, withEnvironment } from '../thing-request';
import { tryOperation } from './live-calls';
import { LiveSession } from './live-session';
import { reportOf } from './report';
import type { CallResult, LiveBatch } from './view-model';

const MOST_SESSIONS = 32;

const sessions = new Map<string, LiveSession>();

function start(RED: NodeAPI, take: () => Lease<ThingLink>): { session: string } {
  if (sessions.size >= MOST_SESSIONS) {
    throw new WotError('overloaded', `${MOST_SESSIONS} Things are open in editors already; close one of them`);
  }
  const id = randomUUID();
  const lease = take();
  // A deploy closes the link just after it has told of it.
  const stopWatching = services(RED).watchConfigured(() => queueMicrotask(() => lease.value.closed && session.end()));
  const session = new LiveSession(lease.value, () => {
    sessions.delete(id);
    stopWatching();
    lease.release();
  });
  sessions.set(id, session);
  return { session: id };
}

function deployed(RED: NodeAPI, node: string): Lease<ThingLink> | undefined {
  const link = services(RED).configured.get(node);
  return link && { value: link, release: () => {} };
}

/** For a user who may only look: a Thing whose address was chosen by someone who may deploy, or by their source. */
export function watchTrusted(RED: NodeAPI, { body }: AdminRequest): { session: string } {
  const { node, fields } = thingRequest(RED, body);
  const known = services(RED).discovery.things.get(textField(fields.thingId) ?? '');
  return start(RED, () => {
    const lease = deployed(RED, node) ?? (known && !known.byMulticast && services(RED).consume(known.id));
    if (lease) return lease;
    throw new WotError('unsupported', 'you may see its values once it is part of a deployed flow');
  });
}

/** A `draft` is a wot-thing as one editor has it. Its link, and the credentials typed for it, are not shared. */
export function openAny(RED: NodeAPI, { body }: AdminRequest): { session: string } {
  const { node, fields, credentials } = withEnvironment(RED, thingRequest(RED, body));
  return start(RED, () => {
    if (!node) return services(RED).consume(textField(fields.thingId) ?? '');
    const lease = body.draft ? undefined : deployed(RED, node);
    if (lease) return lease;
    const opened = services(RED).open(fields, credentials);
    return { value: opened.link, release: () => void opened.close() };
  });
}

function sessionOf({ body }: AdminRequest): LiveSession | undefined {
  return sessions.get(asText(body.session) ?? '');
}

export async function takeUpdates(call: AdminRequest): Promise<LiveBatch> {
  return (await sessionOf(call)?.take()) ?? { updates: [], health: 'unknown', problems: [], ended: true };
}

function openSessionOf(call: AdminRequest): LiveSession {
  const session = sessionOf(call);
  if (!session) throw new WotError('unknown-thing', 'the connection to the Thing was closed; try again');
  return session;
}

export function callThing(call: AdminRequest): Promise<CallResult | void> {
  return tryOperation(openSessionOf(call), call.body);
}

export function reportOn(RED: NodeAPI, call: AdminRequest): { report: string } {
  return { report: reportOf(RED, openSessionOf(call).link) };
}

export function closeSession(call: AdminRequest): void {
  sessionOf(call)?.end();
}
