// All that a protocol has to offer. Deadlines, queues, retries, back-off and sharing belong to consumer/ and net/.
import type { WotError } from '../errors';
import type { Secrets, Security } from '../security/security';
import type { Abort } from '../net/abort';
import type { JsonObject } from '../support/json';
import type { Network } from '../net/network';
import type { ReadPart } from '../net/read-merger';
import type { Affordance, Form, Operation, Thing } from '../td/thing';

/** How a form carries an operation. Subscriptions are listed best first; `poll` leaves the work to the consumer. */
export type DeliveryMode = 'request' | 'push' | 'webhook' | 'long-poll' | 'poll';

/** The part of a protocol that is always loaded. It imports no library. */
export interface Protocol {
  /** As in a Thing's `protocol` field. */
  readonly name: string;
  /** A read waits for what the Thing publishes, so it tells no more than observing does, and silence is no outage. */
  readonly readsWait?: boolean;
  /** For a device's own protocol, which logs in by itself: the credentials that it gets, whatever the TD says. */
  readonly credentials?: readonly (keyof Secrets)[];
  /** Whether the form is in this protocol. The first protocol in the table that says so has it. */
  claims(form: Form): boolean;
  /** Undefined where this form cannot carry the operation, although it lists it. */
  deliveryMode(form: Form, op: Operation): DeliveryMode | undefined;
  /** The ms between polls that the form asks for. */
  pollInterval?(form: Form): number | undefined;
  /**
   * For a protocol in which several devices share an address that takes one request at a time: the device that the URL
   * names. The scheduler then sends one request at a time there.
   */
  unitOf?(form: Form, url: string): number;
  /** With `unitOf`: a reply does not say which request it answers, so no other unit is asked while one is awaited. */
  isExclusive?(form: Form): boolean;
  /** It sends the requests that it gets in one turn of the event loop as one, so the limit in flight does not apply. */
  readonly batches?: boolean;
  /** Loads the protocol's library and prepares one operation. It connects no sooner than the first use. */
  open(route: Route): Channel;
}

/** One operation by one form: everything that is the same for each message. */
export interface Route {
  /** Undefined for an address that no TD describes. */
  readonly thing: Thing | undefined;
  /** Undefined for a Thing-level form too. */
  readonly affordance: Affordance | undefined;
  readonly form: Form;
  readonly op: Operation;
  readonly security: Security;
  readonly network: Network;
  /** The Thing's timeout in ms, for what a binding sends by itself, such as a probe. Requests end by their `Abort`. */
  readonly timeout: number;
  /** The ms of silence after which a subscription is checked, by `net/liveness.ts`; 0 for never. */
  readonly heartbeat: number;
  readonly lenient: boolean;
  /** The limit on a reply or message, where it is not `replySize` or `streamMessageSize`. */
  readonly sizeLimit?: 'tdSize' | 'listingSize';
}

export interface Channel {
  /**
   * True where the protocol frames or types values itself (a JSON envelope, Modbus registers): it takes
   * `Request.value` and gives `Reply.value`. Other channels take and give `body`.
   */
  readonly carriesValues: boolean;
  /** For the trace: the protocol's word for what `request` sends, such as `GET`. */
  readonly method?: string | undefined;
  /**
   * Sends once, never later and never again. Rejects with a WotError only; once aborted, it frees what it holds and
   * rejects with the reason. Requests leave in the order of the calls. A form that polls is called with its own op.
   */
  request(request: Request, abort: Abort): Promise<Reply>;
  /** With `Protocol.unitOf`, for a read that one request can serve together with others of its unit. */
  partOf?(request: Request): ReadPart | undefined;
  /**
   * Resolves once the Thing shows that it is running, by something that changes nothing. For protocols in which a
   * command can leave without a handshake first.
   */
  probe?(request: Request, abort: Abort): Promise<unknown>;
  /** Makes one try, and never calls the listener before it has returned or after `close`. */
  subscribe?(request: Request, listener: Listener): Subscription;
  /** Lets go of the shared connection at once, and never throws. Requests and subscriptions were ended before. */
  close(): void;
}

export interface Request {
  /** The expanded href, or the URL of an invocation or a next page. It may hold a key: never put it in an error. */
  readonly url: string;
  /** The checked URI variables, for templates in other terms than the href. Untrusted, and never a key. */
  readonly variables?: Readonly<JsonObject> | undefined;
  readonly body?: Buffer | undefined;
  /** For `readmultipleproperties` the array of names; for a write to several, an object keyed by name. */
  readonly value?: unknown;
  /** Names the invocation to query or cancel, in protocols that do so by id. */
  readonly actionId?: string | undefined;
  /** The `id` of the last notification, to resume after. */
  readonly lastId?: string | undefined;
  /** Subscribers in one group share the messages between them. */
  readonly group?: string | undefined;
}

export interface Reply {
  body?: Buffer | undefined;
  /** As the Thing declared it, if it did. */
  contentType?: string | undefined;
  value?: unknown;
  /** For the trace: the protocol's own status, such as 200 or "2.05". */
  status?: number | string | undefined;
  /** The Thing took an invocation on and answered with its status, not its output (201, 202, 2.01). */
  accepted?: boolean;
  /** A broker took the command, and nothing shows that the Thing is there. */
  unconfirmed?: boolean;
  /** Resolves if a gateway that took the command reports later that it failed. Otherwise it never settles. */
  lateFailure?: Promise<WotError> | undefined;
  /** The value is from a cache, which got it at this time (as `Date.now`). */
  cachedAt?: number | undefined;
  /** Absolute. */
  location?: string | undefined;
  /** A `Link` header, unparsed. */
  link?: string | undefined;
  /** A `Date` header, unparsed. Only discovery gets it. */
  date?: string | undefined;
  /** Where the reply came from, if that is not the request's URL: the end of the redirects, or an MQTT topic's URL. */
  url?: string | undefined;
}

export interface Notification extends Reply {
  /** The affordance that it is about, where the protocol says. Without it, a Thing-level one is keyed by name. */
  name?: string | undefined;
  /** To resume after. */
  id?: string | undefined;
  /** RFC 3339, where the Thing says when it happened. */
  timestamp?: string | undefined;
  /** The state as it was before subscribing (retained, or CoAP's first answer): a value, but never a new event. */
  stored?: boolean;
}

export interface Listener {
  /** The subscription is established: at the Thing, or at its broker. Comes before any `next`. */
  opened(): void;
  /** A Thing behind a broker says that it is online. */
  heard?(): void;
  next(notification: Notification): void;
  /** One message was refused, such as for its size; the subscription goes on. */
  dropped(error: WotError): void;
  /**
   * A broker or gateway says that the Thing is away, while the subscription remains and `next` may still come. It may
   * come in place of the first `opened`, and `opened` follows when the Thing is back. Without it, `ended` is called.
   */
  interrupted?(error: WotError): void;
  /** The subscription is over and has freed what it held. Called at most once; the consumer decides what follows. */
  ended(error: WotError): void;
  /** In place of `ended`: the Thing answers but will not push, so the consumer is to poll by `request`. */
  declined(): void;
}

export interface Subscription {
  /** Tells the Thing where the protocol can. A promise settles within a second and never rejects. */
  close(): void | Promise<void>;
}
