// Applies `httpNodeMiddleware`, and gives it the request as an http in route would.
import { parse as parseForm } from 'node:querystring';
import type { NextFunction, Request, RequestHandler } from 'express';
import { isJsonType } from '../../src/host/client-payload';
import { SiteExchange } from '../../src/host/http/exchange';
import { toProblem } from '../../src/host/problem';

type MiddlewareHandler = (...parameters: unknown[]) => unknown;
/** `_body` makes Express's body parsers skip a request. */
export type MarkedRequest = Request & { _body?: boolean };

/** The bodies that were parsed for the middleware: as they came, and the JSON text of what it was shown. */
const parsedBodies = new WeakMap<Request, { readonly bytes: Buffer; readonly shown: string }>();

/** Express 4 ignores a handler's promise, and a rejection that nobody handles ends Node-RED. */
function catchingRejection(handler: MiddlewareHandler): MiddlewareHandler {
  const guarded: MiddlewareHandler = (...parameters) => {
    const result = handler(...parameters);
    const next = parameters.at(-1) as NextFunction;
    if (result instanceof Promise) result.catch((error: unknown) => next(error || new Error('it was rejected')));
  };
  // Express tells an error handler by its four parameters.
  return Object.defineProperty(guarded, 'length', { value: handler.length });
}

function parsed(bytes: Buffer, contentType: string | undefined): unknown {
  try {
    return isJsonType(contentType) ? JSON.parse(bytes.toString()) : { ...parseForm(bytes.toString()) };
  } catch {
    // The site says what is wrong with it, once the client is let in.
    return {};
  }
}

/** Stands in for the admin app's parsers, which hosted Things skip since they refuse a bare `90`. */
const parseBody: RequestHandler = (request, response, next) => {
  const contentType = request.headers['content-type'];
  request.body ??= {};
  if (request.readableEnded || !(isJsonType(contentType) || request.is('urlencoded'))) return next();
  const exchange = new SiteExchange(request, response);
  exchange
    .readPayload()
    .then(({ body: bytes }) => {
      Object.assign(request, { body: parsed(bytes, contentType), _body: true });
      parsedBodies.set(request, { bytes, shown: JSON.stringify(request.body) });
    })
    .then(next, (error: unknown) => exchange.refuse(toProblem(error)));
};

/** The Thing's schema says how to read the bytes, unless the middleware has changed the body. */
const restoreBody: RequestHandler = (request, _response, next) => {
  const original = parsedBodies.get(request);
  if (original && original.shown === JSON.stringify(request.body)) request.body = original.bytes;
  next();
};

const unmark: RequestHandler = (request: MarkedRequest, _response, next) => {
  request._body = request.readableEnded;
  next();
};

/** The functions of the setting. Like the http in node, it ignores a setting of any other kind. */
export function middlewareIn(setting: unknown): RequestHandler[] {
  const handlers = typeof setting === 'function' || Array.isArray(setting) ? [setting].flat(Infinity) : [];
  return (handlers as MiddlewareHandler[]).map(catchingRejection);
}

/** `isBehindAdmin` says that requests pass the admin app first, so that the middleware may count on `req.body`. */
export function withRequestPrepared(middleware: RequestHandler[], isBehindAdmin: boolean): RequestHandler[] {
  if (middleware.length === 0) return [];
  const cookieParser = require('cookie-parser') as typeof import('cookie-parser');
  return [unmark, ...(isBehindAdmin ? [parseBody] : []), cookieParser(), ...middleware, restoreBody];
}
