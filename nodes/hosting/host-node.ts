import type { Node, NodeAPI } from 'node-red';
import { messageOf } from '../../src/errors';
import { thingPath } from '../../src/host/description';
import { Host, type HostSettings } from '../../src/host/host';
import type { HostedThing } from '../../src/host/hosted-thing';
import { getMember } from '../../src/support/json';
import { Listeners } from '../../src/support/listeners';
import type { Lease } from '../../src/support/shared';
import { type Fields, textField } from '../runtime/fields';
import { hasOnlyDisabledNodes } from './disabled';
import { guardOf, hostSettings } from './host-settings';
import { loginClash } from './login-clash';
import { leaseMount, type Mount } from './mount';

/** A deployed wot-host. A config node shows no status, so the nodes that use it show its errors. */
export class HostNode {
  /** Why the Thing is not served at all. */
  failure: string | undefined;
  /** One for each node whose affordance the Thing has. */
  private readonly listeners = new Listeners();
  private host: Host | undefined;
  private mount: Lease<Mount> | undefined;
  /** Why no client gets through to it over HTTP. */
  private fault: string | undefined;
  private readonly label: string;

  static of(RED: NodeAPI, fields: Fields): HostNode | undefined {
    return getMember(RED.nodes.getNode(textField(fields.host) ?? ''), 'hosting') as HostNode | undefined;
  }

  constructor(
    private readonly RED: NodeAPI,
    private readonly node: Node,
    private readonly fields: Fields,
  ) {
    this.label = textField(fields.title) ?? textField(fields.slug) ?? 'The hosted Thing';
    Object.assign(node, { hosting: this });
    node.on('close', (removed: boolean, done: () => void) => void this.stop(removed).finally(done));
    if (this.isDisabled) node.log(`${this.label} is not served, since all its nodes are disabled`);
    else this.serve();
  }

  get thing(): HostedThing | undefined {
    return this.host?.thing;
  }

  /** What keeps a part of the Thing from being served. */
  get trouble(): string | undefined {
    const [first] = this.host?.troubles ?? [];
    return this.fault ?? first?.join(': ');
  }

  /** Starts the Thing, unless it runs or has failed. A deploy may enable a node without restarting its wot-host. */
  serve(): HostedThing | undefined {
    try {
      if (!this.host && !this.failure) this.start();
    } catch (error) {
      this.failure = messageOf(error);
      this.node.error(`${this.label} cannot be hosted: ${this.failure}`);
    }
    return this.thing;
  }

  /** Tells a node of changes in `trouble`. Returns the function to call when that node closes. */
  join(listener: () => void): () => Promise<void> {
    const remove = this.listeners.add(listener);
    return async () => {
      remove();
      if (this.listeners.size === 0 && this.isDisabled) await this.stop(false);
    };
  }

  /** Within a subflow, the flows know this node by its `_alias`. */
  private get isDisabled(): boolean {
    return hasOnlyDisabledNodes(this.RED, this.fields._alias ?? this.node.id);
  }

  private start(): void {
    const { RED, node, fields, label } = this;
    const { value: mount } = (this.mount = leaseMount(RED));
    const credentials = node.credentials ?? {};
    const { guard, fault } = guardOf(fields, credentials, mount);
    const settings: HostSettings = {
      ...hostSettings(RED, node, fields, guard),
      admitsAnonymous: mount.hasMiddleware ? (thing) => this.tryMiddleware(mount, thing) : undefined,
    };
    this.host = new Host(mount.site, mount.listener, settings, (service, trouble) => {
      if (trouble) node.warn(`${label}: ${service}: ${trouble}`);
      else node.log(`${label}: ${service} works again`);
      this.listeners.emit();
    });
    const scheme = textField(fields.security);
    const clash = scheme === 'basic' ? loginClash(RED.settings.httpNodeAuth, credentials) : undefined;
    this.fault = RED.settings.httpNodeRoot === false ? 'httpNodeRoot is false in settings.js' : (fault ?? clash);
    if (this.fault) node.warn(`${label}: ${this.fault}`);
    else if (mount.scheme === 'auto' && guard.scheme !== 'auto') {
      node.warn(`${label}: a client must pass httpNodeAuth in settings.js too, with the same Authorization header`);
    }
  }

  private async tryMiddleware(mount: Mount, thing: HostedThing): Promise<boolean> {
    const admits = await mount.admitsAnonymous(thingPath(thing));
    if (admits) this.node.warn(`${this.label}: httpNodeMiddleware in settings.js does not apply to MQTT and CoAP`);
    return admits;
  }

  private async stop(removed: boolean): Promise<void> {
    const stopped = !removed && this.isDisabled ? this.host?.disable() : this.host?.stop(removed);
    this.mount?.release();
    this.host = this.mount = undefined;
    await stopped;
  }
}
