// Which neighbouring values of one unit are read by one request.
import { type AddressRange, mostPerRequest } from './pdu';

export interface BlockMember {
  readonly range: AddressRange;
  /** `tw:maxGap`: how many unused addresses may be read between it and a neighbour. */
  readonly maxGap: number;
  /** `tw:maxQuantity`: the size of the largest block that it may be in. */
  readonly maxQuantity: number;
}

interface InBlock {
  readonly part: BlockMember;
}

const endOf = ({ start, quantity }: AddressRange): number => start + quantity;

/** A number that is equal for equal ranges, and orders them by table, start and quantity. */
export function positionOf({ entity, start, quantity }: AddressRange): number {
  return (entity.read * 0x10000 + start) * 0x1000 + quantity;
}

/** The range that covers a block, whose members are in order. */
export function rangeOf(block: readonly InBlock[]): AddressRange {
  const { entity, start } = block[0]!.part.range;
  return { entity, start, quantity: block.reduce((end, { part }) => Math.max(end, endOf(part.range)), 0) - start };
}

/** Sorts reads into blocks. It remembers where a block had to be split. */
export class BlockLayout {
  /** By position, ascending. No block has members both before one and at or after it. */
  private splits: { readonly position: number; readonly expiresAt: number }[] = [];

  /** The block that has `first`, in order. */
  blockWith<Read extends InBlock>(first: Read, reads: readonly Read[]): Read[] {
    const { entity } = first.part.range;
    const now = performance.now();
    const splits = (this.splits = this.splits.filter(({ expiresAt }) => expiresAt > now));
    const sorted = reads
      .filter(({ part }) => part.range.entity === entity)
      .sort((a, b) => positionOf(a.part.range) - positionOf(b.part.range));
    let block: Read[] = [];
    let [start, end, most, passed] = [0, 0, 0, 0];
    for (const read of sorted) {
      const { range, maxGap, maxQuantity } = read.part;
      const last = block.at(-1)?.part;
      const passedBefore = passed;
      while (passed < splits.length && splits[passed]!.position <= positionOf(range)) passed++;
      const joins =
        last &&
        passed === passedBefore &&
        range.start - end <= Math.min(maxGap, last.maxGap) &&
        (endOf(range) <= end || endOf(range) - start <= Math.min(most, maxQuantity));
      if (!joins) {
        if (block.includes(first)) break;
        [block, start, end, most] = [[], range.start, 0, mostPerRequest(entity, false)];
      }
      block.push(read);
      end = Math.max(end, endOf(range));
      most = Math.min(most, maxQuantity);
    }
    return block;
  }

  /** Splits a block of unequal ranges for `duration` ms: at its widest gap, and otherwise in the middle. */
  split(block: readonly InBlock[], duration: number): void {
    const ranges = block.map(({ part }) => part.range);
    let best = { position: 0, gap: -1, distance: Infinity };
    let end = 0;
    ranges.forEach((range, index) => {
      const [position, before] = [positionOf(range), ranges[index - 1]];
      const [gap, distance] = [Math.max(range.start - end, 0), Math.abs(index - ranges.length / 2)];
      const isBetter = gap > best.gap || (gap === best.gap && distance < best.distance);
      if (before && positionOf(before) !== position && isBetter) best = { position, gap, distance };
      end = Math.max(end, endOf(range));
    });
    this.splits.push({ position: best.position, expiresAt: performance.now() + duration });
    this.splits.sort((a, b) => a.position - b.position);
  }

  forgetSplits(): void {
    this.splits = [];
  }
}
