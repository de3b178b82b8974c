import type WebSocket from 'ws';
import { toWotError, WotError } from '../../errors';
import { type Limits, limits, overLimit } from '../../limits';
import type { Abort } from '../../net/abort';
import { type Address, authorityOf } from '../../support/address';
import { connectionError } from '../../net/connection-error';
import { parseDeviceJson } from '../../support/exact-json';
import type { ConnectionUsers } from '../../net/connection-users';
import { watchConnection } from '../../net/connection-watch';
import { expectAnswer } from '../../net/expect-answer';
import { getMember, isObject, type JsonObject } from '../../support/json';
import { type TcpConnection, silenceOf } from '../../net/connection';
import { type Handshake, openWebSocket } from './handshake';

const NORMAL_CLOSURE = 1000;
const POLICY_VIOLATION = 1008;

export interface MessageReceiver {
  /** Throwing ends the connection. */
  message(data: Buffer): void;
  /** At most once, and never after `close`. */
  lost(error: WotError): void;
}

export function oversize(limit: keyof Limits): WotError {
  return new WotError('invalid-output', `a message is ${overLimit(limit)}`);
}

/** Undefined for anything but a JSON object, which is all that the subprotocols send. */
export function parseEnvelope(data: Buffer): JsonObject | undefined {
  const envelope = parseDeviceJson(data.toString());
  return isObject(envelope) ? envelope : undefined;
}

/** One open WebSocket, watched by the liveness monitor. */
export class WsConnection {
  /** Why it is over, if it is. */
  ended: WotError | undefined;
  private readonly stopWatching: () => void;
  private receiver: MessageReceiver | undefined;

  static async open(
    handshake: Omit<Handshake, 'maxPayload'>,
    users: ConnectionUsers,
    limit: keyof Limits,
    abort: Abort,
  ): Promise<WsConnection> {
    const { socket, tcp } = await openWebSocket({ ...handshake, maxPayload: limits[limit] }, abort);
    users.log('state', `WebSocket to ${authorityOf(handshake.address)} opened`);
    return new WsConnection(socket, tcp, handshake.address, users, limit);
  }

  private constructor(
    private readonly socket: WebSocket,
    private readonly tcp: TcpConnection,
    private readonly address: Address,
    private readonly users: ConnectionUsers,
    limit: keyof Limits,
  ) {
    this.stopWatching = watchConnection(address, tcp, users, {
      ping: () => socket.ping(),
      lost: (error) => this.fail(error),
    });
    socket.on('message', (data: Buffer) => {
      try {
        this.receiver?.message(data);
      } catch (error) {
        this.fail(toWotError(error, 'invalid-output'));
      }
    });
    socket.on('error', (error) => {
      const isOversize = getMember(error, 'code') === 'WS_ERR_UNSUPPORTED_MESSAGE_LENGTH';
      this.fail(isOversize ? oversize(limit) : connectionError(error, address, false));
    });
    socket.on('close', (code) => {
      const text = `${authorityOf(address)} closed the WebSocket (code ${code})`;
      this.fail(
        new WotError(code === POLICY_VIOLATION ? 'rejected' : 'unreachable', text, { cause: { status: code } }),
      );
    });
  }

  /** Nothing is read before this. */
  listen(receiver: MessageReceiver): void {
    this.receiver = receiver;
    this.socket.resume();
  }

  send(data: string | Buffer, binary = false): void {
    this.socket.send(data, { binary });
  }

  /** The ping makes the peer answer at once. Call the result if the command is given up; see `expectAnswer`. */
  sendCommand(text: string): () => void {
    this.socket.send(text);
    this.socket.ping();
    return expectAnswer(this.tcp.stream, () => this.fail(silenceOf(this.address, false)));
  }

  close(): void {
    if (this.ended) return;
    this.ended = new WotError('unreachable', `the WebSocket to ${authorityOf(this.address)} was closed`);
    this.receiver = undefined;
    this.stopWatching();
    this.socket.resume();
    this.socket.close(NORMAL_CLOSURE);
    this.tcp.resetSoon();
  }

  private fail(error: WotError): void {
    if (this.ended) return;
    const { receiver } = this;
    this.ended = error;
    this.receiver = undefined;
    this.stopWatching();
    this.users.log('state', `WebSocket lost: ${error.message}`);
    this.tcp.reset();
    this.socket.terminate();
    receiver?.lost(error);
  }
}
