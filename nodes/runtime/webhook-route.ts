// Lets Things call back on Node-RED's own HTTP server.
import { isIPv6 } from 'node:net';
import { networkInterfaces } from 'node:os';
import type { NodeAPI } from 'node-red';
import { setCallbackSite } from '../../src/bindings/http/webhook/site';
import { isLoopback } from '../../src/discovery/subnet';
import { WotError } from '../../src/errors';
import { authorityOf } from '../../src/support/address';

function unreachableFromThing(why: string): WotError {
  const remedy = 'change uiHost or set wot.publicUrl in settings.js';
  return new WotError('unsupported', `the Thing could not call a webhook back, since Node-RED ${why}; ${remedy}`);
}

function ipv4Beside(ipv6: string): string {
  const entriesOfInterface = Object.values(networkInterfaces()).find((entries) =>
    entries?.some(({ address }) => address === ipv6),
  );
  const ipv4 = entriesOfInterface?.find(({ family }) => family === 'IPv4');
  if (!ipv4) throw unreachableFromThing('does not listen on IPv6');
  return ipv4.address;
}

/** The address at which the server listens that is nearest to the Thing. A zone means nothing to another machine. */
function hostFor(bound: string, localAddress: string): string {
  const local = localAddress.replace(/%.*/, '');
  if (bound === '::') return local;
  if (bound === '0.0.0.0') return isIPv6(local) ? ipv4Beside(local) : local;
  if (isLoopback(bound) && !isLoopback(local)) throw unreachableFromThing('listens on loopback only');
  return bound;
}

function rootFor(RED: NodeAPI, localAddress: string): string {
  const { server } = RED;
  if (!server) throw new WotError('unsupported', 'a webhook needs the HTTP server of Node-RED, which is not running');
  const { intercept, listenerOf, publicRootOf } = require('./http-server') as typeof import('./http-server');
  const { serveCallback } =
    require('../../src/bindings/http/webhook/callbacks') as typeof import('../../src/bindings/http/webhook/callbacks');
  // An Express route would come after httpNodeAuth, and after a body parser that refuses a bare value such as `90`.
  intercept(server, serveCallback);
  const publicRoot = publicRootOf(RED);
  if (publicRoot) return publicRoot;
  if (typeof server.address() === 'string') throw unreachableFromThing('listens on a local socket');
  const { scheme, address, port, mount } = listenerOf(RED);
  return `${scheme}://${authorityOf({ host: hostFor(address, localAddress), port })}${mount}`;
}

/** Does nothing to the server until the first webhook is subscribed to. */
export function serveWebhooks(RED: NodeAPI): void {
  setCallbackSite({ rootFor: (localAddress) => rootFor(RED, localAddress) });
}
