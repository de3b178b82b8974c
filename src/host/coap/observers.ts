// Observe (RFC 7641).
import { uintOption } from '../../bindings/coap/options';
import type { HostFeed, FeedEntry } from '../feed';
import { keyOf, type Messaging, type RemoteEndpoint, type Response } from './messaging';
import { content, refusal } from './responses';

/** What a resource notifies of. */
export interface Topic {
  readonly feed: HostFeed;
  /** Undefined for every name. */
  readonly name: string | undefined;
  readonly render: (entry: FeedEntry) => string;
}

interface Observer {
  readonly peer: RemoteEndpoint;
  readonly token: Buffer;
  /** Cuts a notification that is too large for one message. */
  readonly fit: (response: Response) => Response;
  readonly unsubscribe: () => void;
  readonly waiting: string[];
  isSending: boolean;
}

/** Notifications that wait for a slow observer; older ones are dropped. */
const BACKLOG = 100;
/** An observer that left without a word is otherwise found out only at the next notification. */
const ROLL_CALL = 600_000;

/** In ns. At this pace half the range takes nine hours, far longer than a client compares numbers (RFC 7641, 4.4). */
const SEQUENCE_TICK = 4_000_000n;
let sequence = 0;

/** Follows the system's monotonic clock, so that it has risen after a redeploy, and after a restart of Node-RED. */
function nextSequence(): number {
  sequence = Math.max(sequence + 1, Number(process.hrtime.bigint() / SEQUENCE_TICK));
  return sequence % 2 ** 24;
}

export class Observers {
  private readonly observers = new Map<string, Observer>();
  private readonly rollCall = setInterval(() => this.callRoll(), ROLL_CALL);

  constructor(private readonly messaging: Messaging) {}

  /** Replaces a registration with the same token, but lets it keep what it has yet to get. */
  add(peer: RemoteEndpoint, token: Buffer, topic: Topic, fit: Observer['fit']): void {
    const key = keyOf(peer, token.toString('hex'));
    const old = this.observers.get(key);
    this.remove(peer, token);
    const unsubscribe = topic.feed.subscribe({
      name: topic.name,
      next: (entry) => this.notify(key, topic.render(entry)),
      ended: (reason) => {
        this.observers.delete(key);
        this.messaging.sendOnce(peer, token, refusal(reason));
      },
    });
    this.observers.set(key, Object.assign(old ?? { waiting: [], isSending: false }, { peer, token, fit, unsubscribe }));
  }

  remove(peer: RemoteEndpoint, token: Buffer): void {
    const key = keyOf(peer, token.toString('hex'));
    this.observers.get(key)?.unsubscribe();
    this.observers.delete(key);
  }

  /** Marks a response as a notification. */
  numbered(response: Response): Response {
    return { ...response, options: [...(response.options ?? []), uintOption('Observe', nextSequence())] };
  }

  close(): void {
    clearInterval(this.rollCall);
    for (const { peer, token } of this.observers.values()) this.remove(peer, token);
  }

  private notify(key: string, json: string): void {
    const observer = this.observers.get(key);
    if (!observer) return;
    if (observer.waiting.push(json) > BACKLOG) observer.waiting.shift();
    this.sendNext(key, observer);
  }

  /** One at a time and confirmed, so that they arrive in order and none is lost. */
  private sendNext(key: string, observer: Observer): void {
    const json = observer.isSending ? undefined : observer.waiting.shift();
    if (json === undefined) return;
    const { peer, token, fit } = observer;
    observer.isSending = true;
    this.messaging.confirm(peer, token, this.numbered(fit(content(json))), (delivery) => {
      observer.isSending = false;
      if (this.observers.get(key) !== observer) return;
      if (delivery === 'acknowledged') this.sendNext(key, observer);
      else this.remove(peer, token);
    });
  }

  private callRoll(): void {
    for (const { peer, token } of this.observers.values()) {
      this.messaging.confirm(peer, undefined, undefined, (how) => how === 'unanswered' && this.remove(peer, token));
    }
  }
}
