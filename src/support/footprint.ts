// What a value will take in memory, known before it is built: `{}` is 2 bytes on the wire and 64 in the heap.
import { WotError } from '../errors';
import { limits, overLimit } from '../limits';
import { makeRoomFor } from './heap';

/** Bytes in a 64-bit V8. `item` is the unit of `limits.valueItems`. */
export const BYTES = {
  /** An object or an array. */
  item: 64,
  /** Besides its characters. */
  text: 32,
  /** A small whole number, a boolean or null. */
  slot: 8,
  /** Any other number. */
  float: 24,
  /** A member of an object whose list of names V8 has not met before, or that it keeps as a hash table. */
  name: 128,
  /** A member whose name is a number, for which V8 may leave as many slots empty. */
  index: 256,
  buffer: 192,
} as const;

/** A value is converted, checked and copied on its way to a flow. */
export const COPIES = 3;
/** The heap is not checked for fewer bytes than this. */
export const SMALL = 64 * 1024;

export function nestingError(): WotError {
  return new WotError('invalid-output', `the nesting of the data is ${overLimit('nesting')}`);
}

export function noRoomError(): WotError {
  return new WotError(
    'invalid-output',
    'the data needs more memory than Node-RED has free; have less sent at once, or raise --max-old-space-size',
  );
}

export function hasRoomFor(bytes: number): boolean {
  return bytes < SMALL || makeRoomFor(bytes);
}

/** Throws `invalid-output` unless the heap can take so many bytes more. */
export function requireRoom(bytes: number): void {
  if (!hasRoomFor(bytes)) throw noRoomError();
}

/** Throws `invalid-output` for a value of so many items, if that is over the limit or too much for the heap. */
export function refuseItems(items: number): void {
  if (items > limits.valueItems) {
    throw new WotError('invalid-output', `the number of items in the data is ${overLimit('valueItems')}`);
  }
  requireRoom(items * BYTES.item * COPIES);
}

/** For a value that is built piece by piece. It throws as `refuseItems` does, as soon as the value is too large. */
export class Footprint {
  private bytes = 0;
  private checkAt: number;

  /** `most` is in bytes. */
  constructor(private readonly most = limits.valueItems * BYTES.item) {
    this.checkAt = Math.min(SMALL, most);
  }

  add(bytes: number): void {
    if ((this.bytes += bytes) <= this.checkAt) return;
    if (this.bytes > this.most) refuseItems(Infinity);
    // One of the copies is in the heap already.
    requireRoom(Math.max(this.bytes * (COPIES - 1), bytes * COPIES));
    this.checkAt = Math.min(this.bytes + SMALL, this.most);
  }
}
