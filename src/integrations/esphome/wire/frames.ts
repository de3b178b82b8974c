// The two frame formats of the native API. A frame's first byte tells which it is.
import { BinaryWriter } from './library';
import { WotError } from '../../../index';

export const PLAIN_MARKER = 0;
export const NOISE_MARKER = 1;

/** What the 16-bit length of an encrypted frame can hold. */
export const LARGEST_PAYLOAD = 65_535;
const LONGEST_VARINT = 3;

/** Where a frame's payload lies. Only a plain frame shows the type of its message. */
interface FrameHeader {
  readonly start: number;
  readonly length: number;
  readonly type: number;
}

export const malformed = (what: string): WotError =>
  new WotError('invalid-output', `the device sent ${what}; check that the address is that of ESPHome's native API`);

function varintAt(bytes: Buffer, start: number): { value: number; end: number } | undefined {
  let value = 0;
  for (let index = 0; index < LONGEST_VARINT; index++) {
    const byte = bytes[start + index];
    if (byte === undefined) return undefined;
    value |= (byte & 0x7f) << (7 * index);
    if (byte < 0x80) return { value, end: start + index + 1 };
  }
  throw malformed('a frame whose length or type is too large');
}

function plainHeaderOf(bytes: Buffer): FrameHeader | undefined {
  const length = varintAt(bytes, 1);
  if (length && length.value > LARGEST_PAYLOAD) throw malformed(`a frame of more than ${LARGEST_PAYLOAD} bytes`);
  const type = length && varintAt(bytes, length.end);
  return type && { start: type.end, length: length.value, type: type.value };
}

const noiseHeaderOf = (bytes: Buffer): FrameHeader | undefined =>
  bytes.length < 3 ? undefined : { start: 3, length: bytes.readUInt16BE(1), type: 0 };

export const plainFrame = (type: number, payload: Buffer): Buffer =>
  Buffer.from(new BinaryWriter().uint32(PLAIN_MARKER).uint32(payload.length).uint32(type).raw(payload).finish());

export function noiseFrame(payload: Buffer): Buffer {
  const header = Buffer.from([NOISE_MARKER, 0, 0]);
  header.writeUInt16BE(payload.length, 1);
  return Buffer.concat([header, payload]);
}

/** Splits a stream into frames of one format, and holds at most one unfinished frame. */
export class FrameSplitter {
  private chunks: Buffer[] = [];
  private held = 0;
  private needed = 1;

  constructor(
    private readonly marker: typeof PLAIN_MARKER | typeof NOISE_MARKER,
    private readonly onFrame: (payload: Buffer, type: number) => void,
  ) {}

  /** Throws for a malformed stream, after delivering the frames before the fault. */
  push(chunk: Buffer): void {
    this.chunks.push(chunk);
    this.held += chunk.length;
    if (this.held < this.needed) return;
    let rest = Buffer.concat(this.chunks);
    this.needed = 1;
    while (rest.length >= this.needed) {
      if (rest[0] !== this.marker) throw malformed('bytes that are no frame');
      const header = this.marker === PLAIN_MARKER ? plainHeaderOf(rest) : noiseHeaderOf(rest);
      const end = header ? header.start + header.length : rest.length + 1;
      if (header && end <= rest.length) {
        this.onFrame(rest.subarray(header.start, end), header.type);
        rest = rest.subarray(end);
      } else this.needed = end;
    }
    this.chunks = rest.length > 0 ? [rest] : [];
    this.held = rest.length;
  }
}
