export { invocationIn } from '../../src/consumer/actions/handle';
export { Replay } from '../../src/consumer/history/replay';
export { describeOn, outputWriter } from './output';
export { readPast } from './past';
export { RequestNode, single } from './request-node';
export { valueSource } from './value-source';
export { WatchNode } from './watch-node';
