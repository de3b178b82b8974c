// Puts the site of the hosted Things on Node-RED's HTTP server, behind all that guards an http in route.
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { ErrorRequestHandler, Request, RequestHandler, Response } from 'express';
import type { NodeAPI } from 'node-red';
import { messageOf } from '../../src/errors';
import type { HostScheme } from '../../src/host/guard';
import { DIRECTORY_PATH } from '../../src/host/http/directory';
import { SiteExchange } from '../../src/host/http/exchange';
import { isPreflight } from '../../src/host/http/origin';
import { Site } from '../../src/host/http/site';
import { Problem } from '../../src/host/problem';
import type { HttpListener } from '../../src/host/service';
import { getMember } from '../../src/support/json';
import { type Lease, Shared } from '../../src/support/shared';
import { intercept, listenerOf, publicRootOf } from '../runtime/http-server';
import { corsHandler, dropAdminCors } from './cors';
import { type MarkedRequest, middlewareIn, withRequestPrepared } from './middleware';
import { admitsAnonymous, endTrial } from './middleware-trial';

const SITE_PATHS = /^\/(?:things|\.well-known\/wot)(?:\/|$)/;

/** Express's route. Its types leave `dispatch` out. */
interface ExpressRoute {
  all(...handlers: (RequestHandler | ErrorRequestHandler)[]): void;
  dispatch(request: IncomingMessage, response: ServerResponse, done: () => void): void;
}

/** With one spelling for each path, a guard that goes by the path is not passed by `%6cock` (RFC 3986, 6.2.2). */
function normalPath(url: string): string {
  const normal = (segment: string): string => encodeURIComponent(decodeURIComponent(segment));
  return url.replace(/^[^?]*/, (path) => path.replace(/[^/]*%[^/]*/g, normal));
}

export class Mount {
  /** While any Thing is hosted. */
  static current: Mount | undefined;
  readonly site: Site;
  readonly listener: HttpListener;
  /** What `httpNodeAuth` asks of every request, before it reaches the site. */
  readonly scheme: HostScheme;
  readonly hasMiddleware: boolean;
  private readonly route: ExpressRoute;
  private readonly cors: RequestHandler;
  private readonly stopIntercepting: (() => void) | undefined;

  constructor(private readonly RED: NodeAPI) {
    const { httpNodeAuth, httpNodeCors, httpNodeMiddleware, httpAdminRoot = '/' } = RED.settings;
    const { mount } = (this.listener = listenerOf(RED));
    const middleware = middlewareIn(httpNodeMiddleware);
    const isBehindAdmin = httpAdminRoot !== false && mount.startsWith(httpAdminRoot);
    const mayAskForLogin = (this.hasMiddleware = middleware.length > 0);
    const scheme = httpNodeAuth ? (getMember(httpNodeAuth, 'user') === undefined ? 'auto' : 'basic') : 'nosec';
    this.scheme = scheme;
    this.cors = corsHandler(httpNodeCors);
    this.site = new Site({ title: 'Things of Node-RED', mount, scheme, mayAskForLogin, publicRoot: publicRootOf(RED) });
    // In the order of the http in node.
    const guards = [dropAdminCors, ...withRequestPrepared(middleware, isBehindAdmin), endTrial, this.cors];
    this.route = RED.httpNode.route(SITE_PATHS) as unknown as ExpressRoute;
    this.route.all(this.skipOthers, ...guards, this.site.handle, this.fail);
    this.stopIntercepting = RED.server && intercept(RED.server, this.prepare);
    Mount.current = this;
  }

  /** Whether `httpNodeMiddleware` lets anyone at all use the Thing at this path below the site. */
  admitsAnonymous(thingPath: string): Promise<boolean> {
    const serve = (request: IncomingMessage, response: ServerResponse): void => {
      this.enterSite(request, response);
      this.route.dispatch(request, response, () => response.end());
    };
    return admitsAnonymous(serve, this.listener.mount + thingPath);
  }

  close(): void {
    Mount.current = undefined;
    this.stopIntercepting?.();
    // Express has no call for this. Node-RED's http in node does the same.
    const { stack } = this.RED.httpNode._router as { stack: { route?: unknown }[] };
    const index = stack.findIndex(({ route }) => route === this.route);
    if (index >= 0) stack.splice(index, 1);
  }

  private readonly skipOthers: RequestHandler = (request, _response, next) =>
    next(this.site.serves(request.url) ? undefined : 'route');

  private readonly fail: ErrorRequestHandler = (error: unknown, request, response, _next) => {
    this.RED.log.warn(`[wot] httpNodeMiddleware failed on a request to a hosted Thing: ${messageOf(error)}`);
    new SiteExchange(request, response).refuse(new Problem(500, "The request failed. Node-RED's log says why."));
  };

  /** It takes only preflights, so `httpNodeAuth` still applies to all that reaches a Thing. */
  private readonly prepare = (request: IncomingMessage, response: ServerResponse): boolean => {
    const { mount } = this.listener;
    // Clients look for this path at the root of a host only.
    if (request.url === `/${DIRECTORY_PATH}` && this.site.serves(request.url)) request.url = mount + DIRECTORY_PATH;
    const { url = '' } = request;
    // Express matches the root in any case.
    const isBelowRoot = url.slice(0, mount.length).toLowerCase() === mount.toLowerCase();
    if (!isBelowRoot || !this.site.serves(url.slice(mount.length - 1))) return false;
    if (url.includes('%')) request.url = mount + normalPath(url.slice(mount.length));
    // Where the roots coincide, the admin's JSON parser comes first, and refuses a bare `90`.
    (request as MarkedRequest)._body = true;
    if (!isPreflight(request)) return false;
    // Node-RED 4's admin app would allow every preflight.
    this.enterSite(request, response);
    this.cors(request as Request, response as Response, () =>
      this.site.handle(request, response, () => response.end()),
    );
    return true;
  };

  /** Makes of a request what Express would on its way to `httpNode`. */
  private enterSite(request: IncomingMessage, response: ServerResponse): void {
    const { url = '' } = request;
    const baseUrl = this.listener.mount.slice(0, -1);
    const members = { originalUrl: url, baseUrl, url: url.slice(baseUrl.length), query: {}, params: {}, res: response };
    Object.assign(Object.setPrototypeOf(request, this.RED.httpNode.request), members);
    Object.assign(Object.setPrototypeOf(response, this.RED.httpNode.response), { locals: {} });
  }
}

const mounts = new Shared<Mount>();

export function leaseMount(RED: NodeAPI): Lease<Mount> {
  return mounts.lease('', () => new Mount(RED));
}
