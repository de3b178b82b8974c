import type { WotError } from '../../errors';
import type { Abort } from '../../net/abort';
import type { Address } from '../../support/address';
import { openConnection } from '../../net/connection';
import type { Network } from '../../net/network';
import { Turn } from './turns';

/**
 * Connects and says goodbye at once. The kernel of a frozen device accepts, but only a running server closes its side.
 * No request is made, so no route runs and no credential is needed. Resolves with this machine's end of the way.
 */
export async function probeServer(address: Address, network: Network, abort: Abort): Promise<string> {
  const { stream } = await openConnection(address, network, undefined, abort);
  const { localAddress = '' } = stream;
  new Turn(stream);
  return new Promise((resolve, reject) => {
    const giveUp = (reason: WotError): void => {
      reject(reason);
      stream.destroy();
    };
    abort.onAbort = giveUp;
    if (abort.reason) return giveUp(abort.reason);
    stream.once('close', () => resolve(localAddress));
    stream.resume().end();
  });
}
