import { createSocket } from 'node:dgram';
import { isIPv6 } from 'node:net';

/** A way to exchange datagrams with one peer. */
export interface DatagramSocket {
  send(datagram: Buffer): void;
  close(): void;
}

/** Never called before `openUdp` has returned, or after `close`. */
export interface DatagramEvents {
  ready(): void;
  received(datagram: Buffer): void;
  failed(error: unknown): void;
}

/** The socket is connected, so that the system reports a closed port and drops datagrams from other senders. */
export function openUdp(ipAddress: string, port: number, events: DatagramEvents): DatagramSocket {
  const socket = createSocket(isIPv6(ipAddress) ? 'udp6' : 'udp4');
  let open = true;
  let sending = 0;
  const report = (error: unknown): void => {
    if (open) events.failed(error);
  };
  const sent = (error: Error | null): void => {
    if (--sending === 0 && !open) socket.close();
    if (error) report(error);
  };
  socket.on('error', report);
  socket.on('connect', () => open && events.ready());
  socket.on('message', (datagram) => open && events.received(datagram));
  socket.connect(port, ipAddress);
  return {
    send(datagram) {
      if (!open) return;
      sending++;
      socket.send(datagram, sent);
    },
    // A deregistration or alert that was sent a moment ago must still leave.
    close() {
      if (open && sending === 0) socket.close();
      open = false;
    },
  };
}
