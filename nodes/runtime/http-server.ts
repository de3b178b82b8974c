// Node-RED's own HTTP server, on which hosted Things are served and webhooks are called back.
import type { IncomingMessage, RequestListener, Server, ServerResponse } from 'node:http';
import type { NodeAPI } from 'node-red';
import { WotError } from '../../src/errors';
import type { HttpListener } from '../../src/host/service';
import { getMember } from '../../src/support/json';
import { textField } from './fields';

/** True if it has taken the request, which then goes no further. */
export type Interceptor = (request: IncomingMessage, response: ServerResponse) => boolean;

const interceptorsOf = new WeakMap<Server, Set<Interceptor>>();

function standInFront(server: Server): Set<Interceptor> {
  const interceptors = new Set<Interceptor>();
  const others = server.listeners('request') as RequestListener[];
  server.removeAllListeners('request').on('request', (request: IncomingMessage, response: ServerResponse) => {
    for (const interceptor of interceptors) if (interceptor(request, response)) return;
    for (const other of others) other.call(server, request, response);
  });
  interceptorsOf.set(server, interceptors);
  return interceptors;
}

/** Sees each request before Express, its logins and its body parsers do. Returns the function that ends this. */
export function intercept(server: Server, interceptor: Interceptor): () => void {
  const interceptors = (interceptorsOf.get(server) ?? standInFront(server)).add(interceptor);
  return () => void interceptors.delete(interceptor);
}

export function listenerOf({ server, settings }: NodeAPI): HttpListener {
  const { httpNodeRoot, uiHost = '0.0.0.0', uiPort = 1880 } = settings;
  // The flows may start a moment before the server listens.
  const bound = server?.address();
  const { address, port } = typeof bound === 'object' && bound ? bound : { address: uiHost, port: Number(uiPort) };
  return {
    scheme: server && 'setSecureContext' in server ? 'https' : 'http',
    address: address === 'localhost' ? '127.0.0.1' : address,
    port,
    mount: `/${httpNodeRoot || ''}/`.replace(/\/+/g, '/'),
  };
}

/** The URL of `httpNodeRoot` under a public URL: the one given, or else that of `settings.js`. */
export function publicRootOf(RED: NodeAPI, own?: string): string | undefined {
  const url = own ?? textField(getMember(getMember(RED.settings, 'wot'), 'publicUrl'));
  if (url === undefined) return undefined;
  const parsed = /^https?:\/\//i.test(url) && URL.canParse(url) ? new URL(url) : undefined;
  if (!parsed) throw new WotError('unsupported', 'the public URL must be like https://home.example.com');
  return parsed.origin + parsed.pathname.replace(/\/$/, '') + listenerOf(RED).mount;
}
