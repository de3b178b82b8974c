import type { CoapContent } from '../../bindings/coap/message-layer';
import { uintOption } from '../../bindings/coap/options';
import type { Problem } from '../problem';

export const FORMATS = { text: 0, links: 40, json: 50, td: 432 };

/** Values change at any time, so no proxy may keep them. */
export function content(text: string | undefined, code = '2.05', format = FORMATS.json): CoapContent {
  const fresh = code === '2.05' ? [uintOption('Max-Age', 0)] : [];
  if (text === undefined) return { code, options: fresh };
  return { code, options: [...fresh, uintOption('Content-Format', format)], payload: Buffer.from(text) };
}

/** CoAP's codes are HTTP's, with a dot. */
export function refusal(problem: Problem): CoapContent {
  const code = String(problem.status).replace(/^\d/, '$&.');
  const retryAfter = problem.headers['retry-after'];
  const { options = [], payload } = content(JSON.stringify(problem), code);
  return { code, payload, options: retryAfter ? [...options, uintOption('Max-Age', Number(retryAfter))] : options };
}
