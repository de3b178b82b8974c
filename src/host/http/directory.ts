// The reading half of the WoT Discovery API, for the Things of one site.
import { randomUUID } from 'node:crypto';
import type { JsonObject } from '../../support/json';
import { describe, DISCOVERY_CONTEXT, type Publication, securityDefinitions, TD_CONTEXTS } from '../description';
import { HostFeed } from '../feed';
import type { HostScheme } from '../guard';
import { busy, Problem } from '../problem';
import type { SiteExchange } from './exchange';
import { streamEvents } from './streams';

export const DIRECTORY_PATH = '.well-known/wot';
export const TD_HEADERS = { 'content-type': 'application/td+json' };

const EVENTS = { thing_created: 'thingCreated', thing_updated: 'thingUpdated', thing_deleted: 'thingDeleted' };

/** How one client reaches the site: at which URL, and with what kind of credentials. */
interface Approach {
  readonly root: string;
  readonly scheme: HostScheme;
}

export class HostedDirectory {
  private readonly byId = new Map<string, Publication>();
  private readonly feed = new HostFeed();
  /** Changes whenever the order does, so that a client can tell that its pages no longer fit together. */
  private etag = randomUUID();

  constructor(private readonly title: string) {}

  get isEmpty(): boolean {
    return this.byId.size === 0;
  }

  has(id: string): boolean {
    return this.byId.has(id);
  }

  /** Returns the function that takes the Thing off the list. */
  list(publication: Publication): () => void {
    const { id } = publication.thing.identity;
    const tell = (event: keyof typeof EVENTS): void => this.feed.publish(event, JSON.stringify({ id }));
    this.byId.set(id, publication);
    this.etag = randomUUID();
    tell('thing_created');
    const unwatch = publication.thing.watchDescription(() => tell('thing_updated'));
    return () => {
      unwatch();
      this.byId.delete(id);
      this.etag = randomUUID();
      tell('thing_deleted');
      if (this.isEmpty) this.feed.end(busy('The directory has closed.'));
    };
  }

  serve(
    exchange: SiteExchange,
    [collection, item, ...more]: readonly string[],
    query: string,
    approach: Approach,
  ): void {
    const { root, scheme } = approach;
    exchange.byMethod({
      GET: () => {
        if (collection === undefined) return exchange.send(200, JSON.stringify(this.describe(approach)), TD_HEADERS);
        if (collection === 'things' && more.length === 0) {
          if (item === undefined) return this.sendPage(exchange, new URLSearchParams(query), approach);
          const publication = this.byId.get(item);
          if (publication) return exchange.send(200, JSON.stringify(describe(publication, root, scheme)), TD_HEADERS);
        }
        if (collection === 'events' && more.length === 0 && (item === undefined || Object.hasOwn(EVENTS, item))) {
          return streamEvents(exchange, this.feed, item);
        }
        throw new Problem(404, 'The directory has no such Thing or address.');
      },
    });
  }

  private sendPage(exchange: SiteExchange, query: URLSearchParams, { root, scheme }: Approach): void {
    const offset = countIn(query, 'offset', 0) ?? 0;
    const limit = countIn(query, 'limit', 1) ?? Infinity;
    const format = query.get('format') ?? 'array';
    if (format !== 'array' && format !== 'collection') throw new Problem(400, 'format must be array or collection.');

    const sorted = [...this.byId].sort(([one], [other]) => (one < other ? -1 : 1));
    const members = sorted.slice(offset, offset + limit).map(([, publication]) => describe(publication, root, scheme));
    const url = `${root}${DIRECTORY_PATH}/things`;
    const total = sorted.length;
    const next = offset + limit < total ? `${url}?offset=${offset + limit}&limit=${limit}&format=${format}` : undefined;
    const link = [`<${url}>; rel="canonical"; etag="${this.etag}"`, ...(next ? [`<${next}>; rel="next"`] : [])];
    const collection = { '@context': DISCOVERY_CONTEXT, '@type': 'ThingCollection', total, members, next };
    const headers = { 'content-type': 'application/ld+json', link: link.join(', ') };
    exchange.send(200, JSON.stringify(format === 'array' ? members : collection), headers);
  }

  private describe({ root, scheme }: Approach): JsonObject {
    const base = `${root}${DIRECTORY_PATH}/`;
    const count = { type: 'integer', minimum: 0 };
    const identified = { type: 'object', properties: { id: { type: 'string' } } };
    const things = {
      type: 'array',
      items: identified,
      readOnly: true,
      uriVariables: { offset: count, limit: count, format: { type: 'string', enum: ['array', 'collection'] } },
      forms: [{ href: `${base}things{?offset,limit,format}`, response: { contentType: 'application/ld+json' } }],
    };
    const retrieveThing = {
      safe: true,
      idempotent: true,
      synchronous: true,
      uriVariables: { id: { type: 'string' } },
      output: identified,
      forms: [
        { href: `${base}things/{id}`, 'htv:methodName': 'GET', response: { contentType: 'application/td+json' } },
      ],
    };
    const events = Object.entries(EVENTS).map(([type, name]): [string, JsonObject] => [
      name,
      {
        data: identified,
        forms: [{ href: `${base}events/${type}`, op: 'subscribeevent', subprotocol: 'sse' }],
      },
    ]);
    return {
      '@context': [...TD_CONTEXTS, DISCOVERY_CONTEXT],
      '@type': 'ThingDirectory',
      title: this.title,
      base,
      securityDefinitions: securityDefinitions([scheme]),
      security: [`${scheme}_sc`],
      properties: { things },
      actions: { retrieveThing },
      events: Object.fromEntries(events),
    };
  }
}

function countIn(query: URLSearchParams, name: string, least: number): number | undefined {
  const text = query.get(name);
  if (text === null) return undefined;
  if (/^\d{1,9}$/.test(text) && Number(text) >= least) return Number(text);
  throw new Problem(400, `${name} must be a whole number from ${least}.`);
}
