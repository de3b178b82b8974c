// One socket to a device's native API. It answers what the device asks, and hands on every other message.
import { type DeviceSocket, type DeviceTransports, PendingReplies, WotError } from '../../../index';
import { Condition } from '../condition';
import { LARGEST_PAYLOAD } from './frames';
import { type ApiFraming, type MessageListener, NoiseFraming, PlainFraming } from './framing';
import * as messages from './messages';
import type { ApiMessage, ContentOf, Encodable } from './protobuf';
import { EsphomeRefusal } from './refusals';

/** From 1.14 on, a device may leave out object ids. */
const HELLO = { clientInfo: 'Thingwire', major: 1, minor: 14 };
/** Leaves room for the header and the tag of an encrypted frame. */
const LARGEST_COMMAND = LARGEST_PAYLOAD - 20;

export interface NativeApiClientOptions {
  readonly key?: Buffer | undefined;
  /** These two are given only to replay a recording. */
  readonly ephemeral?: Buffer;
  readonly hello?: Encodable<ContentOf<typeof messages.helloRequest>>;
}

export class NativeApiClient {
  onMessage: MessageListener | undefined;
  onLost: ((error: Error) => void) | undefined;
  /** False until the device has sent a byte. */
  hasAnswered = false;
  version: ContentOf<typeof messages.helloResponse> | undefined;
  info: messages.FirmwareInfo | undefined;
  /** Why the socket has ended. */
  failure: Error | undefined;
  private readonly framing: ApiFraming;
  private readonly progress = new Condition();
  private readonly pongs = new PendingReplies<number, void>();
  private pingsSent = 0;
  private pingsAnswered = 0;
  private socket: DeviceSocket | undefined;

  constructor(private readonly options: NativeApiClientOptions = {}) {
    const { key, ephemeral } = options;
    const dispatch: MessageListener = (type, payload) => this.dispatch(type, payload);
    this.framing = key ? new NoiseFraming(dispatch, key, ephemeral) : new PlainFraming(dispatch);
  }

  /** Resolves once the hello is sent. */
  async open(transports: Pick<DeviceTransports, 'openSocket'>, signal: AbortSignal): Promise<void> {
    const { framing } = this;
    const fail = (error: Error): void => this.fail(error);
    this.socket = await transports.openSocket((chunk) => this.receive(chunk), signal, fail);
    if (framing.opening) this.socket.send(framing.opening);
    await this.until(() => framing.isReady, signal);
    this.send(messages.helloRequest, this.options.hello ?? HELLO);
  }

  /** Waits for what a message brings about. Rejects if the socket ends first. */
  async until(isMet: () => boolean, signal: AbortSignal): Promise<void> {
    await this.progress.until(() => isMet() || this.failure !== undefined, signal);
    if (!isMet()) throw this.failure!;
  }

  send<T>(message: ApiMessage<T>, values: Encodable<T> = {}): void {
    if (this.failure) throw this.failure;
    const payload = message.encode(values);
    if (payload.length > LARGEST_COMMAND)
      throw new WotError('invalid-input', `the command is larger than ${LARGEST_COMMAND} bytes`, { unsent: true });
    this.socket!.send(this.framing.frame(message.type, payload));
  }

  /** A device takes messages in order, so its answer shows that it has got all that was sent before. */
  ping(signal: AbortSignal): Promise<void> {
    return this.pongs.request(this.pingsSent + 1, signal, () => {
      this.send(messages.pingRequest);
      this.pingsSent++;
    });
  }

  /** Says goodbye, without which the device logs a warning. */
  close(): void {
    if (this.version && !this.failure) this.send(messages.disconnectRequest);
    this.failure ??= new WotError('unreachable', 'the connection was closed', { local: true, unsent: true });
    this.socket?.close();
  }

  private receive(chunk: Buffer): void {
    this.hasAnswered = true;
    try {
      this.framing.receive(chunk);
      this.progress.notify();
    } catch (error) {
      const text = `a message of the device is malformed (${(error as Error).message})`;
      this.fail(error instanceof WotError ? error : new WotError('invalid-output', text));
    }
  }

  private dispatch(type: number, payload: Buffer): void {
    if (this.failure) return;
    switch (type) {
      case messages.helloResponse.type:
        this.version = messages.helloResponse.decode(payload);
        if (this.version.major <= HELLO.major) return;
        throw new WotError('unsupported', `the device has version ${this.version.major} of the API; update the pack`);
      case messages.loginResponse.type:
        if (messages.loginResponse.decode(payload).invalidPassword) throw new EsphomeRefusal('password');
        return;
      case messages.deviceInfoResponse.type:
        this.info = messages.deviceInfoResponse.decode(payload);
        return;
      case messages.pingRequest.type:
        return this.send(messages.pingResponse);
      case messages.pingResponse.type:
        if (this.pingsAnswered < this.pingsSent) this.pongs.resolve(++this.pingsAnswered);
        return;
      case messages.timeRequest.type:
        return this.send(messages.timeResponse, { epochSeconds: Math.floor(Date.now() / 1000) });
      case messages.disconnectRequest.type:
        this.send(messages.disconnectResponse);
        throw new WotError('unreachable', 'the device ended the connection, as it does to restart or to sleep');
      default:
        this.onMessage?.(type, payload);
    }
  }

  private fail(error: Error): void {
    if (this.failure) return;
    this.failure = error;
    this.socket?.close();
    this.progress.notify();
    this.onLost?.(error);
  }
}
