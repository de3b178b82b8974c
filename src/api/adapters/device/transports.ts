// What an integration has open to one device. It all ends together.
import type WebSocket from 'ws';
import { toWotError, WotError } from '../../../errors';
import { limits, overLimit } from '../../../limits';
import type { Abort } from '../../../net/abort';
import { openConnection, type TcpConnection } from '../../../net/connection';
import { connectionError } from '../../../net/connection-error';
import type { Network } from '../../../net/network';
import { unlessAborted } from '../../../net/unless-aborted';
import { type Address, authorityOf } from '../../../support/address';
import { getMember } from '../../../support/json';
import { Listeners } from '../../../support/listeners';
import { parseDocument } from '../../../td/text';
import type { DeviceSocket, DeviceTransports, DeviceWebSocket } from '../../device/transports';
import { adoptError } from '../errors';
import type { DeviceHttp } from './http';
import { withAbort } from './signals';

const NORMAL_CLOSURE = 1000;

export function parseListing(json: Buffer | string): unknown {
  try {
    return parseDocument(json, 'application/json', 'listingSize');
  } catch (thrown) {
    const { code, message } = toWotError(thrown, 'invalid-output');
    throw new WotError(
      code === 'overloaded' ? code : 'invalid-output',
      `what the device sent cannot be read: ${message}`,
    );
  }
}

export class OpenTransports {
  /** Goes up with each reply, and each chunk on a socket. */
  bytesRead = 0;
  /** The sockets and streams that are open, each with the function that closes it in order. */
  readonly sockets = new Map<TcpConnection, () => void>();
  readonly socketsChanged = new Listeners();
  /** Called when bytes arrive on a socket or stream. */
  onHeard: (() => void) | undefined;
  readonly api: DeviceTransports;

  /** A failure aborts `ended`, and an abort of `ended` closes everything. */
  constructor(
    private readonly address: Address,
    private readonly network: Network,
    http: DeviceHttp,
    private readonly ended: Abort,
  ) {
    const request: DeviceTransports['request'] = async (target, options, signal) => {
      try {
        const body = await withAbort(signal, ended, (abort) => http.request(target, options, abort));
        this.bytesRead++;
        return body;
      } catch (error) {
        if (error instanceof WotError && error.cause?.status !== undefined) this.bytesRead++;
        throw error;
      }
    };
    this.api = {
      request,
      requestJson: async (target, options, signal) => parseListing(await request(target, options, signal)),
      openEventStream: (target, options, onData, signal) =>
        withAbort(signal, ended, async (abort) => {
          const lost = (error: WotError): void => ended.abort(error);
          const listener = { data: this.guarded(onData), heard: () => this.heard(), lost };
          const stream = await http.openEventStream(target, options, listener, abort);
          return { close: this.track(stream.tcp, stream.close) };
        }),
      openWebSocket: (target, onMessage, signal, onClose) =>
        withAbort(signal, ended, (abort) => this.openWebSocket(target, onMessage, abort, onClose)),
      openSocket: (onData, signal, onLost) =>
        withAbort(signal, ended, (abort) => this.openSocket(onData, abort, onLost)),
    };
    ended.on(({ details }) => {
      for (const [tcp, close] of this.sockets) {
        // After a failure, TCP must not deliver what is unsent once the network returns.
        if (!details.local) tcp.reset();
        close();
      }
    });
  }

