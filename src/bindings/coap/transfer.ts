// A whole request and its whole response, in blocks where they are large (RFC 7959).
import type { Option, ParsedPacket } from 'coap-packet';
import { WotError } from '../../errors';
import { type Limits, limits, overLimit } from '../../limits';
import type { Abort } from '../../net/abort';
import { ByteCollector } from '../../support/byte-collector';
import type { CoapEndpoint } from './endpoint';
import { CoapExchange, type RequestHead } from './exchange';
import { blockOf, blockOption, optionOf, uintOf, uintOption } from './options';
import { isSuccess, refusal } from './response-codes';
import { isSafe, type Terms } from './terms';

export interface CoapTransfer {
  readonly endpoint: CoapEndpoint;
  readonly head: RequestHead;
  readonly terms: Terms;
  readonly body: Buffer | undefined;
  readonly limit: keyof Limits;
}

/** Keeps two uploads to one resource apart (RFC 9175). */
const REQUEST_TAG = 292;
const MOST_RESTARTS = 3;

/** Resolves with a success that holds the whole payload. `first` is a notification whose other blocks are wanted. */
export async function perform(transfer: CoapTransfer, abort: Abort, first?: ParsedPacket): Promise<ParsedPacket> {
  const exchange = new CoapExchange(transfer.endpoint, transfer.head, abort);
  try {
    for (let restarts = 0; ; restarts++) {
      const response = (restarts === 0 && first) || (await upload(exchange, transfer));
      if (!isSuccess(response)) throw refusal(response, exchange.mayHaveActed);
      const whole = isPartial(response) ? await download(exchange, transfer, response) : response;
      if (whole) return withinLimit(whole, transfer.limit);
      if (restarts === MOST_RESTARTS || !isSafe(transfer.head.method)) {
        throw new WotError('invalid-output', 'the value kept changing while its blocks were fetched');
      }
    }
  } finally {
    exchange.close();
  }
}

export function isPartial(response: ParsedPacket): boolean {
  const block = blockOf(response, 'Block2');
  return block !== undefined && (block.more || block.number > 0);
}

export function withinLimit(response: ParsedPacket, limit: keyof Limits): ParsedPacket {
  checkSize(response.payload.length, limit);
  return response;
}

/** The options that a request needs beyond its head, when it is sent in one piece. */
export function openingOptions({ terms, body }: CoapTransfer): Option[] {
  const options: Option[] = [];
  if (body?.length && terms.contentFormat !== undefined)
    options.push(uintOption('Content-Format', terms.contentFormat));
  if (terms.block2Size) options.push(blockOption('Block2', { number: 0, more: false, size: terms.block2Size }));
  return options;
}

function upload(exchange: CoapExchange, transfer: CoapTransfer): Promise<ParsedPacket> {
  const { body, terms } = transfer;
  return body?.length ? uploadBody(exchange, transfer, body, terms.block1Size) : exchange.ask(openingOptions(transfer));
}

async function uploadBody(
  exchange: CoapExchange,
  transfer: CoapTransfer,
  body: Buffer,
  size: number,
): Promise<ParsedPacket> {
  const response = await (body.length > size
    ? uploadBlocks(exchange, transfer, body, size)
    : exchange.ask(openingOptions(transfer), body));
  if (response.code === '2.31') throw new WotError('rejected', 'the Thing waits for more blocks after the last one');
  // A Thing with little memory refuses the request, and names the size of block that it can take.
  const wanted = response.code === '4.13' ? blockOf(response, 'Block1')?.size : undefined;
  return wanted && wanted < Math.min(size, body.length) ? uploadBody(exchange, transfer, body, wanted) : response;
}

async function uploadBlocks(
  exchange: CoapExchange,
  transfer: CoapTransfer,
  body: Buffer,
  size: number,
): Promise<ParsedPacket> {
  const options = [...openingOptions(transfer), uintOption('Size1', body.length), requestTag(exchange)];
  const { trace } = exchange;
  for (let offset = 0; ;) {
    const end = offset + size;
    const more = end < body.length;
    const block = blockOption('Block1', { number: offset / size, more, size });
    const response = await exchange.ask([...options, block], body.subarray(offset, end));
    if (trace?.enabled) trace.log('request', `Block1 ${offset / size} of ${size} bytes got ${response.code}`);
    if (!more || !isSuccess(response)) return response;
    const taken = blockOf(response, 'Block1');
    if (!taken && response.code !== '2.31') {
      throw new WotError('rejected', `the Thing took the first ${end} bytes for the whole value: it lacks Block1`);
    }
    size = Math.min(size, taken?.size ?? size);
    offset = end;
  }
}

/** Undefined where the representation changed on the way, so that the blocks do not belong together. */
async function download(
  exchange: CoapExchange,
  transfer: CoapTransfer,
  first: ParsedPacket,
): Promise<ParsedPacket | undefined> {
  checkSize(uintOf(first, 'Size2') ?? 0, transfer.limit);
  const tag = optionOf(first, 'ETag');
  const options = optionOf(first, 'Block1') ? [requestTag(exchange)] : [];
  // The payload of a FETCH is part of what it asks for; that of a command must not arrive twice.
  const body = isSafe(transfer.head.method) && options.length === 0 ? transfer.body : undefined;
  if (body) options.push(...openingOptions(transfer).filter(({ name }) => name === 'Content-Format'));
  const whole = new ByteCollector();
  const { trace } = exchange;
  for (let response = first; ;) {
    const block = blockOf(response, 'Block2');
    if (!block || block.number * block.size !== whole.size || (block.more && response.payload.length !== block.size)) {
      throw new WotError('invalid-output', 'the Thing sent a block that does not continue its reply');
    }
    checkSize(whole.size + response.payload.length, transfer.limit);
    whole.add(response.payload);
    if (trace?.enabled) trace.log('reply', `Block2 ${block.number}, ${response.payload.length} bytes`);
    if (!block.more) return { ...first, payload: whole.bytes ?? response.payload };
    const next = blockOption('Block2', { number: block.number + 1, more: false, size: block.size });
    response = await exchange.ask([...options, next], body);
    if (!isSuccess(response)) throw partialFailure(response);
    if (tag && optionOf(response, 'ETag')?.equals(tag) === false) return undefined;
  }
}

/** The Thing has acted by now, so the error must not invite a second try. */
function partialFailure(response: ParsedPacket): WotError {
  const { code, message, cause } = refusal(response);
  return new WotError(code, `${message} for a later block of its reply`, { cause });
}

function requestTag(exchange: CoapExchange): Option {
  return { name: REQUEST_TAG, value: exchange.token };
}

function checkSize(length: number, limit: keyof Limits): void {
  if (length > limits[limit]) throw new WotError('invalid-output', `the reply is ${overLimit(limit)}`);
}
