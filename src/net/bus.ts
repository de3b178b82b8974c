/** A unit that takes longer than this many ms keeps its request, but no longer delays the other units. */
const HOLD = 500;
const HOLD_FOR_SILENT_UNIT = 50;

/** Units that share an address, as behind a Modbus gateway: one request at a time, and never two to one unit. */
export class Bus {
  /** The units that have a request in flight. */
  readonly busy = new Set<number>();
  /** When another unit may be asked even without a reply, by `performance.now()`. */
  heldUntil = -Infinity;
  private holder: number | undefined;
  private readonly silent = new Set<number>();

  /** With `isExclusive`, the others wait until it is released. */
  hold(unit: number, isExclusive = false): void {
    this.busy.add(unit);
    this.holder = unit;
    const hold = this.silent.has(unit) ? HOLD_FOR_SILENT_UNIT : HOLD;
    this.heldUntil = isExclusive ? Infinity : performance.now() + hold;
  }

  /** The unit has answered, and gets another request in `delay` ms. */
  extend(unit: number, delay: number): void {
    if (!this.busy.has(unit) || this.heldUntil === Infinity) return;
    this.holder = unit;
    this.heldUntil = performance.now() + delay + HOLD;
  }

  release(unit: number, hasTimedOut: boolean): void {
    const isHolder = this.holder === unit;
    if (!hasTimedOut) this.silent.delete(unit);
    else if (!isHolder || performance.now() >= this.heldUntil) this.silent.add(unit);
    this.busy.delete(unit);
    if (isHolder) this.heldUntil = -Infinity;
  }
}
