// From a CoAP request to the resource that answers it.
import type { ParsedPacket } from 'coap-packet';
import type { CoapContent } from '../../bindings/coap/message-layer';
import { blockOf, blockOption, uintOf } from '../../bindings/coap/options';
import type { Payload } from '../client-payload';
import { thingPath } from '../description';
import { Problem, toProblem } from '../problem';
import type { ServiceContext } from '../service';
import { Blocks } from './blocks';
import { plainAddress } from './local-addresses';
import type { Observers } from './observers';
import { keyOf, type RemoteEndpoint } from './peer';
import { type Resource, resourceAt } from './resources';
import { content, FORMATS, refusal } from './responses';

const METHODS = new Map<string, 'GET' | 'POST' | 'PUT' | 'DELETE'>([
  ['0.01', 'GET'],
  ['0.02', 'POST'],
  ['0.03', 'PUT'],
  ['0.04', 'DELETE'],
]);

/** Critical options that we would have to act on, and do not. */
const UNSUPPORTED = ['If-Match', 'If-None-Match', 'OSCORE', 'Proxy-Uri', 'Proxy-Scheme', 'Q-Block1', 'Q-Block2'];

function textsOf(request: ParsedPacket, name: string): string[] {
  return request.options.filter((option) => option.name === name).map(({ value }) => value.toString());
}

function withOptions(response: CoapContent, options: NonNullable<CoapContent['options']>): CoapContent {
  return { ...response, options: [...(response.options ?? []), ...options] };
}

function checkOptions(request: ParsedPacket): void {
  // coap-packet names an option that it does not know by its number. Odd numbers are critical.
  if (request.options.some(({ name }) => UNSUPPORTED.includes(String(name)) || Number(name) % 2 === 1)) {
    throw new Problem(402, 'The request has a critical option that is not supported.');
  }
}

function contentTypeOf(request: ParsedPacket): string | undefined {
  const format = uintOf(request, 'Content-Format');
  if (format === undefined || request.payload.length === 0) return undefined;
  if (format === FORMATS.json) return 'application/json';
  if (format === FORMATS.text) return 'text/plain';
  throw new Problem(415, 'Send the payload as application/json (50), or as text/plain (0).');
}

export class Requests {
  private readonly blocks = new Blocks();

  constructor(
    private readonly things: ReadonlyMap<string, ServiceContext>,
    private readonly observers: Observers,
    private readonly port: number,
  ) {}

  /** Calls `respond` once. A registration is answered before this returns, so that no notification overtakes it. */
  serve(request: ParsedPacket, peer: RemoteEndpoint, respond: (response: CoapContent) => void): void {
    const path = textsOf(request, 'Uri-Path');
    const key = keyOf(peer, JSON.stringify([request.code, ...path]));
    const refuse = (error: unknown): void => respond(this.blocks.begin(key, refusal(toProblem(error)), undefined));
    try {
      const response = this.transfer(request, peer, path, key);
      if (response instanceof Promise) response.then(respond, refuse);
      else respond(response);
    } catch (error) {
      refuse(error);
    }
  }

  private transfer(
    request: ParsedPacket,
    peer: RemoteEndpoint,
    path: string[],
    key: string,
  ): CoapContent | Promise<CoapContent> {
    checkOptions(request);
    const contentType = contentTypeOf(request);
    const method = METHODS.get(request.code);
    const [sent, wanted] = [blockOf(request, 'Block1'), blockOf(request, 'Block2')];
    if (wanted && wanted.number > 0) {
      const block = this.blocks.resume(key, wanted);
      if (block) return block;
      if (method !== 'GET') throw new Problem(408, 'The rest of the response is no longer kept.');
    }
    const body = sent ? this.blocks.gather(key, sent, request.payload) : request.payload;
    const receipt = sent ? [blockOption('Block1', sent)] : [];
    if (!body) return { code: '2.31', options: receipt };

    const fit = (response: CoapContent): CoapContent => this.blocks.begin(key, response, wanted);
    const resource = this.resourceFor(request, peer, path, { body, contentType });
    const observe = method === 'GET' && !wanted?.number ? uintOf(request, 'Observe') : undefined;
    if (observe === 1) this.observers.remove(peer, request.token);
    if (observe === 0 && resource.observable) {
      return this.observers.register(peer, request.token, resource.observable, fit);
    }
    const handler = method && resource[method];
    if (!handler) throw new Problem(405, 'The resource does not take this method.');
    return Promise.resolve(handler()).then((response) => withOptions(fit(response), receipt));
  }

  private resourceFor(request: ParsedPacket, peer: RemoteEndpoint, path: string[], payload: Payload): Resource {
    if (path.join('/') === '.well-known/core') return { GET: () => this.links(textsOf(request, 'Uri-Query')) };
    const [first, slug = '', ...rest] = path;
    const context = first === 'things' ? this.things.get(slug) : undefined;
    if (!context) throw new Problem(404, 'No Thing is hosted there. /.well-known/core lists those that are.');
    const accept = uintOf(request, 'Accept');
    if (accept !== undefined && accept !== FORMATS.json && (accept !== FORMATS.td || rest.length > 0)) {
      throw new Problem(406, 'Accept application/json (50).');
    }
    // Its links name the address that was asked, which the peer is known to reach.
    const listener = peer.local ? { ...context.listener, address: plainAddress(peer.local) } : context.listener;
    return resourceAt({ context: { ...context, listener }, peer, port: this.port, payload, accept }, rest);
  }

  private links(query: string[]): CoapContent {
    const wantsThings = query.every((filter) => {
      const [, type, wildcard] = /^rt=([^*]*)(\*)?$/.exec(filter) ?? [];
      return type === undefined || (wildcard ? 'wot.thing'.startsWith(type) : type === 'wot.thing');
    });
    const links = [...this.things.values()].map(
      ({ publication }) => `</${thingPath(publication.thing)}>;rt="wot.thing";ct="${FORMATS.td} ${FORMATS.json}"`,
    );
    return content(wantsThings ? links.join(',') : '', '2.05', FORMATS.links);
  }
}
