import type { Transform } from 'node:stream';
import { constants, createBrotliDecompress, createGunzip, createInflate, createInflateRaw } from 'node:zlib';
import { WotError } from '../../errors';

/** Takes the body of a reply as it arrives. */
export interface BodySink {
  write(chunk: Buffer): void;
  end(): void;
  /** In place of `end`, when the exchange is cut short. */
  destroy?(): void;
}

const MAX_CODINGS = 3;
/** Compressed bytes that may wait for zlib. More means that the Thing sends faster than anyone can read. */
const MAX_BACKLOG = 64 * 1024 * 1024;

/** "deflate" should have a zlib header, but many servers send the bare stream. */
function decoderFor(coding: string, firstChunk: Buffer): Transform | undefined {
  if (coding === 'gzip' || coding === 'x-gzip') return createGunzip({ flush: constants.Z_SYNC_FLUSH });
  if (coding === 'br') return createBrotliDecompress();
  if (coding === 'deflate') return ((firstChunk[0] ?? 0) & 0x0f) === 8 ? createInflate() : createInflateRaw();
  return undefined;
}

/** Decompresses piece by piece, so that the sink can stop a small body that grows huge. */
class Decompressor implements BodySink {
  private decoder: Transform | undefined;

  constructor(
    private readonly coding: string,
    private readonly sink: BodySink,
    private readonly fail: (error: WotError) => void,
  ) {}

  write(chunk: Buffer): void {
    this.decoder ??= this.start(chunk);
    if (!this.decoder) this.refuse('which the pack cannot decompress');
    else if (this.decoder.writableLength > MAX_BACKLOG) this.refuse('and arrives faster than it can be decompressed');
    else this.decoder.write(chunk);
  }

  end(): void {
    if (this.decoder) this.decoder.end();
    else this.sink.end();
  }

  destroy(): void {
    this.decoder?.removeAllListeners('data').removeAllListeners('end').destroy();
    this.sink.destroy?.();
  }

  private start(firstChunk: Buffer): Transform | undefined {
    return decoderFor(this.coding, firstChunk)
      ?.on('data', (chunk: Buffer) => this.sink.write(chunk))
      .on('end', () => this.sink.end())
      .on('error', (error) => this.refuse(`but is damaged (${error.message})`));
  }

  private refuse(why: string): void {
    this.fail(new WotError('invalid-output', `the reply is encoded as ${this.coding.slice(0, 40)}, ${why}`));
  }
}

/** Puts what undoes a `Content-Encoding` in front of a sink. */
export function decompressing(contentEncoding: string, sink: BodySink, fail: (error: WotError) => void): BodySink {
  // Firmware mistakes this header for the place to name a charset.
  const isCoding = (coding: string): boolean => !/^(|identity|none|utf-?8|binary)$/.test(coding);
  const codings = contentEncoding
    .toLowerCase()
    .split(',')
    .map((coding) => coding.trim())
    .filter(isCoding);
  if (codings.length > MAX_CODINGS) return new Decompressor(`${codings.length} layers`, sink, fail);
  return codings.reduce((inner, coding) => new Decompressor(coding, inner, fail), sink);
}
