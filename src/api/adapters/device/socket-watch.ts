import type { WotError } from '../../../errors';
import type { Abort } from '../../../net/abort';
import type { ConnectionUsers } from '../../../net/connection-users';
import { KEEP_ALIVE_MARGIN } from '../../../net/connection-watch';
import { type LivenessWatch, watchLiveness } from '../../../net/liveness';
import { type Address, authorityOf } from '../../../support/address';
import type { OpenTransports } from './transports';

/** Has the liveness monitor watch a device for as long as a socket or stream to it is open. */
export function watchSockets(
  address: Address,
  transports: OpenTransports,
  users: ConnectionUsers,
  peer: { readonly ended: Abort; probe(abort: Abort): Promise<unknown> },
): void {
  let watch: LivenessWatch | undefined;
  const watched = {
    get heartbeat() {
      return users.strictest?.heartbeat ?? 0;
    },
    get timeout() {
      return users.strictest?.timeout ?? 0;
    },
    probe(abort: Abort) {
      users.log('probe', `checking ${authorityOf(address)}`);
      return peer.probe(abort);
    },
    // A probe may go by another connection than the stream, which only TCP can then show to be forgotten.
    suspected: () => transports.sockets.forEach((_close, tcp) => tcp.probeNow()),
    lost: (error: WotError) => peer.ended.abort(error),
  };
  const update = (): void => {
    const { heartbeat } = watched;
    for (const tcp of transports.sockets.keys()) tcp.keepAlive(heartbeat && heartbeat + KEEP_ALIVE_MARGIN);
    if (transports.sockets.size > 0 && !peer.ended.reason)
      return (watch ??= watchLiveness(address, watched)).heartbeatChanged();
    watch?.stop();
    watch = undefined;
  };
  const stops = [users.changes.add(update), transports.socketsChanged.add(update)];
  transports.onHeard = () => watch?.heard();
  peer.ended.on(() => {
    for (const stop of stops) stop();
    update();
  });
  update();
}
