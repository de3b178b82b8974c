// What a form's `cov:` terms and the binding's defaults make of one operation.
import type { CoapMethod } from 'coap-packet';
import { WotError } from '../../errors';
import { getMember } from '../../support/json';
import { isCommand } from '../../td/operations';
import type { Form, Operation } from '../../td/thing';
import { contentFormatOf } from './content-formats';
import { LARGEST_BLOCK } from './options';

export interface Terms {
  readonly method: CoapMethod;
  /** Worth a try when the Thing does not allow `method`, which the TD left open. */
  readonly otherMethod: CoapMethod | undefined;
  readonly confirmable: boolean;
  /** Of a request's payload. */
  readonly contentFormat: number | undefined;
  /** What the TD leads us to expect of a reply. */
  readonly responseFormat: number | undefined;
  /** Must be sent. */
  readonly accept: number | undefined;
  readonly hopLimit: number | undefined;
  readonly block1Size: number;
  readonly block2Size: number | undefined;
}

const METHODS: readonly CoapMethod[] = ['GET', 'POST', 'PUT', 'DELETE', 'FETCH', 'PATCH', 'iPATCH'];

export function termsOf(form: Form, op: Operation): Terms {
  const { terms } = form;
  const named = namedMethod(form, op);
  const method = named ?? defaultMethod(form, op);
  const blockwise = terms['cov:blockwise'] ?? terms['cov:qblockwise'];
  const accept = integer(terms['cov:accept'], 0, 0xffff);
  return {
    method,
    otherMethod: op === 'cancelaction' && !named && method === 'POST' ? 'DELETE' : undefined,
    confirmable: String(terms['cov:confirmable']) !== 'false',
    contentFormat: integer(terms['cov:contentFormat'], 0, 0xffff) ?? contentFormatOf(form.contentType),
    responseFormat:
      integer(getMember(terms.response, 'cov:contentFormat'), 0, 0xffff) ?? contentFormatOf(form.responseContentType),
    accept,
    hopLimit: integer(terms['cov:hopLimit'], 1, 255),
    block1Size: blockSize(blockwise, 'cov:block1') ?? LARGEST_BLOCK,
    block2Size: blockSize(blockwise, 'cov:block2'),
  };
}

export function isSafe(method: CoapMethod): boolean {
  return method === 'GET' || method === 'FETCH';
}

function defaultMethod(form: Form, op: Operation): CoapMethod {
  if (op.startsWith('write')) return 'PUT';
  // Where one form both invokes and cancels, a POST could start the action again.
  if (op === 'cancelaction' && form.ops.includes(op) && form.ops.includes('invokeaction')) return 'DELETE';
  return isCommand(op) ? 'POST' : 'GET';
}

/** One method on a form that both reads and writes is meant for the operation that it suits. */
function namedMethod(form: Form, op: Operation): CoapMethod | undefined {
  const term = form.terms['cov:method'];
  if (typeof term !== 'string') return undefined;
  const method = METHODS.find((known) => known.toLowerCase() === term.toLowerCase());
  if (!method) throw new WotError('invalid-td', `cov:method must be one of ${METHODS.join(', ')}`, { unsent: true });
  if (op === 'cancelaction' && form.ops.includes('invokeaction')) return undefined;
  const suits = (other: string): boolean => isCommand(other) !== isSafe(method);
  return suits(op) || !form.ops.some(suits) ? method : undefined;
}

function integer(term: unknown, least: number, most: number): number | undefined {
  const value = typeof term === 'string' && term !== '' ? Number(term) : term;
  return typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most ? value : undefined;
}

/** Earlier drafts say `SZX` for `Size`, and mean bytes all the same. */
function blockSize(blockwise: unknown, prefix: string): number | undefined {
  const size = integer(getMember(blockwise, `${prefix}Size`) ?? getMember(blockwise, `${prefix}SZX`), 16, Infinity);
  return size && Math.min(2 ** Math.floor(Math.log2(size)), LARGEST_BLOCK);
}
