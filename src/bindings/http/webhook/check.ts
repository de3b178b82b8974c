// Finds out, with as few requests as the Thing allows, whether it still has a subscription.
import type { Abort } from '../../../net/abort';
import type { HttpClient } from '../../../net/http/client';
import type { Route } from '../../binding';
import type { WebhookSupport } from './origin';
import { isDenial, type WebhookRegistration } from './registration';

export interface WebhookCheck {
  readonly support: WebhookSupport;
  readonly client: HttpClient<Route>;
  readonly current: WebhookRegistration;
  /** Whether other webhooks depend on the result. */
  readonly isForOthers: boolean;
  /** Subscribes again, in place of `current`. */
  register(): Promise<WebhookRegistration>;
}

/** `forgotten` and `renewed` leave a new subscription in place. After `renewed` and `unknown`, a restart is possible. */
export type CheckResult = 'intact' | 'forgotten' | 'renewed' | 'unknown';

export async function checkWebhook(check: WebhookCheck, abort: Abort): Promise<CheckResult> {
  const { support, client, current } = check;
  const replace = (): Promise<CheckResult> => check.register().then(() => 'forgotten');
  if (current.isSuperseded) return replace();

  const reply = support.lookUp === 'none' ? undefined : await current.read(client, abort);
  if (current.callback.isNamedIn(reply?.body)) {
    support.lookUp = 'callback';
    return 'intact';
  }
  if (support.lookUp === 'status' && reply) return 'intact';
  if (support.lookUp === 'callback' || support.lookUp === 'status') {
    // A subscription that is shown with another callback URL belongs to someone else.
    if (!reply) await current.unsubscribe(client, abort);
    return replace();
  }

  if (!current.isCancellable || support.cancels === false) {
    support.lookUp = 'none';
    return 'unknown';
  }
  if (!(await current.unsubscribe(client, abort))) {
    return support.cancels ? replace() : afterRefusal(check, abort);
  }
  support.cancels = true;
  try {
    // Some servers answer every GET, or every DELETE, with a success.
    support.lookUp ??= reply && !(await current.read(client, abort)) ? 'status' : 'none';
    if (check.isForOthers) support.refusesUnknown ??= !(await current.unsubscribe(client, abort));
  } finally {
    await check.register();
  }
  return support.refusesUnknown ? 'intact' : 'renewed';
}

/**
 * The Thing has either forgotten the subscription, or cancels none, so that renewals would pile up. At the second
 * refusal, cancelling a new subscription tells which.
 */
async function afterRefusal(check: WebhookCheck, abort: Abort): Promise<CheckResult> {
  const { support } = check;
  const next = await check.register().catch((error: unknown) => {
    if (!isDenial(error)) throw error;
  });
  // A Thing that takes no second subscription still has the first.
  if (!next) return 'unknown';
  if (support.hasRefusedToCancel) support.cancels = await next.unsubscribe(check.client, abort);
  support.hasRefusedToCancel = true;
  if (support.cancels) await check.register();
  return 'forgotten';
}
