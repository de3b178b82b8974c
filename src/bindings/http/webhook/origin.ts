import { toWotError, type WotError } from '../../../errors';
import type { Abort } from '../../../net/abort';
import { unlessAborted } from '../../../net/unless-aborted';
import { type Address, originOf } from '../../../support/address';
import { type Lease, Shared } from '../../../support/shared';

export interface CheckedWebhook {
  /** The Thing has given its id to a later subscription, and so has forgotten it. */
  readonly isSuperseded: boolean;
  /** Renews it where that is needed. Resolves to true if the Thing showed that it still had it. */
  verify(isOldest: boolean): Promise<boolean>;
  end(error: WotError): void;
}

/** What a device was seen to do with its subscriptions. A member is undefined until it has been tried. */
export interface WebhookSupport {
  /** What a GET of a subscription's URL gives: its callback URL, a success only while it exists, or nothing of use. */
  lookUp?: 'callback' | 'status' | 'none';
  cancels?: boolean;
  hasRefusedToCancel?: boolean;
  /** It refuses to cancel a subscription that it does not have, so a confirmation shows that it had this one. */
  refusesUnknown?: boolean;
}

type RequestKind = 'subscribe' | 'cancel';

/** The webhooks at one origin. A device that restarts forgets all of them, so they are checked together. */
export class WebhookOrigin {
  /** By the time of their latest registration, oldest first. */
  readonly webhooks = new Set<CheckedWebhook>();
  private readonly support = new Map<string, WebhookSupport>();
  private readonly pending = { subscribe: new Set<Promise<unknown>>(), cancel: new Set<Promise<unknown>>() };
  private firstAnswer: Promise<unknown> | undefined;

  /** `kind` is equal for subscriptions that the device can be expected to treat alike. */
  supportFor(kind: string): WebhookSupport {
    const support = this.support.get(kind) ?? {};
    this.support.set(kind, support);
    return support;
  }

  /** Resolves once the oldest is checked. A failure ends all webhooks. */
  check(): Promise<unknown> {
    return (this.firstAnswer ??= new Promise<void>((answered) => {
      void this.verifyAll(answered)
        .catch((error: unknown) => {
          for (const webhook of [...this.webhooks]) webhook.end(toWotError(error, 'unreachable'));
        })
        .then(() => answered((this.firstAnswer = undefined)));
    }));
  }

  /**
   * Runs a request after all earlier ones of the other kind. A restarted device gives its ids out again, so a
   * cancellation that overlapped a new subscription could end it.
   */
  inOrder<T>(kind: RequestKind, abort: Abort, request: () => Promise<T>): Promise<T> {
    const earlier = Promise.allSettled(this.pending[kind === 'cancel' ? 'subscribe' : 'cancel']);
    const result = unlessAborted(earlier, abort).then(request);
    this.pending[kind].add(result);
    return result.finally(() => this.pending[kind].delete(result));
  }

  close(): void {}

  /** If the device still has the oldest, it has not restarted since any of the others began. */
  private async verifyAll(answered: () => void): Promise<void> {
    const [oldest, ...others] = this.webhooks;
    const isIntact = await oldest?.verify(true);
    answered();
    if (isIntact && !others.some(({ isSuperseded }) => isSuperseded)) return;
    for (const webhook of others) await webhook.verify(false);
  }
}

const origins = new Shared<WebhookOrigin>();

export function leaseOrigin(address: Address): Lease<WebhookOrigin> {
  return origins.lease(originOf(address), () => new WebhookOrigin());
}
