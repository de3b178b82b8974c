// Reads blocks from one unit, and finds out which of them it does not serve.
import { isOutage, toWotError, WotError } from '../../errors';
import type { Abort } from '../../net/abort';
import { isBusy } from '../../net/busy';
import { withDeadline } from '../../net/deadline';
import type { MergeableRead, ReadMerger, ReadPart } from '../../net/read-merger';
import type { Scheduled } from '../../net/scheduled';
import type { Reply, Route } from '../binding';
import { BlockLayout, type BlockMember, positionOf, rangeOf } from './block-layout';
import { traceBlock } from './block-trace';
import type { ModbusRequest } from './connection';
import * as pdu from './pdu';

export interface BlockPart extends BlockMember, ReadPart {
  readonly route: Route;
  readonly url: string;
  /** The request that reads it alone. */
  readonly request: ModbusRequest;
  unpack(data: Buffer): unknown;
  /** Sends any request to its unit, and resolves with the reply's PDU. */
  send(request: ModbusRequest, abort: Abort): Promise<Buffer>;
}

type BlockRead = MergeableRead<BlockPart>;

/** The ms for which a split is kept, since a refusal may pass. It is longer where finding it costs timeouts. */
const AFTER_REFUSAL = 3_600_000;
const AFTER_SILENCE = 24 * AFTER_REFUSAL;
/** The ms that a block which is new to the unit gets for its reply, where its reads have twice that left. */
const TRIAL_TIME = 2_000;
const MOST_REMEMBERED = 2_000;

/** A block whose members all have one range asks nothing that each would not ask alone. */
function isMerged(block: readonly BlockRead[]): boolean {
  return positionOf(block[0]!.part.range) !== positionOf(block.at(-1)!.part.range);
}

function remember(positions: Set<number>, range: pdu.AddressRange): void {
  if (positions.size >= MOST_REMEMBERED) positions.clear();
  positions.add(positionOf(range));
}

export class BlockReader implements ReadMerger<BlockPart> {
  private readonly layout = new BlockLayout();
  /** The blocks that it has served, and the single values that it has refused. */
  private readonly served = new Set<number>();
  private readonly refused = new Set<number>();
  /**
   * A new block that got no answer. Some devices ignore what is too long, so a single value is read next. If the unit
   * answered both before and after, the block was the cause.
   */
  private ignored: { readonly block: readonly BlockRead[]; readonly wasAnswering: boolean } | undefined;
  private isAnswering = false;
  /** The ms of its slowest reply. */
  private slowest = 0;

  select(first: BlockRead, waiting: readonly BlockRead[]): BlockRead[] {
    return this.ignored ? [first] : this.layout.blockWith(first, waiting);
  }

  async send(block: readonly BlockRead[], request: Scheduled): Promise<PromiseSettledResult<unknown>[]> {
    const sentAt = performance.now();
    const outcomes: PromiseSettledResult<unknown>[] =
      block.length === 1
        ? [{ status: 'fulfilled', value: await block[0]!.sendAlone(request) }]
        : await traceBlock(block, () => this.read(block, request));
    this.slowest = Math.max(this.slowest, performance.now() - sentAt);
    this.answered();
    if (isMerged(block)) remember(this.served, rangeOf(block));
    // An inverter may refuse everything at night.
    if (this.refused.size > 0 && block.some(({ part }) => this.refused.has(positionOf(part.range)))) {
      this.refused.clear();
      this.layout.forgetSplits();
    }
    return outcomes;
  }

  shouldSplit(block: readonly BlockRead[], error: WotError): boolean {
    if (isOutage(error)) {
      const isNew = !error.details.unsent && this.isNew(block);
      if (isNew) this.ignored = { block, wasAnswering: this.isAnswering };
      else if (this.ignored) this.ignored = { ...this.ignored, wasAnswering: false };
      this.isAnswering = false;
      return isNew;
    }
    if (error.details.unsent) return false;
    this.answered();
    if (isBusy(error)) return false;
    if (isMerged(block)) this.layout.split(block, AFTER_REFUSAL);
    else remember(this.refused, rangeOf(block));
    return isMerged(block);
  }

  private isNew(block: readonly BlockRead[]): boolean {
    return isMerged(block) && !this.served.has(positionOf(rangeOf(block)));
  }

  private answered(): void {
    if (this.ignored?.wasAnswering) this.layout.split(this.ignored.block, AFTER_SILENCE);
    this.ignored = undefined;
    this.isAnswering = true;
  }

  private async read(block: readonly BlockRead[], request: Scheduled): Promise<PromiseSettledResult<Reply>[]> {
    const range = rangeOf(block);
    const { part: first } = block[0]!;
    const longest = block.reduce((most, { part }) => Math.max(most, part.request.timeout ?? Infinity), 0);
    const whole = { ...first.request, pdu: pdu.readRequest(range), timeout: longest < Infinity ? longest : undefined };
    const exchange = (abort: Abort): Promise<Buffer> => first.send(whole, abort);
    const trial = this.trialTimeOf(block, request.deadline - performance.now());
    const late = (): WotError => new WotError('timeout', `no answer within ${trial} ms: ${first.waitingFor}`);
    const data = pdu.dataOf(await (trial ? withDeadline(trial, late, exchange, request) : exchange(request)), range);
    return block.map(({ part }) => {
      try {
        const value = part.unpack(pdu.sliceOf(data, range.entity, part.range.start - range.start, part.range.quantity));
        return { status: 'fulfilled', value: { value } };
      } catch (error) {
        return { status: 'rejected', reason: toWotError(error, 'invalid-output') };
      }
    });
  }

  /** The ms after which a new block is given up, so that there is time left for a smaller one. */
  private trialTimeOf(block: readonly BlockRead[], left: number): number | undefined {
    if (!this.isNew(block)) return undefined;
    const time = Math.max(Math.min(this.slowest > 0 ? TRIAL_TIME : Infinity, left / 2), 4 * this.slowest);
    return time < left ? Math.ceil(time) : undefined;
  }
}
