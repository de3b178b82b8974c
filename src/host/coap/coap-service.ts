import { MessageLayer } from '../../bindings/coap/message-layer';
import { messageOf, WotError } from '../../errors';
import { authorityOf } from '../../support/address';
import { Retry } from '../../net/retry';
import { getMember } from '../../support/json';
import { Shared } from '../../support/shared';
import { type FormMaker, pathOf } from '../affordances';
import { type HostedEndpoint, thingPath } from '../description';
import type { HostedThing } from '../hosted-thing';
import { NEWEST } from '../invocations';
import { type CandidateForm, OBSERVE, OBSERVE_ALL, offeredForms, SUBSCRIBE, SUBSCRIBE_ALL } from '../operations';
import type { Service, ServiceContext } from '../service';
import { Observers } from './observers';
import { keyOf, type RemoteEndpoint } from './peer';
import { Requests } from './requests';
import { UdpPort } from './udp-port';

/** One UDP port, for all the Things that are served on it. */
class CoapServer {
  /** By slug. */
  readonly things = new Map<string, ServiceContext>();
  /** Why the port is not open, once a try has failed. */
  trouble: string | undefined;
  /** Settles when the port is free again. */
  closed: Promise<void> | undefined;
  private readonly retry = new Retry(() => this.listen());
  private release: () => Promise<void> | void = () => undefined;

  constructor(
    private readonly address: string,
    private readonly port: number,
  ) {
    this.listen();
  }

  close(): void {
    this.retry.stop();
    this.closed = Promise.resolve(this.release());
  }

  private listen(): void {
    const socket = new UdpPort(this.address, this.port);
    const messages: MessageLayer<RemoteEndpoint> = new MessageLayer({
      keyOf,
      send: (datagram, peer) => socket.send(datagram, peer),
      serve: (request, peer, respond) => requests.serve(request, peer, respond),
    });
    const observers = new Observers(messages);
    const requests = new Requests(this.things, observers, this.port);
    this.release = () => {
      observers.close();
      messages.close();
      return socket.close();
    };
    socket.on('message', (datagram: Buffer, peer: RemoteEndpoint) => messages.receive(datagram, peer));
    socket.on('error', (error: Error) => this.retryAfter(error));
    socket.on('listening', () => {
      this.retry.reset();
      this.report(undefined);
    });
    socket.open();
  }

  private retryAfter(error: Error): void {
    if (this.closed) return;
    void this.release();
    this.retry.schedule();
    const isTaken = getMember(error, 'code') === 'EADDRINUSE';
    this.report(`UDP port ${this.port} ${isTaken ? 'is taken; choose another' : `failed: ${messageOf(error)}`}`);
  }

  private report(trouble: string | undefined): void {
    this.trouble = trouble;
    for (const { report } of this.things.values()) report(trouble);
  }
}

const servers = new Shared<CoapServer>();

/** Serves a Thing over plain CoAP, to anyone, on the address where its HTTP server listens. */
export function startCoapService(context: ServiceContext, port: number): Service & HostedEndpoint {
  if (port > 65535) throw new WotError('invalid-input', 'the port must be at most 65535');
  const { thing } = context.publication;
  const { address } = context.listener;
  const lease = servers.lease(`${address} ${port}`, () => new CoapServer(address, port));
  const server = lease.value;
  server.things.set(thing.identity.slug, context);
  if (server.trouble) context.report(server.trouble);
  return {
    scheme: 'nosec',
    prefixes: { cov: 'http://www.example.org/coap-binding#' },
    formsAt: (host) => (server.trouble ? () => [] : coapForms(thing, `coap://${authorityOf({ host, port })}`)),
    async stop() {
      server.things.delete(thing.identity.slug);
      // Invocations that the Thing ended as it closed get their answers out first.
      await new Promise(setImmediate);
      lease.release();
      await server.closed;
    },
  };
}

function coapForms(thing: HostedThing, origin: string): FormMaker {
  const url = `${origin}/${thingPath(thing)}`;
  const affordanceForms = (href: string): CandidateForm[] => [
    { href, op: ['readproperty', 'writeproperty'] },
    { href, op: ['invokeaction'] },
    { href: `${href}/${NEWEST}`, op: ['queryaction', 'cancelaction'] },
    { href, op: [...OBSERVE, ...SUBSCRIBE], subprotocol: 'cov:observe' },
  ];
  const thingForms: CandidateForm[] = [
    { href: `${url}/properties`, op: ['readallproperties', 'writemultipleproperties'] },
    { href: `${url}/properties`, op: OBSERVE_ALL, subprotocol: 'cov:observe' },
    { href: `${url}/actions`, op: ['queryallactions'] },
    { href: `${url}/events`, op: SUBSCRIBE_ALL, subprotocol: 'cov:observe' },
  ];
  return (affordance) =>
    offeredForms(thing, affordance, affordance ? affordanceForms(`${url}/${pathOf(affordance)}`) : thingForms);
}
