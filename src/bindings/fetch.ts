// Reaches addresses that no TD describes, such as a TD's own URL, over any protocol in the table.
import { WotError } from '../errors';
import { livenessDefaults } from '../net/liveness';
import { leaseScheduler } from '../net/scheduler';
import type { Keyring } from '../security/keyring';
import type { Abort } from '../net/abort';
import { Deadline } from '../net/deadline';
import { authorityOf, parseAddress } from '../support/address';
import type { Network } from '../net/network';
import { plainForm } from '../td/plain-form';
import type { Form, Operation } from '../td/thing';
import type { Channel, Reply } from './binding';
import { protocolOf } from './protocols';
import { openChannel } from './traced-channel';

const DEFAULT_TIMEOUT = 10_000;
/** The ms for which a busy server is asked again. Sources and Things retry by themselves, and should show soon why they fail. */
const LONGEST_BUSY = 5_000;

export interface FetchOptions {
  readonly keyring: Keyring;
  readonly network: Network;
  /** In place of the form's `responseContentType`. */
  readonly accept?: string | undefined;
  readonly timeout?: number | undefined;
  readonly sizeLimit?: 'tdSize' | 'listingSize' | undefined;
  readonly lenient?: boolean | undefined;
  /** In place of the form's. */
  readonly security?: Form['security'] | undefined;
}

/** Opens the form for its first operation. */
export function openAddress(form: Form, access: FetchOptions): Channel {
  const protocol = protocolOf(form);
  if (!protocol) {
    const why = form.scheme
      ? `the pack does not speak ${form.scheme}`
      : 'the address must start with a scheme, such as http://';
    throw new WotError('unsupported', why, { unsent: true });
  }
  const { keyring, network, accept, timeout = DEFAULT_TIMEOUT, sizeLimit, lenient = false } = access;
  return openChannel(protocol, {
    thing: undefined,
    affordance: undefined,
    form: accept === undefined ? form : { ...form, responseContentType: accept },
    op: form.ops.find((op): op is Operation => !op.startsWith('un')) ?? 'readproperty',
    security: keyring.securityFor({ ...form, security: access.security ?? form.security }),
    network,
    timeout,
    heartbeat: livenessDefaults.heartbeat,
    lenient,
    sizeLimit,
  });
}

/** One read with a deadline of its own. */
export async function fetchBody(url: string, access: FetchOptions, abort?: Abort): Promise<Reply> {
  if (abort?.reason) throw abort.reason;
  const channel = openAddress(plainForm(url, 'readproperty'), access);
  const { timeout = DEFAULT_TIMEOUT } = access;
  const late = (): WotError =>
    new WotError('timeout', `${authorityOf(parseAddress(url))} did not answer within ${timeout} ms`);
  const scheduler = leaseScheduler(url);
  const own = new Deadline(timeout, late, abort);
  Object.assign(own, { deadline: performance.now() + Math.min(timeout, LONGEST_BUSY) });
  try {
    return await scheduler.value.send(() => channel.request({ url }, own), own);
  } finally {
    own.clear();
    scheduler.release();
    channel.close();
  }
}
