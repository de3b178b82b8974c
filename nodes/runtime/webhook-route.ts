// Lets Things call back on Node-RED's own HTTP server.
import type { IncomingMessage, RequestListener, Server, ServerResponse } from 'node:http';
import { type AddressInfo, isIPv6 } from 'node:net';
import { networkInterfaces } from 'node:os';
import type { NodeAPI } from 'node-red';
import { setCallbackSite } from '../../src/bindings/http/webhook/site';
import { WotError } from '../../src/errors';
import { authorityOf } from '../../src/support/address';
import { asText, getMember } from '../../src/support/json';

const served = new WeakSet<Server>();

/**
 * Takes callbacks ahead of Express. A route would stand behind `httpNodeAuth` or the admin's middleware, whose
 * passwords a Thing does not have, and behind a body parser that refuses a bare `90`.
 */
function intercept(server: Server): void {
  if (served.has(server)) return;
  served.add(server);
  const { serveCallback } =
    require('../../src/bindings/http/webhook/callbacks') as typeof import('../../src/bindings/http/webhook/callbacks');
  const others = server.listeners('request') as RequestListener[];
  server.removeAllListeners('request').on('request', (request: IncomingMessage, response: ServerResponse) => {
    if (!serveCallback(request, response)) for (const other of others) other.call(server, request, response);
  });
}

function isLoopback(address: string): boolean {
  return address === '::1' || address.startsWith('127.');
}

function outOfReach(why: string): WotError {
  const remedy = 'change uiHost or set wot.publicUrl in settings.js';
  return new WotError('unsupported', `the Thing could not call a webhook back, since Node-RED ${why}; ${remedy}`);
}

function ipv4Beside(ipv6: string): string {
  const card = Object.values(networkInterfaces()).find((entries) => entries?.some(({ address }) => address === ipv6));
  const ipv4 = card?.find(({ family }) => family === 'IPv4');
  if (!ipv4) throw outOfReach('does not listen on IPv6');
  return ipv4.address;
}

/** The address at which the server listens that is nearest to the Thing. A zone means nothing to another machine. */
function hostFor(bound: string, localAddress: string): string {
  const local = localAddress.replace(/%.*/, '');
  if (bound === '::') return local;
  if (bound === '0.0.0.0') return isIPv6(local) ? ipv4Beside(local) : local;
  if (isLoopback(bound) && !isLoopback(local)) throw outOfReach('listens on loopback only');
  return bound;
}

function rootFor(RED: NodeAPI, localAddress: string): string {
  const server = RED.server as Server | undefined;
  if (!server) throw new WotError('unsupported', 'a webhook needs the HTTP server of Node-RED, which is not running');
  intercept(server);
  const { httpNodeRoot, uiHost = '0.0.0.0', uiPort = 1880 } = RED.settings;
  const path = `/${httpNodeRoot || ''}/`.replace(/\/+/g, '/');
  const publicUrl = asText(getMember(getMember(RED.settings, 'wot'), 'publicUrl'));
  if (publicUrl) return publicUrl.replace(/\/$/, '') + path;
  // The flows may start a moment before the server listens.
  const bound: string | Omit<AddressInfo, 'family'> = server.address() ?? { address: uiHost, port: uiPort };
  if (typeof bound === 'string') throw outOfReach('listens on a local socket');
  const authority = authorityOf({ host: hostFor(bound.address, localAddress), port: bound.port });
  return `${'setSecureContext' in server ? 'https' : 'http'}://${authority}${path}`;
}

/** Does nothing to the server until the first webhook is subscribed to. */
export function serveWebhooks(RED: NodeAPI): void {
  setCallbackSite({ rootFor: (localAddress) => rootFor(RED, localAddress) });
}
