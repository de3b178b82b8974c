import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { limits } from '../../limits';
import { Problem } from '../problem';
import { parseClientJson, tooLarge } from '../values';

const JSON_TYPE = /^application\/([\w.-]+\+)?json\s*(;|$)/i;

/** One request to the site, and the ways to answer it. */
export class Exchange {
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

  /** The JSON body, or undefined for none. */
  async readValue(): Promise<unknown> {
    const body = await this.readBody();
    const type = this.request.headers['content-type'];
    if (body.length > 0 && type && !JSON_TYPE.test(type)) throw new Problem(415, 'Send the body as application/json.');
    return parseClientJson(body);
  }

  private readBody(): Promise<Buffer> | Buffer {
    const { request } = this;
    if (request.readableEnded) return parsedBodyOf(request);
    if (Number(request.headers['content-length']) > limits.hostRequestSize) throw tooLarge();
    return new Promise((resolve, reject) => {
      const chunks: Buffer[] = [];
      let size = 0;
      request.on('data', (chunk: Buffer) => {
        size += chunk.length;
        if (size <= limits.hostRequestSize) chunks.push(chunk);
        else if (size - chunk.length <= limits.hostRequestSize) reject(tooLarge());
      });
      request.on('end', () => resolve(Buffer.concat(chunks)));
      request.on('error', reject);
    });
  }
}

/** A middleware in front of us has read the stream. It makes `{}` of an empty body. */
function parsedBodyOf(request: IncomingMessage & { body?: unknown }): Buffer {
  if (Buffer.isBuffer(request.body)) return request.body;
  const empty = request.body === undefined || request.headers['content-length'] === '0';
  return Buffer.from(empty ? '' : JSON.stringify(request.body));
}