  private async openWebSocket(
    target: string,
    onMessage: (data: Buffer) => void,
    abort: Abort,
    onClose: (() => void) | undefined,
  ): Promise<DeviceWebSocket> {
    const { openWebSocket } =
      require('../../../bindings/ws/handshake') as typeof import('../../../bindings/ws/handshake');
    const scheme = /^(https|wss)$/.test(this.address.scheme) ? 'wss' : 'ws';
    const address = { ...this.address, scheme, path: target.replace(/^\/?/, '/') };
    const handshake = { address, subprotocol: undefined, security: { identity: '' }, network: this.network };
    const { socket, tcp } = await openWebSocket({ ...handshake, maxPayload: limits.listingSize }, abort);
    const close = this.track(tcp, () => {
      socket.resume();
      socket.close(NORMAL_CLOSURE);
      tcp.resetSoon();
    });
    const deliver = this.guarded(onMessage);
    socket.on('message', (data: Buffer) => this.sockets.has(tcp) && deliver(data));
    const fail = (error: WotError): void => this.fail(tcp, error, onClose);
    socket.on('error', (error) => fail(this.webSocketError(error)));
    socket.on('close', () => fail(this.closedError()));
    tcp.stream.on('data', () => this.heard());
    setImmediate(() => socket.resume());
    return {
      send: (data) => this.send(tcp, () => socket.send(data)),
      ping: (signal) => this.ping(socket, signal),
      close,
    };
  }

  private ping(socket: WebSocket, signal: AbortSignal): Promise<void> {
    return withAbort(signal, this.ended, async (abort) => {
      let onPong = (): void => undefined;
      const pong = new Promise<void>((resolve) => socket.on('pong', (onPong = () => resolve())));
      socket.ping();
      await unlessAborted(pong, abort).finally(() => socket.off('pong', onPong));
    });
  }

  private async openSocket(
    onData: (chunk: Buffer) => void,
    abort: Abort,
    onLost: ((error: Error) => void) | undefined,
  ): Promise<DeviceSocket> {
    const tcp = await openConnection(this.address, this.network, undefined, abort);
    const { stream } = tcp;
    const close = this.track(tcp, () => {
      stream.end();
      tcp.resetSoon();
    });
    const deliver = this.guarded(onData);
    stream.on('error', (error) => this.fail(tcp, connectionError(error, this.address, false), onLost));
    stream.on('close', () => this.fail(tcp, this.closedError(), onLost));
    setImmediate(() =>
      stream.on('data', (chunk: Buffer) => {
        this.heard();
        if (this.sockets.has(tcp)) deliver(chunk);
      }),
    );
    return { send: (data) => this.send(tcp, () => stream.write(data)), close };
  }

  private send(tcp: TcpConnection, write: () => unknown): void {
    if (this.sockets.has(tcp)) write();
    else throw new WotError('unreachable', (this.ended.reason ?? this.closedError()).message, { unsent: true });
  }

  /** Returns the function that closes it, once. */
  private track(tcp: TcpConnection, shutDown: () => void): () => void {
    const close = (): void => {
      if (!this.sockets.delete(tcp)) return;
      shutDown();
      this.socketsChanged.emit();
    };
    this.sockets.set(tcp, close);
    if (this.ended.reason) close();
    else this.socketsChanged.emit();
    return close;
  }

  private guarded<Args extends unknown[]>(listener: (...args: Args) => void): (...args: Args) => void {
    return (...args) => {
      try {
        if (!this.ended.reason) listener(...args);
      } catch (error) {
        this.ended.abort(adoptError(error, 'invalid-output'));
      }
    };
  }

  private heard(): void {
    this.bytesRead++;
    this.onHeard?.();
  }

  private fail(tcp: TcpConnection, error: WotError, onLost: ((error: Error) => void) | undefined): void {
    const close = this.sockets.get(tcp);
    if (!close) return;
    if (!onLost) return this.ended.abort(error);
    close();
    this.guarded(onLost)(error);
  }

  private webSocketError(error: Error): WotError {
    return getMember(error, 'code') === 'WS_ERR_UNSUPPORTED_MESSAGE_LENGTH'
      ? new WotError('invalid-output', `a message is ${overLimit('listingSize')}`)
      : connectionError(error, this.address, false);
  }

  private closedError(): WotError {
    return new WotError('unreachable', `${authorityOf(this.address)} closed the connection`);
  }
}
