import type WebSocket from 'ws';
import { toWotError, WotError } from '../../errors';
import { type Limits, limits, overLimit } from '../../limits';
import type { Abort } from '../../net/abort';
import { type Address, authorityOf } from '../../support/address';
import { connectionError } from '../../net/connection-error';
import { parseDeviceJson } from '../../support/exact-json';
import { Heartbeat } from '../../net/heartbeat';
import { getMember, isObject, type JsonObject } from '../../support/json';
import { type TcpConnection, silenceOf } from '../../net/connection';
import { type Handshake, shakeHands } from './handshake';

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

/** One open WebSocket, watched for signs of life. */
export class WsConnection {
  /** Why it is over, if it is. */
  ended: WotError | undefined;
  private readonly heartbeat: Heartbeat;
  private receiver: MessageReceiver | undefined;

  static async open(
    handshake: Omit<Handshake, 'maxPayload'>,
    limit: keyof Limits,
    abort: Abort,
  ): Promise<WsConnection> {
    const { socket, line } = await shakeHands({ ...handshake, maxPayload: limits[limit] }, abort);
    return new WsConnection(socket, line, handshake.address, limit);
  }

  private constructor(
    private readonly socket: WebSocket,
    private readonly line: TcpConnection,
    private readonly address: Address,
    limit: keyof Limits,
  ) {
    this.heartbeat = new Heartbeat(line.stream, {
      ping: () => socket.ping(),
      silent: () => this.fail(silenceOf(address, false)),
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

  /** Call the result on giving up, so that a command that has not left does not do so when the network returns. */
  sendCommand(text: string): () => void {
    this.socket.send(text);
    this.socket.ping();
    return this.heartbeat.expectAnswer();
  }

  close(): void {
    if (this.ended) return;
    this.ended = new WotError('unreachable', `the WebSocket to ${authorityOf(this.address)} was closed`);
    this.receiver = undefined;
    this.heartbeat.stop();
    this.socket.resume();
    this.socket.close(NORMAL_CLOSURE);
    this.line.resetSoon();
  }

  private fail(error: WotError): void {
    if (this.ended) return;
    const { receiver } = this;
    this.ended = error;
    this.receiver = undefined;
    this.heartbeat.stop();
    this.line.reset();
    this.socket.terminate();
    receiver?.lost(error);
  }
}
