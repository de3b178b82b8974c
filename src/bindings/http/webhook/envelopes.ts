// Reads a delivery: a bare value with a Link header, the thingId/event/data envelope, or CloudEvents.
import { unescape } from 'node:querystring';
import { parseDeviceJson, stringifyExact } from '../../../support/exact-json';
import { asText, getMember, isObject, type JsonObject } from '../../../support/json';
import type { Affordance } from '../../../td/thing';
import type { Notification, Route } from '../../binding';
import type { CallbackRequest } from './callbacks';

const JSON_TYPE = 'application/json';

/** A notification, with whatever may say which affordance it is about. */
interface HintedNotification extends Notification {
  readonly hints: readonly unknown[];
}

function timestampOf(time: unknown): string | undefined {
  const ms = Date.parse(asText(time) ?? '');
  return Number.isNaN(ms) ? undefined : /^\d{4}-.*T/.test(String(time)) ? String(time) : new Date(ms).toISOString();
}

function jsonOf(data: unknown): Pick<Notification, 'body' | 'contentType'> {
  return { body: data === undefined ? undefined : Buffer.from(stringifyExact(data)), contentType: JSON_TYPE };
}

function isCloudEvent(value: unknown): value is JsonObject {
  return isObject(value) && typeof value.specversion === 'string' && ('type' in value || 'source' in value);
}

function fromCloudEvent({
  id,
  time,
  subject,
  type,
  source,
  data,
  data_base64,
  datacontenttype,
}: JsonObject): HintedNotification {
  const contentType = asText(datacontenttype);
  const attributes = { id: asText(id), timestamp: timestampOf(time), hints: [subject, type, source], contentType };
  if (typeof data_base64 === 'string') return { ...attributes, body: Buffer.from(data_base64, 'base64') };
  const isText = typeof data === 'string' && contentType !== undefined && !contentType.includes('json');
  return isText ? { ...attributes, body: Buffer.from(data) } : { ...attributes, ...jsonOf(data) };
}

function schemaOf(affordance: Affordance | undefined): unknown {
  return affordance?.kind === 'event' ? affordance.data : affordance?.kind === 'property' && affordance.schema;
}

/** A value whose own schema has the members of an envelope is no envelope. */
function unwrapped({ affordance }: Route, value: unknown): HintedNotification[] | undefined {
  const describes = (name: string): boolean =>
    getMember(getMember(schemaOf(affordance), 'properties'), name) !== undefined;
  const events: unknown[] = Array.isArray(value) ? value : [value];
  if (events.length > 0 && events.every(isCloudEvent) && !describes('specversion')) return events.map(fromCloudEvent);
  if (!isObject(value)) return undefined;
  const name = value.event ?? value.property;
  const marks = 'thingId' in value ? ['thingId', 'event' in value ? 'event' : 'property'] : ['event', 'data'];
  if (typeof name !== 'string' || !marks.every((mark) => mark in value) || marks.every(describes)) return undefined;
  const data = 'data' in value ? value.data : value.value;
  return [{ ...jsonOf(data), id: asText(value.id), timestamp: timestampOf(value.timestamp), hints: [name] }];
}

function bare({ headers, body }: CallbackRequest): HintedNotification {
  const LinkHeader = require('http-link-header') as typeof import('http-link-header');
  let self: string | undefined;
  try {
    self = headers.link && LinkHeader.parse(String(headers.link)).rel('self')[0]?.uri;
  } catch {
    // Without it, the callback URL still says what a delivery is about.
  }
  return {
    body,
    contentType: headers['content-type'],
    id: asText(headers['ce-id']),
    timestamp: timestampOf(headers['ce-time'] ?? headers.date),
    hints: [self, headers['ce-subject'], headers['ce-type'], headers['ce-source']],
  };
}

/** A hint is a name, the URL of a form, or a path or dotted type that ends in a name. */
function nameIn(hints: readonly unknown[], affordances: ReadonlyMap<string, Affordance>): string | undefined {
  for (const hint of hints) {
    if (typeof hint !== 'string') continue;
    if (affordances.has(hint)) return hint;
    const path = hint.replace(/[?#].*/s, '');
    const ends = [unescape(path.split('/').findLast(Boolean) ?? ''), path.split('.').at(-1) ?? ''];
    const owners = [...affordances.values()].filter(({ forms }) => forms.some(({ href }) => href === hint));
    const name = owners.length === 1 ? owners[0]?.name : ends.find((end) => affordances.has(end));
    if (name !== undefined) return name;
  }
  return undefined;
}

/** What a delivery holds for this route. */
export function notificationsOf(route: Route, delivery: CallbackRequest): Notification[] {
  const { thing, affordance, op } = route;
  const affordances = (op.startsWith('observe') ? thing?.properties : thing?.events) ?? new Map<string, Affordance>();
  const mayWrap = !delivery.headers['ce-specversion'] && /^\s*[{[]/.test(delivery.body.toString('latin1', 0, 64));
  const hinted = (mayWrap && unwrapped(route, parseDeviceJson(delivery.body.toString()))) || [bare(delivery)];
  return hinted
    .map(({ hints, ...notification }) => ({ ...notification, name: nameIn(hints, affordances) ?? affordance?.name }))
    .filter(({ name }) => !affordance || name === affordance.name);
}
