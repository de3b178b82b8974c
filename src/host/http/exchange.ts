import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { limits } from '../../limits';
import { ByteCollector } from '../../support/byte-collector';
import { isJsonType, type Payload, tooLarge } from '../client-payload';
import { Problem } from '../problem';

/** One request to the site, and the ways to answer it. */
export class SiteExchange {
  constructor(
    readonly request: IncomingMessage,
    readonly response: ServerResponse,
  ) {}

  get wantsEventStream(): boolean {
    return this.request.headers.accept?.includes('text/event-stream') ?? false;
  }

  /** Runs the handler for the request's method. That of GET also serves HEAD. */
  byMethod<T>(handlers: Partial<Record<'GET' | 'PUT' | 'POST' | 'DELETE', () => T>>): T {
    const { method = 'GET' } = this.request;
    const handler = handlers[(method === 'HEAD' ? 'GET' : method) as keyof typeof handlers];
    if (handler) return handler();
    const allow = Object.keys(handlers).join(', ').replace('GET', 'GET, HEAD');
    throw new Problem(405, `This address takes ${allow}.`, { allow });
  }

  /** Without `json` there is no body. Does nothing if the client has its answer already. */
  send(status: number, json?: string, headers?: OutgoingHttpHeaders): void {
    if (this.response.headersSent) return;
    const body = json !== undefined && {
      'content-type': 'application/json',
      'content-length': Buffer.byteLength(json),
    };
    // Values change, and a TD depends on headers that a shared cache does not tell apart.
    this.response.writeHead(status, { 'cache-control': 'no-store', ...body, ...headers }).end(json);
  }

  refuse(problem: Problem): void {
    const headers = { 'content-type': 'application/problem+json', ...problem.headers };
    this.send(problem.status, JSON.stringify(problem), headers);
  }

  async readPayload(): Promise<Payload> {
    const { request } = this;
    if (request.readableEnded) return parsedPayloadOf(request);
    return { body: await this.readBody(), contentType: request.headers['content-type'] };
  }

  private readBody(): Promise<Buffer> {
    const { request } = this;
    const length = Number(request.headers['content-length']);
    if (length > limits.hostRequestSize) throw tooLarge();
    // While a middleware in front of us was at work, the client may have left, or a part of the body gone to it.
    if (request.destroyed) throw incomplete();
    return new Promise((resolve, reject) => {
      const body = new ByteCollector();
      let size = 0;
      request.on('data', (data: Buffer | string) => {
        const chunk = typeof data === 'string' ? Buffer.from(data, request.readableEncoding ?? undefined) : data;
        size += chunk.length;
        if (size <= limits.hostRequestSize) body.add(chunk);
        else if (size - chunk.length <= limits.hostRequestSize) reject(tooLarge());
      });
      request.on('end', () => (size < length ? reject(incomplete()) : resolve(body.bytes ?? Buffer.alloc(0))));
      request.on('error', reject);
    });
  }
}

function incomplete(): Problem {
  return new Problem(400, 'The body did not arrive whole.');
}

/** A middleware in front of us has read the stream. It makes `{}` of an empty body. */
function parsedPayloadOf({ body, headers }: IncomingMessage & { body?: unknown }): Payload {
  const contentType = headers['content-type'];
  if (Buffer.isBuffer(body)) return { body, contentType };
  if (typeof body === 'string' && !isJsonType(contentType))
    return { body: Buffer.from(body), contentType: 'text/plain' };
  const empty = body === undefined || headers['content-length'] === '0';
  return { body: Buffer.from(empty ? '' : JSON.stringify(body)), contentType: 'application/json' };
}
