// Lets Things call back on Node-RED's own HTTP server.
import { isIPv6 } from 'node:net';
import { networkInterfaces } from 'node:os';
import type { NodeAPI } from 'node-red';
import { setCallbackSite } from '../../src/bindings/http/webhook/site';
import { isLoopback } from '../../src/discovery/subnet';
import { WotError } from '../../src/errors';
import { authorityOf } from '../../src/support/address';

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
  const { server } = RED;
  if (!server) throw new WotError('unsupported', 'a webhook needs the HTTP server of Node-RED, which is not running');
  const { intercept, listenerOf, publicRootOf } = require('./http-server') as typeof import('./http-server');
  const { serveCallback } =
    require('../../src/bindings/http/webhook/callbacks') as typeof import('../../src/bindings/http/webhook/callbacks');
  // A route would stand behind passwords that a Thing does not have, and a body parser that refuses a bare `90`.
  intercept(server, serveCallback);
  const publicRoot = publicRootOf(RED);
  if (publicRoot) return publicRoot;
  if (typeof server.address() === 'string') throw outOfReach('listens on a local socket');
  const { scheme, address, port, mount } = listenerOf(RED);
  return `${scheme}://${authorityOf({ host: hostFor(address, localAddress), port })}${mount}`;
}

/** Does nothing to the server until the first webhook is subscribed to. */
export function serveWebhooks(RED: NodeAPI): void {
  setCallbackSite({ rootFor: (localAddress) => rootFor(RED, localAddress) });
}
