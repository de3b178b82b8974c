// Traces a request that reads several values. Each Thing's trace shows the block, and its own values in it.
import { toWotError } from '../../errors';
import type { Trace } from '../../net/trace';
import type { Reply, Route } from '../binding';
import { type BlockMember, rangeOf } from './block-layout';

interface TracedRead {
  readonly part: BlockMember & { readonly route: Route; readonly url: string };
}

export async function traceBlock(
  block: readonly TracedRead[],
  read: () => Promise<PromiseSettledResult<Reply>[]>,
): Promise<PromiseSettledResult<Reply>[]> {
  const traces = new Map<Trace, string>();
  for (const { part } of block) {
    const { trace } = part.route.network;
    if (trace?.enabled && !traces.has(trace)) traces.set(trace, part.url);
  }
  if (traces.size === 0) return read();

  const { entity, start, quantity } = rangeOf(block);
  const subject = `block ${start}-${start + quantity - 1}`;
  const sentAt = performance.now();
  const took = (): string => `${Math.round(performance.now() - sentAt)} ms`;
  for (const [trace, url] of traces) {
    trace.log('request', `${subject} by function ${entity.read}, for ${url} and ${block.length - 1} more`);
  }
  try {
    const outcomes = await read();
    const duration = took();
    outcomes.forEach((outcome, index) => {
      const { network, op, affordance } = block[index]!.part.route;
      if (!network.trace?.enabled || outcome.status !== 'fulfilled') return;
      const text = `${subject} ${op} ${JSON.stringify(affordance?.name)} ok in ${duration}`;
      network.trace.log('reply', text, outcome.value.value, affordance?.name);
    });
    return outcomes;
  } catch (thrown) {
    const { code, message } = toWotError(thrown, 'unreachable');
    for (const trace of traces.keys()) trace.log('error', `${subject} failed after ${took()} (${code}): ${message}`);
    throw thrown;
  }
}
