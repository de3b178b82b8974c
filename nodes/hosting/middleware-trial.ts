// Finds out whether a middleware checks logins, by passing it requests without credentials.
import { IncomingMessage, type RequestListener, ServerResponse } from 'node:http';
import { Socket } from 'node:net';

/** From a range that is kept for documentation (RFC 5737), and so on no list of trusted addresses. */
const UNTRUSTED_ADDRESS = '192.0.2.1';
const TIMEOUT = 5_000;
/** None names an affordance, so that no log shows a command that nobody gave. */
const TRIALS = { GET: 'properties', PUT: 'properties', POST: 'actions' };

const onPassing = new WeakMap<IncomingMessage, () => void>();

/** Runs after the middleware. A test request ends here, and never reaches a Thing. */
export function endTrial(request: IncomingMessage, _response: ServerResponse, next: () => void): void {
  (onPassing.get(request) ?? next)();
}

function passes(serve: RequestListener, method: string, url: string): Promise<boolean> {
  const socket = Object.defineProperty(new Socket(), 'remoteAddress', { value: UNTRUSTED_ADDRESS });
  const headers = { host: 'localhost', 'user-agent': 'thingwire-middleware-trial' };
  const request = Object.assign(new IncomingMessage(socket), { method, url, headers, complete: true });
  request.push(null);
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, TIMEOUT, false).unref();
    const settle = (passed: boolean): void => {
      clearTimeout(timer);
      resolve(passed);
    };
    onPassing.set(request, () => settle(true));
    serve(request, Object.assign(new ServerResponse(request), { end: () => settle(false) }));
  });
}

/** Whether made-up requests without credentials get through to the Thing at this path. Nothing is sent anywhere. */
export async function admitsAnonymous(serve: RequestListener, thingPath: string): Promise<boolean> {
  for (const [method, path] of Object.entries(TRIALS)) {
    if (!(await passes(serve, method, `${thingPath}/${path}`))) return false;
  }
  return true;
}
