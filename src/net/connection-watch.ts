import type { WotError } from '../errors';
import { type Address, authorityOf } from '../support/address';
import type { TcpConnection } from './connection';
import type { ConnectionUsers } from './connection-users';
import { watchLiveness } from './liveness';

/** TCP counts its idle time in seconds. One more than the heartbeat keeps it silent on a connection that is pinged. */
export const KEEP_ALIVE_MARGIN = 1_000;

/** A protocol that has a ping. */
export interface PingedPeer {
  ping(): void;
  lost(error: WotError): void;
}

/**
 * Has the liveness monitor watch an open connection; any byte counts as an answer. The monitor pings only the oldest
 * connection at an address, so TCP keep-alive covers the others. Returns the function that stops it.
 */
export function watchConnection(
  address: Address,
  tcp: TcpConnection,
  users: ConnectionUsers,
  peer: PingedPeer,
): () => void {
  let answered: (() => void) | undefined;
  const watch = watchLiveness(address, {
    get heartbeat() {
      return users.strictest?.heartbeat ?? 0;
    },
    get timeout() {
      return users.strictest?.timeout ?? 0;
    },
    probe: () =>
      new Promise<void>((resolve) => {
        answered = resolve;
        users.log('probe', `ping to ${authorityOf(address)}`);
        peer.ping();
      }),
    lost: (error) => peer.lost(error),
  });
  const heard = (): void => {
    watch.heard();
    answered?.();
    answered = undefined;
  };
  const followUsers = (): void => {
    const { heartbeat } = watch.watched;
    tcp.keepAlive(heartbeat && heartbeat + KEEP_ALIVE_MARGIN);
    watch.heartbeatChanged();
  };
  const stopFollowing = users.changes.add(followUsers);
  followUsers();
  tcp.stream.on('data', heard);
  return () => {
    tcp.stream.off('data', heard);
    stopFollowing();
    watch.stop();
  };
}
