import { isDate } from 'node:util/types';
import type { NodeAPI, NodeMessage } from 'node-red';
import type { HistoryRange } from '../../src/consumer/history/entries';
import { WotError } from '../../src/errors';
import { registerNode } from '../runtime/register';

/** NaN for ambiguous text: `Date.parse` accepts nearly anything, and 01/02/2026 has two readings. */
function timeOf(since: unknown): number {
  if (isDate(since)) return since.getTime();
  if (typeof since === 'string' && /^\d{4}-\d\d-\d\d/.test(since)) return Date.parse(since);
  const time =
    typeof since === 'number' || (typeof since === 'string' && /^(0|\d{5,})$/.test(since)) ? Number(since) : NaN;
  // As ms, these would be days of the early 1970s.
  if (time >= 1e9 && time < 1e11) return time * 1000;
  return time >= 0 && time < Infinity ? time : NaN;
}

function rangeOf({ since, limit }: NodeMessage): HistoryRange {
  const isGiven = (value: unknown): boolean => value !== undefined && value !== null && value !== '';
  const time = timeOf(since);
  if (isGiven(since) && Number.isNaN(time))
    throw new WotError(
      'invalid-input',
      'msg.since must be a Date, a time such as 2026-01-31T18:00:00Z, or ms since 1970',
    );
  if (isGiven(limit) && !(Number.isInteger(Number(limit)) && Number(limit) >= 0))
    throw new WotError('invalid-input', 'msg.limit must be a whole number');
  return { since: isGiven(since) ? time : undefined, limit: isGiven(limit) ? Number(limit) : undefined };
}

export = (RED: NodeAPI): void =>
  registerNode(RED, 'wot-history', (node, fields, { RequestNode, outputWriter, readPast }) => {
    const write = outputWriter(RED, fields);
    new RequestNode(RED, node, fields, { kind: 'event', verb: 'history' }, async ({ thing, target, msg, options }) => {
      const names = typeof target === 'string' ? [target] : target;
      const value = await readPast(RED, node, thing, names, rangeOf(msg), options);
      if (!value)
        throw new WotError(
          'unsupported',
          'the Thing keeps no log; set "keep" on a subscribe or observe node to record one',
        );
      const affordance = typeof target === 'string' ? target : [...(target ?? new Set(value.map(({ name }) => name)))];
      return write(msg, {
        value,
        info: thing.describeOutput(affordance, target === undefined ? 'readallpastevents' : 'readpastevents'),
      });
    });
  });
