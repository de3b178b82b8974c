// What all nodes and routes of one Node-RED share.
import type { Node, NodeAPI } from 'node-red';
import type { ThingLink } from '../../src/consumer/link/thing-link';
import { Discovery } from '../../src/discovery/discovery';
import { toWotError, WotError } from '../../src/errors';
import { Abort } from '../../src/net/abort';
import { Listeners } from '../../src/support/listeners';
import { type Lease, Shared } from '../../src/support/shared';
import type { Thing } from '../../src/td/thing';
import type { Fields } from './fields';
import type { ThingCredentials } from './link-settings';
import type { Tracer } from './trace/tracer';
import { tracerFor, traceThing } from './trace/tracers';

/** A link, which whoever opened it must close. */
export interface OpenLink {
  readonly link: ThingLink;
  close(): Promise<void>;
}

export class Services {
  readonly discovery: Discovery;
  /** The deployed wot-things, by node id. */
  readonly configured = new Map<string, ThingLink>();
  private readonly listeners = new Listeners<[nodeId: string]>();
  private readonly followers = new Map<string, Listeners<[ThingLink | undefined]>>();
  /** By `credentialOwnerOf`, since a link keeps the source's credentials that it was opened with. */
  private readonly discovered = new WeakMap<object, Shared<{ link: ThingLink; close(): void }>>();

  constructor(private readonly RED: NodeAPI) {
    this.discovery = new Discovery({
      warn: (text) => RED.log.warn(`[wot] ${text}`),
      traceFor: (label, url) => Object.assign(tracerFor(RED), { subject: { label, addresses: [url] } }),
    });
  }

  /** Opens a Thing from a wot-thing's fields; `node` is the deployed one. A fault in them becomes the Thing's `problem`. */
  open(fields: Fields, credentials?: ThingCredentials, node?: Node): OpenLink {
    const tracer = tracerFor(this.RED, fields, node);
    const { link, fault } = this.makeLink(fields, credentials, tracer);
    traceThing(tracer, link);
    if (fault) link.consumed.describe(fault);
    else link.start();
    const { access, broker } = link.settings;
    return { link, close: () => link.close().finally(() => [access, broker].forEach((each) => each?.keyring.close())) };
  }

  /** Opens a deployed wot-thing, and lists it among the configured ones until it closes. */
  configure(node: Node, fields: Fields, credentials: ThingCredentials | undefined): OpenLink {
    const nodeId = node.id;
    const opened = this.open(fields, credentials, node);
    const tell = (): void => this.listeners.emit(nodeId);
    const stopListening = opened.link.consumed.onChange(tell);
    this.setConfigured(nodeId, opened.link);
    tell();
    const close = (): Promise<void> => {
      stopListening();
      if (this.configured.get(nodeId) === opened.link) this.setConfigured(nodeId, undefined);
      tell();
      return opened.close();
    };
    return { link: opened.link, close };
  }

  /** Tells, with its node id, that a wot-thing came or went, or that its TD, health or address changed. */
  watchConfigured(listener: (nodeId: string) => void): () => void {
    return this.listeners.add(listener);
  }

  /** Tells that one wot-thing came or went. */
  followConfigured(nodeId: string, follower: (link: ThingLink | undefined) => void): () => void {
    const followers = this.followers.get(nodeId) ?? new Listeners();
    const remove = followers.add(follower);
    this.followers.set(nodeId, followers);
    return () => {
      remove();
      if (followers.size === 0 && this.followers.get(nodeId) === followers) this.followers.delete(nodeId);
    };
  }

  /** The Thing that a wot-thing's fields give. It may fetch their URL, and the models that they refer to. */
  async describe(fields: Fields, credentials?: ThingCredentials): Promise<Thing> {
    const opened = this.open(fields, credentials);
    const { consumed } = opened.link;
    try {
      await opened.link.described(new Abort());
      return consumed.thing!;
    } catch (error) {
      const { code, message } = toWotError(error, 'invalid-td');
      throw new WotError(code, consumed.settings.redact(message));
    } finally {
      await opened.close();
    }
  }

  configuredAs(thingId: string): ThingLink | undefined {
    return [...this.configured.values()].find(
      ({ settings, consumed }) => settings.thingId === thingId || consumed.thing?.id === thingId,
    );
  }

  /** A Thing by its TD id. A deployed wot-thing comes first, since it has the credentials; its link ends at a deploy. */
  consume(thingId: string): Lease<ThingLink> {
    const link = this.configuredAs(thingId);
    if (link) return { value: link, release: () => {} };
    const known = this.discovery.things.get(thingId);
    if (!known) {
      const isEarly = this.discovery.sources().some(({ state, progress }) => state.state === 'listing' && progress);
      const text = `no Thing with the id ${JSON.stringify(thingId)} has been discovered`;
      throw new WotError('unknown-thing', isEarly ? `${text}; a source is still listing, so try again later` : text);
    }
    const credentialOwner = this.credentialOwnerOf(thingId);
    const links = this.discovered.get(credentialOwner) ?? new Shared();
    this.discovered.set(credentialOwner, links);
    const lease = links.lease(JSON.stringify([thingId, known.source]), () => {
      const opened = this.open({ thingId, source: known.source, name: known.title });
      return { link: opened.link, close: () => void opened.close() };
    });
    return { value: lease.value.link, release: () => lease.release() };
  }

  /** Identifies the source's credentials that a discovered Thing uses. It changes when a deploy restarts the source. */
  credentialOwnerOf(thingId: string): object {
    const { discovery } = this;
    return discovery.sourceOf(discovery.things.get(thingId)?.source ?? '')?.keyring ?? this;
  }

  private setConfigured(nodeId: string, link: ThingLink | undefined): void {
    if (link) this.configured.set(nodeId, link);
    else this.configured.delete(nodeId);
    this.followers.get(nodeId)?.emit(link);
  }

  private makeLink(
    fields: Fields,
    credentials: ThingCredentials | undefined,
    tracer: Tracer,
  ): { link: ThingLink; fault?: WotError } {
    // Loaded here, so that a Node-RED with no Thing in its flows never loads the consumer.
    const { ThingLink } =
      require('../../src/consumer/link/thing-link') as typeof import('../../src/consumer/link/thing-link');
    const { linkSettings } = require('./link-settings') as typeof import('./link-settings');
    const make = (given: Fields, secrets?: ThingCredentials): ThingLink =>
      new ThingLink(linkSettings(this.RED, this.discovery, given, secrets, tracer), this.discovery);
    try {
      return { link: make(fields, credentials) };
    } catch (error) {
      return { link: make({ name: fields.name }), fault: toWotError(error, 'invalid-td') };
    }
  }
}

let shared: Services | undefined;

/** Each node file gets its own `RED` object, but they all belong to one runtime. */
export function services(RED: NodeAPI): Services {
  return (shared ??= new Services(RED));
}
