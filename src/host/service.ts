// What a hosted Thing's optional parts have in common: MQTT, CoAP, announcements and registration.
import { createSocket } from 'node:dgram';
import { isIPv6 } from 'node:net';
import { isUnspecified } from '../discovery/subnet';
import type { JsonObject } from '../support/json';
import { authorityOf } from '../support/address';
import type { Network } from '../net/network';
import { describe, type Publication } from './description';

/** Where the HTTP server of a site listens. */
export interface HttpListener {
  readonly scheme: 'http' | 'https';
  /** An IP address, which may be the unspecified one. */
  readonly address: string;
  readonly port: number;
  /** The path of the site, with both slashes. */
  readonly mount: string;
}

export interface ServiceContext {
  readonly publication: Publication;
  readonly listener: HttpListener;
  readonly network: Network;
  /** Says why the service does not work, or with undefined that it works again. May be called at every try. */
  readonly report: (trouble: string | undefined) => void;
}

export interface Service {
  /** `forGood` is true where the Thing was deleted and is not just restarted. Settles within about a second. */
  stop(forGood: boolean): Promise<void>;
}

/** The address that this machine's packets to a peer come from. Connecting a UDP socket sends nothing. */
function sourceAddressToward(peer: string, { lookup }: Network): Promise<string> {
  return new Promise((resolve, reject) => {
    lookup(peer, { all: true }, (error, found) => {
      const addresses = Array.isArray(found) ? found.map(({ address }) => address) : [found];
      const address = addresses.find((candidate) => !isIPv6(candidate)) ?? addresses[0];
      if (error || !address) return reject(error ?? new Error(`${peer} has no address`));
      const socket = createSocket(isIPv6(address) ? 'udp6' : 'udp4');
      const settle = (failure?: Error): void => {
        if (failure) reject(failure);
        else resolve(socket.address().address.replace(/^::ffff:|%.*/g, ''));
        socket.close();
      };
      socket.once('error', settle).connect(9, address, settle);
    });
  });
}

/** The host by which a peer that has sent no HTTP request can reach this machine. */
export async function ownHostFor(peer: string, { publication, listener, network }: ServiceContext): Promise<string> {
  if (publication.publicRoot) return new URL(publication.publicRoot).hostname.replace(/^\[|\]$/g, '');
  return isUnspecified(listener.address) ? sourceAddressToward(peer, network) : listener.address;
}

/** The TD for such a peer. */
export async function describeFor(peer: string, context: ServiceContext): Promise<JsonObject> {
  const { scheme, port, mount } = context.listener;
  const host = await ownHostFor(peer, context);
  return describe(context.publication, `${scheme}://${authorityOf({ host, port })}${mount}`);
}
