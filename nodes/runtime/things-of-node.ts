import type { NodeAPI, NodeMessage } from 'node-red';
import type { ThingLink } from '../../src/consumer/link/thing-link';
import { WotError } from '../../src/errors';
import { asText, getMember } from '../../src/support/json';
import type { Lease } from '../../src/support/shared';
import { type Fields, textField } from './fields';
import { services } from './services';

export function configuredLink(RED: NodeAPI, fields: Fields): ThingLink | undefined {
  const id = textField(fields.thing);
  return id === undefined ? undefined : (getMember(RED.nodes.getNode(id), 'link') as ThingLink | undefined);
}

export function noThing(): WotError {
  return new WotError('unknown-thing', 'the node has no Thing; choose one in its dialog');
}

/** The Thing that each message is for: the node's own, or else the one that `msg.thing` names. */
export class ThingsOfNode {
  readonly own: ThingLink | undefined;
  private readonly isDynamic: boolean;
  private readonly named = new Map<string, { lease: Lease<ThingLink>; release(): void }>();

  constructor(
    private readonly RED: NodeAPI,
    fields: Fields,
  ) {
    this.own = configuredLink(RED, fields);
    this.isDynamic = textField(fields.thing) === undefined;
  }

  get isBroken(): boolean {
    return !this.own && !this.isDynamic;
  }

  linkFor(msg: NodeMessage): ThingLink {
    if (this.own) return this.own;
    if (!this.isDynamic) throw noThing();
    const id = asText(msg.thing) ?? asText(getMember(msg.invocation, 'thing'));
    if (!id) throw new WotError('unknown-thing', 'the node has no Thing, and msg.thing does not hold the id of one');
    const held = this.named.get(id);
    if (held && !held.lease.value.closed) return held.lease.value;
    held?.release();
    return this.hold(id);
  }

  /** Ends the calls of this node, and lets go of the Things that messages named. */
  close(caller: object): void {
    this.own?.consumed.abandon(caller);
    for (const held of this.named.values()) {
      held.lease.value.consumed.abandon(caller);
      held.release();
    }
  }

  private hold(id: string): ThingLink {
    const shared = services(this.RED);
    const lease = shared.consume(id);
    // Its source decides which credentials serve, so a Thing that left or changed source is looked up anew.
    const source = shared.discovery.things.get(id)?.source;
    const stopWatching = shared.discovery.things.watch(
      (change, known) => (change === 'removed' || known.source !== source) && release(),
      id,
    );
    const release = (): void => {
      stopWatching();
      this.named.delete(id);
      lease.release();
    };
    this.named.set(id, { lease, release });
    return lease.value;
  }
}
