import type { IncomingMessage, ServerResponse } from 'node:http';
import { WotError } from '../../errors';
import { describe, type Publication, thingPath } from '../description';
import type { HostScheme } from '../guard';
import type { HostedThing } from '../hosted-thing';
import { toProblem } from '../problem';
import { HostedDirectory, TD_HEADERS } from './directory';
import { SiteExchange } from './exchange';
import { checkOrigin, isPreflight } from './origin';
import { requestRoot } from './request-root';
import { serveThing } from './thing-routes';

export interface SiteOptions {
  /** The title of the directory. */
  readonly title: string;
  /** The path at which the site is mounted, with both slashes. Requests come with it taken off. */
  readonly mount?: string;
  /** Where clients reach the site, with the last slash, if their requests' headers do not tell. */
  readonly publicRoot?: string | undefined;
  /** What the server in front of the site asks of every request. */
  readonly scheme?: HostScheme;
  /** It is not known whether a middleware in front of the site asks for credentials. */
  readonly mayAskForLogin?: boolean;
}

type SiteRoute = (exchange: SiteExchange) => void | Promise<void>;

/** The hosted Things of one HTTP server, and their directory. */
export class Site {
  private readonly bySlug = new Map<string, Publication>();
  private readonly directory: HostedDirectory;

  constructor(private readonly options: SiteOptions) {
    this.directory = new HostedDirectory(options.title);
  }

  /** Returns the function that withdraws the Thing. */
  publish(publication: Publication): () => void {
    const { slug, id } = publication.thing.identity;
    for (const { thing } of this.bySlug.values()) {
      const shared = thing.identity.slug === slug ? `slug "${slug}"` : thing.identity.id === id && `id "${id}"`;
      if (shared)
        throw new WotError('invalid-td', `the ${shared} is taken by "${thing.identity.title}"; choose another`);
    }
    this.bySlug.set(slug, publication);
    const unlist = publication.listed ? this.directory.list(publication) : undefined;
    return () => {
      this.bySlug.delete(slug);
      unlist?.();
    };
  }

  thingAt(slug: string): HostedThing | undefined {
    return this.bySlug.get(slug)?.thing;
  }

  serves(url: string): boolean {
    return this.routeFor(url) !== undefined;
  }

  /** A request handler in the style of a middleware: what is not the site's goes to `next`. */
  readonly handle = (request: IncomingMessage, response: ServerResponse, next: () => void): void => {
    const route = this.routeFor(request.url ?? '');
    if (!route) return next();
    const exchange = new SiteExchange(request, response);
    const refuse = (error: unknown): void => exchange.refuse(toProblem(error));
    try {
      route(exchange)?.catch(refuse);
    } catch (error) {
      refuse(error);
    }
  };

  private routeFor(url: string): SiteRoute | undefined {
    const [, path, query = ''] = /^\/((?:things|\.well-known\/wot)(?:\/[^?]*)?)(\?.*)?$/.exec(url) ?? [];
    const segments = path === undefined ? undefined : segmentsOf(path);
    if (!segments) return undefined;
    const [first, second, ...rest] = segments;
    const publication = first === 'things' && second !== undefined && this.bySlug.get(second);
    if (publication) return (exchange) => this.serve(exchange, publication, rest);
    if (this.directory.isEmpty) return undefined;
    // The listing is at `things` too, so that the root of the site serves as the root of a directory.
    if (first === 'things' && second !== undefined && !this.directory.has(second)) return undefined;
    const below = first === 'things' ? segments : rest;
    return (exchange) => {
      checkOrigin(exchange, () => this.rootFor(exchange));
      if (isPreflight(exchange.request)) return exchange.send(204);
      this.directory.serve(exchange, below, query, { root: this.rootFor(exchange), scheme: this.schemeFor(exchange) });
    };
  }

  /** If the request needed credentials to get here, the TD must declare their scheme. */
  private schemeFor({ request }: SiteExchange): HostScheme {
    const { scheme = 'nosec', mayAskForLogin } = this.options;
    return scheme === 'nosec' && mayAskForLogin && request.headers.authorization ? 'auto' : scheme;
  }

  private rootFor({ request }: SiteExchange): string {
    return this.options.publicRoot ?? requestRoot(request, this.options.mount ?? '/');
  }

  private serve(exchange: SiteExchange, publication: Publication, path: readonly string[]): void | Promise<void> {
    const { thing, guard, publicRoot } = publication;
    const url = (): string => (publicRoot ?? this.rootFor(exchange)) + thingPath(thing);
    checkOrigin(exchange, url);
    if (isPreflight(exchange.request)) return exchange.send(204);
    // The TD is open to all: it is how a client learns which credentials to send.
    if (path.length === 0) {
      const description = describe(publication, this.rootFor(exchange), this.schemeFor(exchange));
      return exchange.byMethod({ GET: () => exchange.send(200, JSON.stringify(description), TD_HEADERS) });
    }
    guard.check(exchange.request.headers.authorization);
    return serveThing({ exchange, thing, url }, path);
  }
}

function segmentsOf(path: string): string[] | undefined {
  try {
    return path.replace(/\/$/, '').split('/').map(decodeURIComponent);
  } catch {
    return undefined;
  }
}
