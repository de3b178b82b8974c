import { booleanField, type Fields } from './fields';

export { invocationIn } from '../../src/consumer/actions/handle';
export { Replay } from '../../src/consumer/history/replay';
export { describeOn, outputWriter } from './output';
export { readPast } from './past';
export { RequestNode, single } from './request-node';
export { valueSource } from './value-source';
export { WatchNode } from './watch-node';

type StandardUnits = typeof import('./standard-units');

/** The conversions, for a node that has `standardUnits`. */
export function standardUnitsOf(fields: Fields): StandardUnits | undefined {
  return booleanField(fields.standardUnits, false) ? (require('./standard-units') as StandardUnits) : undefined;
}
