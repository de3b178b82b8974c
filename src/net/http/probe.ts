import type { Address } from '../../support/address';
import type { Abort } from '../abort';
import { openConnection } from '../connection';
import type { Network } from '../network';
import { Turn } from '../turns';

/**
 * Connects, and closes our half at once. The kernel of a frozen device accepts, but only a running server closes the
 * other half. No request is made, so no handler runs and no credential is needed. Resolves with our own IP address.
 */
export async function probeServer(address: Address, network: Network, abort: Abort): Promise<string> {
  const { stream } = await openConnection(address, network, undefined, abort);
  const { localAddress = '' } = stream;
  new Turn(stream);
  const closed = new Promise((resolve) => stream.once('close', resolve).resume().end());
  await abort.during(closed, () => stream.destroy());
  if (abort.reason) throw abort.reason;
  return localAddress;
}
