import type { NodeAPI, NodeMessage } from 'node-red';
import type { ThingLink } from '../../src/consumer/link/thing-link';
import { intervals } from '../../src/discovery/intervals';
import { WotError } from '../../src/errors';
import type { Abort } from '../../src/net/abort';
import { asText, getMember } from '../../src/support/json';
import type { Lease } from '../../src/support/shared';
import { deviceOf } from '../../src/td/device-terms';
import { mayYetCome, whilePending } from './first-listing';
import type { OwnThing } from './own-thing';
import { services } from './services';

function thingIdIn(msg: NodeMessage): string | undefined {
  return asText(msg.thing) ?? asText(getMember(msg.invocation, 'thing'));
}

interface NamedThing {
  readonly lease: Lease<ThingLink>;
  readonly credentialOwner: object;
  readonly idle: NodeJS.Timeout | undefined;
  release(): void;
}

/** The Thing that each message is for: the node's own, or else the one that `msg.thing` names. */
export class ThingsOfNode {
  private readonly isDynamic: boolean;
  private readonly awaited = new Map<string, Promise<void>>();
  private readonly named = new Map<string, NamedThing>();

  constructor(
    private readonly RED: NodeAPI,
    readonly own: OwnThing,
  ) {
    this.isDynamic = own.id === undefined;
  }

  get isBroken(): boolean {
    return !this.own.link && !this.isDynamic;
  }

  /** The way to wait for a Thing that the message names, if it may be about to be discovered. */
  waitFor(msg: NodeMessage): ((abort: Abort) => Promise<void>) | undefined {
    const id = this.isDynamic ? thingIdIn(msg) : undefined;
    if (!id || this.named.has(id)) return undefined;
    const shared = services(this.RED);
    const isPending = (): boolean => mayYetCome(shared, id);
    // Sources report a little late, and a later message must not overtake one that still waits.
    const earlier = this.awaited.get(id);
    if (earlier) return () => earlier;
    if (!isPending()) return undefined;
    return (abort) => {
      const wait = whilePending(shared, isPending, abort).finally(() => this.awaited.delete(id));
      this.awaited.set(id, wait);
      return wait;
    };
  }

  linkFor(msg: NodeMessage): ThingLink {
    if (this.own.link) return this.own.link;
    if (!this.isDynamic) throw this.own.absence;
    const id = thingIdIn(msg);
    if (!id) throw new WotError('unknown-thing', 'the node has no Thing, and msg.thing does not hold the id of one');
    const held = this.named.get(id);
    if (held && !held.lease.value.closed && held.credentialOwner === services(this.RED).credentialOwnerOf(id)) {
      held.idle?.refresh();
      return held.lease.value;
    }
    held?.release();
    return this.hold(id);
  }

  /** Ends the calls of this node, and lets go of the Things that messages named. */
  close(caller: object): void {
    this.own.close();
    this.own.link?.consumed.abandon(caller);
    for (const held of this.named.values()) {
      held.lease.value.consumed.abandon(caller);
      held.release();
    }
  }

  private hold(id: string): ThingLink {
    const shared = services(this.RED);
    const lease = shared.consume(id);
    // Its source decides which credentials serve, so a Thing that left or changed source is looked up anew.
    const { source, document } = shared.discovery.things.get(id) ?? {};
    const stopWatching = shared.discovery.things.watch(
      (change, known) => (change === 'removed' || known.source !== source) && release(),
      id,
    );
    const release = (): void => {
      clearTimeout(idle);
      stopWatching();
      this.named.delete(id);
      lease.release();
    };
    // Small devices take few connections, and "everything off" would keep one to each of them for good.
    const idle = deviceOf(document) === undefined ? undefined : setTimeout(release, intervals.namedDevice).unref();
    this.named.set(id, { lease, credentialOwner: shared.credentialOwnerOf(id), idle, release });
    return lease.value;
  }
}
