import { type JsonObject, toArray } from '../support/json';
import { type FormMaker, type HostedAffordance, isReadable } from './affordances';
import type { Guard, HostScheme } from './guard';
import type { HostedThing } from './hosted-thing';
import { httpForms } from './http/forms';

/** TD 1.1 lets the context of 1.0 come first, for consumers that know only that. node-wot may be one. */
export const TD_CONTEXTS = ['https://www.w3.org/2019/wot/td/v1', 'https://www.w3.org/2022/wot/td/v1.1'];
export const DISCOVERY_CONTEXT = 'https://www.w3.org/2022/wot/discovery';
const PROFILES = ['http-basic/v1', 'http-sse/v1'].map((name) => `https://www.w3.org/2022/wot/profile/${name}`);

/** A protocol other than HTTP on which a Thing is served. */
export interface HostedEndpoint {
  readonly scheme: HostScheme;
  /** The prefixes of the terms in its forms. */
  readonly prefixes: JsonObject;
  /** `host` is the name or address by which the reader of the TD reaches this machine. */
  formsAt(host: string): FormMaker;
}

/** A Thing, and how it is offered. */
export interface Publication {
  readonly thing: HostedThing;
  readonly guard: Guard;
  readonly endpoints: readonly HostedEndpoint[];
  /** Whether the site's directory lists it. */
  readonly listed: boolean;
  /** Where clients reach the site, with the last slash, if that is not where they say they did. */
  readonly publicRoot?: string | undefined;
}

/** The path of a Thing below the root of its site. */
export function thingPath(thing: HostedThing): string {
  return `things/${encodeURIComponent(thing.identity.slug)}`;
}

/**
 * The TD 1.1 for a client that reaches the site at `root`. Every href is absolute, which suits the most clients.
 * A Thing without security declares `siteScheme`.
 */
export function describe(publication: Publication, root: string, siteScheme: HostScheme = 'nosec'): JsonObject {
  const { thing, guard, endpoints, publicRoot } = publication;
  const httpScheme = guard.scheme === 'nosec' ? siteScheme : guard.scheme;
  const url = new URL(thingPath(thing), publicRoot ?? root);
  const host = url.hostname.replace(/^\[|\]$/g, '');
  const makers = [httpForms(thing, url.href), ...endpoints.map((endpoint) => securedForms(endpoint, host))];
  const formsOf: FormMaker = (affordance) => makers.flatMap((make) => make(affordance));
  const describeAll = (affordances: Map<string, HostedAffordance>): JsonObject =>
    Object.fromEntries(
      Array.from(affordances, ([name, affordance]) => [name, { ...membersOf(affordance), forms: formsOf(affordance) }]),
    );

  const { id, title, annotations: { '@context': context, ...annotations } = {} } = thing.identity;
  const schemes = [httpScheme, ...endpoints.map(({ scheme }) => scheme)];
  const prefixes = Object.fromEntries(endpoints.flatMap((endpoint) => Object.entries(endpoint.prefixes)));
  const forms = formsOf(undefined);
  return {
    '@context': [...TD_CONTEXTS, ...toArray(context), { ...prefixes, '@language': 'en' }],
    id,
    title,
    ...annotations,
    profile: PROFILES,
    base: `${url.href}/`,
    securityDefinitions: securityDefinitions(schemes),
    security: [`${httpScheme}_sc`],
    properties: describeAll(thing.properties),
    actions: describeAll(thing.actions),
    events: describeAll(thing.events),
    ...(forms.length > 0 && { forms }),
  };
}

export function securityDefinitions(schemes: readonly HostScheme[]): JsonObject {
  // The HTTP profiles want the header of the basic scheme named.
  const define = (scheme: HostScheme): JsonObject => ({ scheme, ...(scheme === 'basic' && { name: 'Authorization' }) });
  return Object.fromEntries(schemes.map((scheme) => [`${scheme}_sc`, define(scheme)]));
}

function securedForms(endpoint: HostedEndpoint, host: string): FormMaker {
  const make = endpoint.formsAt(host);
  return (affordance) => make(affordance).map((form) => ({ ...form, security: [`${endpoint.scheme}_sc`] }));
}

function membersOf(affordance: HostedAffordance): JsonObject {
  switch (affordance.kind) {
    case 'property':
      return { ...affordance.schema, ...affordance.annotations, observable: isReadable(affordance) };
    case 'action': {
      const { annotations, input, output, synchronous } = affordance;
      return { ...annotations, ...(input && { input }), ...(output && { output }), synchronous };
    }
    case 'event':
      return { ...affordance.annotations, ...(affordance.data && { data: affordance.data }) };
  }
}
