import type { Node, NodeAPI } from 'node-red';
import { messageOf } from '../../src/errors';
import { Host } from '../../src/host/host';
import type { HostedThing } from '../../src/host/hosted-thing';
import { getMember } from '../../src/support/json';
import type { Lease } from '../../src/support/shared';
import { type Fields, textField } from '../runtime/fields';
import { guardOf, hostSettings } from './host-settings';
import { leaseMount, type Mount } from './mount';

/** A deployed wot-host. A config node shows no status, so the nodes that use it show its troubles. */
export class HostNode {
  /** Why the Thing is not served at all. */
  failure: string | undefined;
  readonly listeners = new Set<() => void>();
  private host: Host | undefined;
  private mount: Lease<Mount> | undefined;
  /** Why no client gets through to it over HTTP. */
  private fault: string | undefined;
  private readonly label: string;

  static of(RED: NodeAPI, fields: Fields): HostNode | undefined {
    return getMember(RED.nodes.getNode(textField(fields.host) ?? ''), 'hosting') as HostNode | undefined;
  }

  constructor(
    RED: NodeAPI,
    private readonly node: Node,
    fields: Fields,
  ) {
    this.label = textField(fields.title) ?? textField(fields.slug) ?? 'The hosted Thing';
    Object.assign(node, { hosting: this });
    node.on('close', (removed: boolean, done: () => void) => void this.stop(removed).finally(done));
    try {
      this.start(RED, fields);
    } catch (error) {
      this.failure = messageOf(error);
      node.error(`${this.label} cannot be hosted: ${this.failure}`);
    }
  }

  get thing(): HostedThing | undefined {
    return this.host?.thing;
  }

  /** What keeps a part of the Thing from being served. */
  get trouble(): string | undefined {
    const [first] = this.host?.troubles ?? [];
    return this.fault ?? first?.join(': ');
  }

  private start(RED: NodeAPI, fields: Fields): void {
    const { node, label } = this;
    const { value: mount } = (this.mount = leaseMount(RED));
    const { guard, fault } = guardOf(fields, node.credentials ?? {}, mount);
    this.host = new Host(mount.site, mount.listener, hostSettings(RED, node, fields, guard), (service, trouble) => {
      if (trouble) node.warn(`${label}: ${service}: ${trouble}`);
      else node.log(`${label}: ${service} works again`);
      for (const listener of this.listeners) listener();
    });
    this.fault = RED.settings.httpNodeRoot === false ? 'httpNodeRoot is false in settings.js' : fault;
    if (this.fault) node.warn(`${label}: ${this.fault}`);
  }

  private async stop(removed: boolean): Promise<void> {
    const stopped = this.host?.stop(removed);
    this.mount?.release();
    await stopped;
  }
}
