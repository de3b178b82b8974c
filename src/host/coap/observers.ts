// Observe (RFC 7641).
import { type CoapContent, type MessageLayer, PING } from '../../bindings/coap/message-layer';
import { uintOption } from '../../bindings/coap/options';
import { type LivenessWatch, watchLiveness } from '../../net/liveness';
import type { HostFeed, FeedEntry } from '../feed';
import { keyOf, type RemoteEndpoint } from './peer';
import { content, refusal } from './responses';

/** What a resource notifies of. */
export interface Topic {
  readonly feed: HostFeed;
  /** Undefined for every name. */
  readonly name: string | undefined;
  /** The answer to a registration. */
  readonly first: () => string | undefined;
  readonly render: (entry: FeedEntry) => string;
}

interface Observer {
  readonly peer: RemoteEndpoint;
  readonly token: Buffer;
  readonly watch: LivenessWatch;
  readonly waiting: string[];
  /** Cuts a notification that is too large for one message. */
  fit: (response: CoapContent) => CoapContent;
  unsubscribe?: () => void;
  /** Its last Observe number, before that is cut to 24 bits. */
  number: number;
  isSending: boolean;
}

/** Notifications that wait for a slow observer; older ones are dropped. */
const BACKLOG = 100;
/** The ms of silence after which a client is pinged. One that has left would otherwise stay until a notification. */
const HEARTBEAT = 600_000;
/** The longest that a confirmable message waits for a reply (RFC 7252, 4.8.2). */
const MAX_TRANSMIT_WAIT = 93_000;

/** In ns. At this pace half the range takes nine hours, far longer than a client compares numbers (RFC 7641, 4.4). */
const SEQUENCE_TICK = 4_000_000n;
/** An observer's number is kept within a quarter of the range of the clock. */
const LONGEST_LAG = 2 ** 22;
let highest = 0;

/**
 * A new observer starts from the system's monotonic clock, so that the number has risen after a redeploy or a restart.
 * From there it counts by one, which shows a client that registers again that its entry was kept.
 */
function numberAfter(last: number): number {
  const start = Math.max(highest + 2, Number(process.hrtime.bigint() / SEQUENCE_TICK));
  const number = start - last < LONGEST_LAG ? last + 1 : start;
  highest = Math.max(highest, number);
  return number;
}

export class Observers {
  private readonly observers = new Map<string, Observer>();

  constructor(private readonly messages: MessageLayer<RemoteEndpoint>) {}

  /** Returns the answer. It replaces a registration with the same token, which keeps its waiting notifications. */
  register(peer: RemoteEndpoint, token: Buffer, topic: Topic, fit: Observer['fit']): CoapContent {
    const key = keyOf(peer, token.toString('hex'));
    const first = topic.first();
    const observer = this.observers.get(key) ?? this.create(peer, token, fit);
    this.observers.set(key, observer);
    observer.unsubscribe?.();
    try {
      observer.unsubscribe = topic.feed.subscribe({
        name: topic.name,
        next: (entry) => {
          if (observer.waiting.push(topic.render(entry)) > BACKLOG) observer.waiting.shift();
          this.sendNext(key, observer);
        },
        ended: (reason) => {
          this.remove(peer, token);
          this.messages.sendNonConfirmable({ ...refusal(reason), token }, peer);
        },
      });
    } catch (error) {
      this.remove(peer, token);
      throw error;
    }
    observer.fit = fit;
    observer.watch.heard();
    return notification(observer, first);
  }

  remove(peer: RemoteEndpoint, token: Buffer): void {
    const key = keyOf(peer, token.toString('hex'));
    const observer = this.observers.get(key);
    observer?.unsubscribe?.();
    observer?.watch.stop();
    this.observers.delete(key);
  }

  close(): void {
    for (const { peer, token } of this.observers.values()) this.remove(peer, token);
  }

  private create(peer: RemoteEndpoint, token: Buffer, fit: Observer['fit']): Observer {
    // Not by host and port alone: a flow may also observe the device there, and a ping does not check that.
    const client = { scheme: 'coap', host: keyOf(peer), port: undefined, path: '', query: '', fragment: '' };
    const watch = watchLiveness(client, {
      heartbeat: HEARTBEAT,
      timeout: MAX_TRANSMIT_WAIT,
      probe: () => new Promise((heard) => this.messages.sendConfirmable(PING, peer, (reply) => reply && heard(reply))),
      lost: () => this.remove(peer, token),
    });
    return { peer, token, watch, waiting: [], fit, number: -Infinity, isSending: false };
  }

  /** One at a time and confirmed, so that they arrive in order and none is lost. */
  private sendNext(key: string, observer: Observer): void {
    const json = observer.isSending ? undefined : observer.waiting.shift();
    if (json === undefined) return;
    const { peer, token } = observer;
    observer.isSending = true;
    this.messages.sendConfirmable({ ...notification(observer, json), token }, peer, (reply) => {
      observer.isSending = false;
      if (this.observers.get(key) !== observer) return;
      if (!reply?.ack) return this.remove(peer, token);
      observer.watch.heard();
      this.sendNext(key, observer);
    });
  }
}

/** It has no Max-Age of 0, on which a client would register again within seconds (RFC 7641, 3.3.1). */
function notification(observer: Observer, json: string | undefined): CoapContent {
  const { options = [], ...rest } = observer.fit(content(json));
  observer.number = numberAfter(observer.number);
  const kept = options.filter(({ name }) => name !== 'Max-Age');
  return { ...rest, options: [...kept, uintOption('Observe', observer.number % 2 ** 24)] };
}
