// Reading the log that a Thing keeps of its own events, page by page.
import { WotError } from '../../errors';
import { limits, overLimit } from '../../limits';
import { originOfUrl } from '../../support/address';
import { asText, getMember, type JsonObject } from '../../support/json';
import { resolveUrl } from '../../support/url-reference';
import type { DataSchema, Event, Property } from '../../td/thing';
import type { CallOptions, PastEvent } from '../interaction';
import type { Answer, Plan } from '../plan';
import type { Outgoing } from '../prepared-form';
import type { Session } from '../session';
import { entriesOf, type HistoryRange, inOrder, keyOf, timeOf } from './entries';

/** For a form that needs a `limit` and has no default. */
const PAGE_SIZE = 100;

export async function readEventLog(
  session: Session,
  names: readonly string[],
  range: HistoryRange,
  options: CallOptions,
): Promise<PastEvent[]> {
  const { events, properties } = session.thing;
  return inOrder(await readLogs(session, names, range, options), range).map((entry) => {
    const schema = events.has(entry.name) ? events.get(entry.name)?.data : properties.get(entry.name)?.schema;
    return { ...entry, data: session.values.converted(schema, entry.data) };
  });
}

/** Each log in the Thing's own order, with values as they were decoded. It may hold more than the range. */
export async function readLogs(
  session: Session,
  names: readonly string[],
  range: HistoryRange,
  options: CallOptions,
): Promise<PastEvent[][]> {
  const { thing } = session;
  const own = (event: Event | Property): Plan => session.plan(event, 'readpastevents');
  const readOwn = (owners: readonly (Event | Property)[]): Promise<PastEvent[][]> =>
    Promise.all(owners.map((owner) => readPages(session, own(owner), [owner.name], range, options)));
  // A Thing-level log holds only events.
  const properties = names.flatMap((name) => (thing.events.has(name) ? [] : session.property(name)));
  const events = names.flatMap((name) => thing.events.get(name) ?? []);
  const all = session.plan(undefined, 'readallpastevents');
  const eachHasOne = events.every((event) => own(event).usable);
  if (all.usable && (events.length > 1 || !eachHasOne)) {
    let log: PastEvent[] | undefined;
    try {
      log = await readPages(
        session,
        all,
        events.map(({ name }) => name),
        range,
        options,
      );
    } catch (error) {
      if (!eachHasOne || !all.noteAbsence(error)) throw error;
    }
    if (log) return [log, ...(await readOwn(properties))];
  }
  return readOwn([...events, ...properties]);
}

async function readPages(
  session: Session,
  plan: Plan,
  names: readonly string[],
  range: HistoryRange,
  options: CallOptions,
): Promise<PastEvent[]> {
  const entries: PastEvent[] = [];
  const seen = new Set<string>();
  // Only a size that the TD or the user gave shows a short page to be the last.
  const fullPage = Number(session.values.variables(plan.affordance, options.uriVariables)?.limit ?? 0);
  let message: Outgoing | undefined = { variables: firstPage(session, plan, range, options) };
  while (message) {
    const answer: Answer = await plan.request(message, { ...options, since: undefined });
    const payload = answer.via.payloadOf(answer.reply);
    const page = entriesOf(
      payload,
      plan.affordance?.name,
      (name) => name === plan.affordance?.name || session.thing.events.has(name),
    );
    // Pages shift as new events come, and a Thing that ignores paging gives the same one for ever.
    const fresh = page.filter((entry) => !seen.has(keyOf(entry)));
    for (const entry of fresh) {
      seen.add(keyOf(entry));
      if (names.includes(entry.name))
        entries.push({ ...entry, data: answer.via.loggedValueOf(entry.name, entry.data) });
    }
    if (fresh.length === 0 || holdsRange(page, entries, range)) break;
    message = nextPage(message, answer, payload, page.length, fullPage);
    // A log that comes whole, as a gateway's does, may be of any length if the range narrows it.
    if (seen.size > limits.historyEntries && (message || inOrder([entries], range).length > limits.historyEntries)) {
      throw new WotError(
        'invalid-output',
        `the Thing's log is ${overLimit('historyEntries')}; narrow it with msg.since or msg.limit`,
      );
    }
  }
  return entries;
}

function firstPage(
  session: Session,
  plan: Plan,
  { since, limit }: HistoryRange,
  { uriVariables }: CallOptions,
): JsonObject | undefined {
  const variables = { ...session.values.variables(plan.affordance, uriVariables) };
  const { uriVariables: declared } = plan.affordance ?? session.thing;
  const takes = (name: string): boolean => plan.candidates.some(({ form }) => form.variables.includes(name));
  if (takes('offset')) variables.offset ??= 0;
  if (takes('page')) variables.page ??= declared.get('page')?.minimum ?? 1;
  if (takes('limit') && uriVariables?.limit === undefined) {
    const isPaged = takes('offset') || takes('page');
    // Without pages, what the Thing's own limit cuts off cannot be had later. A Thing-level log holds other events too.
    if (!isPaged && limit && plan.affordance) variables.limit = within(declared.get('limit'), limit);
    else if (variables.limit === undefined && plan.candidates.some(({ form }) => form.href.includes('{limit}')))
      variables.limit = within(declared.get('limit'), Math.max(limit ?? 0, PAGE_SIZE));
  }
  // A number could be seconds or ms, so only a Thing that takes a date is asked to filter.
  const takesDate = takes('since') && (declared.get('since')?.type ?? 'string') === 'string';
  if (takesDate && since !== undefined) variables.since ??= new Date(since).toISOString();
  return variables;
}

/** No fewer than the Thing gives by default, and no more than it allows. */
function within(schema: DataSchema | undefined, count: number): number {
  return Math.min(Math.max(count, Number(schema?.default) || 0), Number(schema?.maximum) || Infinity);
}

/** Where the newest come first, later pages hold only what is older than was asked for. */
function holdsRange(
  page: PastEvent[],
  entries: PastEvent[],
  { since = -Infinity, limit = Infinity }: HistoryRange,
): boolean {
  const oldest = timeOf(page.at(-1)!);
  const isNewestFirst =
    timeOf(page[0]!) > oldest && page.every((entry, index) => index === 0 || timeOf(entry) <= timeOf(page[index - 1]!));
  return isNewestFirst && (oldest <= since || entries.length >= limit);
}

function nextPage(
  previous: Outgoing,
  { via, reply }: Answer,
  payload: unknown,
  count: number,
  fullPage: number,
): Outgoing | undefined {
  const LinkHeader = require('http-link-header') as typeof import('http-link-header');
  const next = (reply.link && LinkHeader.parse(reply.link).rel('next')[0]?.uri) || asText(getMember(payload, 'next'));
  if (next) {
    const url = resolveUrl(next, reply.url ?? via.request(previous).url);
    // The credentials are for the form's origin alone.
    return originOfUrl(url) === originOfUrl(via.form.href) ? { url } : undefined;
  }
  const { variables, url } = previous;
  if (url !== undefined || count < fullPage) return undefined;
  if (via.form.variables.includes('offset'))
    return { variables: { ...variables, offset: Number(variables?.offset) + count } };
  if (via.form.variables.includes('page')) return { variables: { ...variables, page: Number(variables?.page) + 1 } };
  return undefined;
}
