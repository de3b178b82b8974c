// Applies `httpNodeCors`, by the library that the http in node uses.
import type { CorsOptions, CorsOptionsDelegate } from 'cors';
import type { RequestHandler } from 'express';
import { SiteExchange } from '../../src/host/http/exchange';
import { foreignPage } from '../../src/host/http/origin';

/** Node-RED 4's admin app sets `*` on every reply below `httpAdminRoot`, and `httpAdminCors` may too. Neither is for flows. */
export const dropAdminCors: RequestHandler = (_request, response, next) => {
  response.removeHeader('access-control-allow-origin');
  response.removeHeader('access-control-allow-credentials');
  next();
};

/** It only sets headers, also on a preflight. The site then answers by them. */
export function corsHandler(setting: unknown): RequestHandler {
  if (!setting) return (_request, _response, next) => next();
  const cors = require('cors') as typeof import('cors');
  const optionsFor: CorsOptionsDelegate =
    typeof setting === 'function' ? (setting as CorsOptionsDelegate) : (_request, give) => give(null, setting);
  const setHeaders = cors((request, give) =>
    optionsFor(request, (error, options?: CorsOptions) => give(error, { ...options, preflightContinue: true })),
  );
  return (request, response, next) => {
    // An error is the library's documented way for an `origin` function to say no.
    const settle = (error?: unknown): void =>
      error ? new SiteExchange(request, response).refuse(foreignPage()) : next();
    try {
      setHeaders(request, response, settle);
    } catch (error) {
      settle(error);
    }
  };
}
