// Block-wise transfers (RFC 7959). They are keyed by peer, method and path, since a client may change its token.
import { createHash } from 'node:crypto';
import type { CoapContent } from '../../bindings/coap/message-layer';
import { type Block, blockOption, LARGEST_BLOCK, uintOption } from '../../bindings/coap/options';
import { RecentMap } from '../../bindings/coap/recent-map';
import { limits } from '../../limits';
import { Problem } from '../problem';
import { tooLarge } from '../client-payload';

const TRANSFERS = 64;

export class Blocks {
  private readonly uploads = new RecentMap<{ chunks: Buffer[]; size: number }>(TRANSFERS);
  private readonly downloads = new RecentMap<CoapContent & { payload: Buffer }>(TRANSFERS);

  /** Takes one block of a request's body, and returns the whole body with the last. */
  gather(key: string, block: Block, payload: Buffer): Buffer | undefined {
    const upload = block.number === 0 ? { chunks: [], size: 0 } : this.uploads.get(key);
    this.uploads.delete(key);
    if (upload?.size !== block.number * block.size || (block.more && payload.length !== block.size)) {
      throw new Problem(408, 'A block of the request is missing; send it again from the start.');
    }
    upload.chunks.push(payload);
    upload.size += payload.length;
    if (upload.size > limits.hostRequestSize) throw tooLarge();
    if (!block.more) return Buffer.concat(upload.chunks);
    this.uploads.set(key, upload);
    return undefined;
  }

  /** The response as it is if it fits, or else the wanted block of it. The rest is kept for `resume`. */
  begin(key: string, response: CoapContent, wanted: Block | undefined): CoapContent {
    const { payload, options = [] } = response;
    const { number = 0, size = LARGEST_BLOCK } = wanted ?? {};
    if (!payload || (number === 0 && payload.length <= size)) return response;
    const etag = { name: 'ETag', value: createHash('sha256').update(payload).digest().subarray(0, 8) };
    const whole = { ...response, payload, options: [...options, etag, uintOption('Size2', payload.length)] };
    this.downloads.set(key, whole);
    return this.cut(key, whole, number, size);
  }

  /** A later block of the response that was begun, so that all blocks are of one value. */
  resume(key: string, { number, size }: Block): CoapContent | undefined {
    const whole = this.downloads.get(key);
    return whole && this.cut(key, whole, number, size);
  }

  private cut(key: string, whole: CoapContent & { payload: Buffer }, number: number, size: number): CoapContent {
    const payload = whole.payload.subarray(number * size, (number + 1) * size);
    if (payload.length === 0) return { code: '4.02' };
    const more = (number + 1) * size < whole.payload.length;
    if (!more) this.downloads.delete(key);
    return { ...whole, payload, options: [...(whole.options ?? []), blockOption('Block2', { number, more, size })] };
  }
}
