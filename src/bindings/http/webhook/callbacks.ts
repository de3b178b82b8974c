// The callback URLs that are open, and the requests that Things make to them.
import { randomBytes } from 'node:crypto';
import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import { toWotError, WotError } from '../../../errors';
import { limits, overLimit } from '../../../limits';
import { ByteCollector } from '../../../support/byte-collector';
import { type BodySink, decompressing } from '../../../net/http/compression';

const FOLDER = 'wot/hooks/';
/** A proxy may have changed what comes before it, and a Thing may add a query. */
const CALLBACK_PATH = /\/wot\/hooks\/([\w-]{32})\/?(?:\?|$)/;

export interface CallbackRequest {
  readonly headers: IncomingHttpHeaders;
  readonly body: Buffer;
}

export interface CallbackResponse {
  readonly status: number;
  readonly body?: Buffer;
  readonly contentType?: string;
}

export interface CallbackHandler {
  delivered(delivery: CallbackRequest): CallbackResponse;
  refused(error: WotError): void;
}

/** Tells the Thing to stop calling. */
export const GONE: CallbackResponse = { status: 410 };

const handlers = new Map<string, CallbackHandler>();

export class Callback {
  readonly token = randomBytes(24).toString('base64url');
  readonly url: string;

  constructor(root: string, handler: CallbackHandler) {
    this.url = root + FOLDER + this.token;
    handlers.set(this.token, handler);
  }

  isNamedIn(body: Buffer | undefined): boolean {
    return body?.includes(this.token) ?? false;
  }

  close(): void {
    handlers.delete(this.token);
  }
}

function answer(response: ServerResponse, { status, body, contentType }: CallbackResponse): void {
  if (response.headersSent) return;
  response.writeHead(status, {
    ...(contentType && { 'Content-Type': contentType }),
    'Content-Length': body?.length ?? 0,
  });
  response.end(body);
}

function readDelivery(request: IncomingMessage, response: ServerResponse, handler: CallbackHandler): void {
  const { headers } = request;
  const body = new ByteCollector();
  const refuse = (status: number, error: WotError): void => {
    if (response.headersSent) return;
    request.removeAllListeners('data').removeAllListeners('end');
    sink.destroy?.();
    answer(response, { status });
    handler.refused(error);
  };
  const whole: BodySink = {
    write(chunk) {
      if (body.size + chunk.length <= limits.streamMessageSize) body.add(chunk);
      else refuse(413, new WotError('invalid-output', `the size of a message is ${overLimit('streamMessageSize')}`));
    },
    end() {
      try {
        answer(response, handler.delivered({ headers, body: body.bytes ?? Buffer.alloc(0) }));
      } catch (error) {
        refuse(400, toWotError(error, 'invalid-output'));
      }
    },
  };
  const sink = decompressing(headers['content-encoding'] ?? '', whole, (error) => refuse(400, error));
  request.on('data', (chunk: Buffer) => sink.write(chunk)).on('end', () => sink.end());
  request.on('error', () => sink.destroy?.());
}

/** Serves a request if it is for a callback URL, and says whether it was. Knowing the URL is its only credential. */
export function serveCallback(request: IncomingMessage, response: ServerResponse): boolean {
  const token = CALLBACK_PATH.exec(request.url ?? '')?.[1];
  if (token === undefined) return false;
  const handler = handlers.get(token);
  if (!handler) answer(response, GONE);
  else if (request.method === 'POST' || request.method === 'PUT') readDelivery(request, response, handler);
  else {
    // A sender of CloudEvents asks for permission with OPTIONS first (CloudEvents HTTP Webhook, section 4).
    response.setHeader('Allow', 'POST, PUT, OPTIONS').setHeader('WebHook-Allowed-Origin', '*');
    answer(response, { status: request.method === 'OPTIONS' ? 200 : 405 });
  }
  return true;
}
