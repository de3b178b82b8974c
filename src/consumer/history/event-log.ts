// Reading the log that a Thing keeps of its own events, page by page.
import { WotError } from '../../errors';
import { limits, overLimit } from '../../limits';
import { originOfUrl } from '../../support/address';
import { asText, getMember, type JsonObject } from '../../support/json';
import { resolveUrl } from '../../support/url-reference';
import type { Event } from '../../td/thing';
import type { CallOptions, PastEvent } from '../interaction';
import type { Answer, Plan } from '../plan';
import type { Outgoing } from '../prepared-form';
import type { Session } from '../session';
import { entriesOf, type HistoryRange, inOrder, keyOf, timeOf } from './entries';

export async function readEventLog(
  session: Session,
  names: readonly string[],
  range: HistoryRange,
  options: CallOptions,
): Promise<PastEvent[]> {
  const events = names.map((name) => session.event(name));
  const own = (event: Event): Plan => session.plan(event, 'readpastevents');
  const all = session.plan(undefined, 'readallpastevents');
  const eachHasOne = events.every((event) => own(event).usable);
  if (all.usable && (events.length > 1 || !eachHasOne)) {
    try {
      return inOrder([await readPages(session, all, names, range, options)], range);
    } catch (error) {
      if (!eachHasOne || !all.noteAbsence(error)) throw error;
    }
  }
  const logs = await Promise.all(events.map((event) => readPages(session, own(event), [event.name], range, options)));
  return inOrder(logs, range);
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
  let message: Outgoing | undefined = { variables: firstPage(session, plan, range, options) };
  while (message) {
    const answer: Answer = await plan.request(message, { caller: options.caller });
    const payload = answer.via.payloadOf(answer.reply);
    const page = entriesOf(payload, plan.affordance?.name, (name) => session.thing.events.has(name));
    // Pages shift as new events come, and a Thing that ignores paging gives the same one for ever.
    const fresh = page.filter((entry) => !seen.has(keyOf(entry)));
    for (const entry of fresh) {
      seen.add(keyOf(entry));
      if (names.includes(entry.name)) entries.push(entry);
    }
    if (fresh.length === 0 || holdsRange(page, entries, range)) break;
    if (seen.size > limits.historyEntries) {
      throw new WotError(
        'invalid-output',
        `the Thing's log is ${overLimit('historyEntries')}; narrow it with msg.since or msg.limit`,
      );
    }
    message = nextPage(message, answer, payload, page.length);
  }
  return entries;
}

function firstPage(
  session: Session,
  plan: Plan,
  { since }: HistoryRange,
  { uriVariables }: CallOptions,
): JsonObject | undefined {
  const variables = { ...session.values.variables(plan.affordance, uriVariables) };
  const { uriVariables: declared } = plan.affordance ?? session.thing;
  const takes = (name: string): boolean => plan.candidates.some(({ form }) => form.variables.includes(name));
  if (takes('offset')) variables.offset ??= 0;
  if (takes('page')) variables.page ??= declared.get('page')?.minimum ?? 1;
  // A number could be seconds or ms, so only a Thing that takes a date is asked to filter.
  const takesDate = takes('since') && (declared.get('since')?.type ?? 'string') === 'string';
  if (takesDate && since !== undefined) variables.since ??= new Date(since).toISOString();
  return variables;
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

function nextPage(previous: Outgoing, { via, reply }: Answer, payload: unknown, count: number): Outgoing | undefined {
  const { parse } = require('http-link-header') as typeof import('http-link-header');
  const next = (reply.link && parse(reply.link).rel('next')[0]?.uri) || asText(getMember(payload, 'next'));
  if (next) {
    const url = resolveUrl(next, reply.url ?? via.request(previous).url);
    // The credentials are for the form's origin alone.
    return originOfUrl(url) === originOfUrl(via.form.href) ? { url } : undefined;
  }
  const { variables, url } = previous;
  if (url !== undefined || count < Number(variables?.limit ?? 0)) return undefined;
  if (via.form.variables.includes('offset'))
    return { variables: { ...variables, offset: Number(variables?.offset) + count } };
  if (via.form.variables.includes('page')) return { variables: { ...variables, page: Number(variables?.page) + 1 } };
  return undefined;
}
