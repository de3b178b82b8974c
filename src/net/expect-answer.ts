import type { Socket } from 'node:net';

/** The least ms that a peer gets to acknowledge a command. */
const GRACE = 500;

/**
 * Call on sending a command that the peer acknowledges at once, and call the result if the command is given up.
 * `silent` is then called if no byte has come since. It must reset the connection, or TCP would deliver the command
 * when the network returns.
 */
export function expectAnswer(socket: Pick<Socket, 'bytesRead'>, silent: () => void): () => void {
  const { bytesRead } = socket;
  const sentAt = performance.now();
  return () => {
    const check = (): void => void (socket.bytesRead === bytesRead && silent());
    // The immediate lets bytes be read that arrived while this process was busy.
    setTimeout(() => setImmediate(check), Math.max(sentAt + GRACE - performance.now(), 0)).unref();
  };
}
