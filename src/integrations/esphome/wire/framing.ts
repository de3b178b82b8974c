// Messages to bytes and back, plain or encrypted.
import { WotError } from '../../../index';
import { FrameSplitter, malformed, NOISE_MARKER, noiseFrame, PLAIN_MARKER, plainFrame } from './frames';
import { type CipherState, KEY_LENGTH, NoiseHandshake } from './noise';
import { EsphomeRefusal } from './refusals';

export type MessageListener = (type: number, payload: Buffer) => void;

export interface ApiFraming {
  /** What to send first, if anything. */
  readonly opening: Buffer | undefined;
  /** Messages can be sent. */
  readonly isReady: boolean;
  frame(type: number, payload: Buffer): Buffer;
  /** Throws for a refusal, and for a malformed stream. */
  receive(chunk: Buffer): void;
}

/** An empty frame. A device with a key answers it with its name. */
export const CLIENT_HELLO = noiseFrame(Buffer.alloc(0));
const NOISE_PROTOCOL = 1;
const SUCCESS = 0;
const HEADER_LENGTH = 4;

/** The key as the YAML has it, with or without the quotes. */
export function parseKey(text: string): Buffer {
  const base64 = text.trim().replace(/^(["'])(.*)\1$/, '$2');
  const key = Buffer.from(base64, 'base64');
  if (!/^[A-Za-z\d+/]+=?$/.test(base64) || key.length !== KEY_LENGTH) throw new EsphomeRefusal('malformedKey');
  return key;
}

/** The name came with firmware 2022.2, and the MAC with 2025.4. */
export function parseServerHello(frame: Buffer): { name: string | undefined; mac: string | undefined } {
  if (frame[0] !== NOISE_PROTOCOL) throw malformed('an unknown kind of encryption');
  const [name, mac] = frame.toString('utf8', 1).split('\0').slice(0, -1);
  return { name, mac };
}

export function sealMessage(cipher: CipherState, type: number, payload: Buffer): Buffer {
  const header = Buffer.alloc(HEADER_LENGTH);
  header.writeUInt16BE(type, 0);
  header.writeUInt16BE(payload.length, 2);
  return noiseFrame(cipher.encrypt(Buffer.concat([header, payload])));
}

export function unsealMessage(cipher: CipherState, frame: Buffer): [type: number, payload: Buffer] {
  try {
    const plain = cipher.decrypt(frame);
    return [plain.readUInt16BE(0), plain.subarray(HEADER_LENGTH)];
  } catch {
    throw new WotError('invalid-output', 'a message of the device could not be decrypted');
  }
}

export class PlainFraming implements ApiFraming {
  readonly opening = undefined;
  readonly isReady = true;
  readonly frame = plainFrame;
  private readonly splitter: FrameSplitter;
  private firstByte: number | undefined;

  constructor(onMessage: MessageListener) {
    this.splitter = new FrameSplitter(PLAIN_MARKER, (payload, type) => onMessage(type, payload));
  }

  receive(chunk: Buffer): void {
    if ((this.firstByte ??= chunk[0]) === NOISE_MARKER) throw new EsphomeRefusal('missingKey');
    this.splitter.push(chunk);
  }
}

export class NoiseFraming implements ApiFraming {
  readonly opening: Buffer;
  private readonly handshake: NoiseHandshake;
  private readonly splitter = new FrameSplitter(NOISE_MARKER, (frame) => this.onFrame(frame));
  private firstByte: number | undefined;
  private isGreeted = false;
  private ciphers: ReturnType<NoiseHandshake['split']> | undefined;

  constructor(
    private readonly onMessage: MessageListener,
    key: Buffer,
    ephemeral?: Buffer,
  ) {
    this.handshake = new NoiseHandshake(key, ephemeral);
    const first = Buffer.concat([Buffer.of(SUCCESS), this.handshake.write()]);
    this.opening = Buffer.concat([CLIENT_HELLO, noiseFrame(first)]);
  }

  get isReady(): boolean {
    return this.ciphers !== undefined;
  }

  frame(type: number, payload: Buffer): Buffer {
    return sealMessage(this.ciphers!.toDevice, type, payload);
  }

  receive(chunk: Buffer): void {
    if ((this.firstByte ??= chunk[0]) === PLAIN_MARKER) throw new EsphomeRefusal('needlessKey');
    this.splitter.push(chunk);
  }

  private onFrame(frame: Buffer): void {
    if (this.ciphers) return this.onMessage(...unsealMessage(this.ciphers.toClient, frame));
    if (this.isGreeted) return this.finishHandshake(frame);
    parseServerHello(frame);
    this.isGreeted = true;
  }

  private finishHandshake(frame: Buffer): void {
    if (frame[0] !== SUCCESS) {
      const reason = frame.toString('utf8', 1, 100);
      if (reason === 'Handshake MAC failure') throw new EsphomeRefusal('wrongKey');
      throw new WotError('unreachable', `the device ended the encrypted handshake with ${JSON.stringify(reason)}`);
    }
    try {
      this.handshake.read(frame.subarray(1));
    } catch {
      throw new EsphomeRefusal('wrongKey');
    }
    this.ciphers = this.handshake.split();
  }
}
