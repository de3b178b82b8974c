import type { NodeAPI, NodeMessage } from 'node-red';
import type { HistoryRange } from '../../src/consumer/history/entries';
import { WotError } from '../../src/errors';
import { registerNode } from '../runtime/register';

function rangeOf({ since, limit }: NodeMessage): HistoryRange {
  const isGiven = (value: unknown): boolean => value !== undefined && value !== null && value !== '';
  const time = typeof since === 'string' && !/^\d+$/.test(since) ? Date.parse(since) : Number(since);
  if (isGiven(since) && Number.isNaN(time))
    throw new WotError('invalid-input', 'msg.since must be a date, an RFC 3339 time or ms since 1970');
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
