/** Room for a packet's topic, id and properties beside its payload. */
const HEAD_ROOM = 128 * 1024;
const MAX_LENGTH_BYTES = 4;

/** Reads the Remaining Length that starts at `start`. Undefined where the chunk ends inside it. */
function readLength(chunk: Buffer, start: number): { length: number; end: number } | undefined {
  let length = 0;
  for (let index = 0; start + index < chunk.length; index++) {
    const byte = chunk[start + index] ?? 0;
    length += (byte & 0x7f) << (7 * index);
    if (byte < 0x80 || index === MAX_LENGTH_BYTES - 1) return { length, end: start + index + 1 };
  }
  return undefined;
}

function encodeLength(length: number): number[] {
  return length < 0x80 ? [length] : [(length & 0x7f) | 0x80, ...encodeLength(length >> 7)];
}

/**
 * Cuts an oversize packet short on its way to the parser, which would buffer all of it, up to 256 MiB. What remains is
 * still over the limit, so it is acknowledged and refused like any other, and the shared connection stays open.
 */
export class PacketClipper {
  private ceiling = HEAD_ROOM;
  private toPass = 0;
  private toDiscard = 0;
  private partialHeader: Buffer | undefined;

  constructor(private readonly emit: (bytes: Buffer) => void) {}

  /** From now on, payloads of this size arrive whole. */
  allow(payloadSize: number): void {
    this.ceiling = Math.max(this.ceiling, Math.ceil(payloadSize) + HEAD_ROOM);
  }

  write(bytes: Buffer): void {
    const chunk = this.partialHeader ? Buffer.concat([this.partialHeader, bytes]) : bytes;
    this.partialHeader = undefined;
    let start = 0;
    let at = 0;
    while (at < chunk.length) {
      if (this.toPass > 0) {
        const count = Math.min(this.toPass, chunk.length - at);
        this.toPass -= count;
        at += count;
      } else if (this.toDiscard > 0) {
        this.pass(chunk, start, at);
        const count = Math.min(this.toDiscard, chunk.length - at);
        this.toDiscard -= count;
        start = at += count;
      } else {
        const header = readLength(chunk, at + 1);
        if (!header) {
          this.partialHeader = chunk.subarray(at);
          break;
        }
        this.toPass = Math.min(header.length, this.ceiling);
        this.toDiscard = header.length - this.toPass;
        if (this.toDiscard > 0) {
          this.pass(chunk, start, at + 1);
          this.emit(Buffer.from(encodeLength(this.toPass)));
          start = header.end;
        }
        at = header.end;
      }
    }
    this.pass(chunk, start, at);
  }

  private pass(chunk: Buffer, start: number, end: number): void {
    if (end > start) this.emit(end - start === chunk.length ? chunk : chunk.subarray(start, end));
  }
}
