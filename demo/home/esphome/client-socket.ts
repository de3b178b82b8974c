// The device's end of one connection, plain or encrypted.
import type { Socket } from 'node:net';
import {
  FrameSplitter,
  NOISE_MARKER,
  noiseFrame,
  PLAIN_MARKER,
  plainFrame,
} from '../../../src/integrations/esphome/wire/frames';
import { type MessageListener, sealMessage, unsealMessage } from '../../../src/integrations/esphome/wire/framing';
import { NoiseHandshake } from '../../../src/integrations/esphome/wire/noise';

export interface ClientSocketSettings {
  readonly key: Buffer | undefined;
  /** The name, and on newer firmware the MAC. */
  readonly identity: readonly string[];
  /** Newer firmware without a key answers an encrypted hello before it hangs up. */
  readonly explainsPlain: boolean;
}

export class ClientSocket {
  isLoggedIn = false;
  isSubscribed = false;
  private handshake: NoiseHandshake | undefined;
  private ciphers: ReturnType<NoiseHandshake['split']> | undefined;

  constructor(
    readonly socket: Socket,
    private readonly settings: ClientSocketSettings,
    private readonly onMessage: MessageListener,
  ) {
    const { key, explainsPlain } = settings;
    const splitter = new FrameSplitter(key ? NOISE_MARKER : PLAIN_MARKER, (payload, type) => {
      if (socket.writableEnded) return;
      if (key) this.onNoiseFrame(key, payload);
      else onMessage(type, payload);
    });
    socket.setNoDelay().on('error', () => socket.destroy());
    socket.on('data', (chunk: Buffer) => {
      try {
        if (!socket.writableEnded) splitter.push(chunk);
      } catch {
        if (key) this.reject('Bad indicator byte');
        else socket.end(explainsPlain ? '\0Bad indicator byte' : '');
      }
    });
  }

  send(type: number, payload: Buffer = Buffer.alloc(0)): void {
    if (this.socket.writableEnded) return;
    this.socket.write(this.ciphers ? sealMessage(this.ciphers.toClient, type, payload) : plainFrame(type, payload));
  }

  private onNoiseFrame(key: Buffer, frame: Buffer): void {
    if (this.ciphers) return this.onMessage(...unsealMessage(this.ciphers.toDevice, frame));
    if (!this.handshake) {
      this.handshake = new NoiseHandshake(key);
      return void this.socket.write(noiseFrame(Buffer.from(`\x01${this.settings.identity.join('\0')}\0`)));
    }
    try {
      this.handshake.read(frame.subarray(1));
    } catch {
      return this.reject('Handshake MAC failure');
    }
    this.socket.write(noiseFrame(Buffer.concat([Buffer.of(0), this.handshake.write()])));
    this.ciphers = this.handshake.split();
  }

  private reject(reason: string): void {
    this.socket.end(noiseFrame(Buffer.from(`\x01${reason}`)));
  }
}
