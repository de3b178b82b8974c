// One TCP connection to a server, with its secure channel. It is never connected again.
import './library';
import type { Socket } from 'node:net';
import {
  type ClientSecureChannelLayer,
  type EndpointDescription,
  OPCUAClient,
  type OPCUAClientOptions,
  PublishResponse,
} from 'node-opcua-client';
import type { ClientIdentity } from './client-certificate';
import { UaError } from './errors';

/** The pack has its own deadlines. This one only keeps the library from ending a request before them. */
const TRANSACTION_TIMEOUT = 600_000;
/** The ms that a server has to take a goodbye. */
const CLOSE_TIMEOUT = 1_000;

export class UaConnection {
  readonly client: OPCUAClient;
  /** Goes up with each chunk from the server. */
  heard = 0;
  /** Why it has ended. */
  failure: Error | undefined;
  private readonly listeners = new Set<(error: Error) => void>();
  private channel: ClientSecureChannelLayer | undefined;

  /** Without an endpoint there is no security, which is how the endpoints are asked for. */
  constructor(
    readonly authority: string,
    { certificate, key, applicationUri }: ClientIdentity,
    endpoint?: EndpointDescription,
  ) {
    const options: OPCUAClientOptions = {
      applicationName: 'Thingwire',
      applicationUri,
      certificateKeyPairProvider: {
        getCertificate: () => certificate,
        getCertificateChain: () => [certificate],
        getPrivateKey: () => ({ hidden: key }),
      },
      connectionStrategy: { maxRetry: 0 },
      defaultTransactionTimeout: TRANSACTION_TIMEOUT,
      // Servers often give a host name that only they know.
      endpointMustExist: false,
      keepSessionAlive: true,
      securityMode: endpoint?.securityMode,
      securityPolicy: endpoint?.securityPolicyUri ?? undefined,
      // Given a certificate, the library opens the channel to its holder alone, and consults no store of its own.
      serverCertificate: endpoint?.serverCertificate?.length ? endpoint.serverCertificate : undefined,
    };
    this.client = OPCUAClient.create(options);
    this.client.on('secure_channel_created', (channel) => (this.channel = channel));
    this.client.on('receive_chunk', () => this.heard++);
    this.client.on('close', () => this.fail(new UaError('unreachable', `${authority} closed the connection`)));
  }

  async open(url: string): Promise<void> {
    await this.during(this.client.connect(url));
    this.socket?.setNoDelay(true);
  }

  /** Rejects as soon as the connection ends, which the library does not always do. */
  during<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const stop = this.onEnd(reject);
      work.then(resolve, reject).finally(stop).catch(reject);
    });
  }

  /** Returns the function that stops it. */
  onEnd(listener: (error: Error) => void): () => void {
    if (this.failure) listener(this.failure);
    else this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  /** Tells of each reply but those to Publish, which come by themselves. Returns the function that stops it. */
  onReply(listener: () => void): () => void {
    const heard = (response: object): void => void (response instanceof PublishResponse || listener());
    this.client.on('receive_response', heard);
    return () => this.client.off('receive_response', heard);
  }

  /** Ends it at once. The reset keeps TCP from delivering a command later. */
  fail(error: Error): void {
    if (!this.end(error)) return;
    this.reset();
    this.client.disconnect().catch(() => undefined);
  }

  /** As `fail`, unless the server is heard within `patience` ms. It also cuts short a goodbye that is under way. */
  failUnlessHeard(error: Error, patience: number): void {
    const { heard } = this;
    const check = (): void => {
      if (this.heard !== heard) return;
      if (this.failure) this.reset();
      else this.fail(error);
    };
    // eslint-disable-next-line no-restricted-syntax -- A deploy may have closed the caller, and with it its context's timers.
    setTimeout(check, patience).unref();
  }

  /** As `fail`, once nothing has passed either way for `patience` ms. */
  failWhenIdle(error: Error, patience: number): void {
    this.whenIdle(patience, () => this.fail(error));
  }

  /** Frees the session at the server, which may have only a few. */
  close(): void {
    if (!this.end(new UaError('unreachable', 'the session was closed', { local: true }))) return;
    if (!this.socket) this.reset();
    this.whenIdle(CLOSE_TIMEOUT, () => this.reset());
    this.client.disconnect().catch(() => this.reset());
  }

  private whenIdle(patience: number, act: () => void): void {
    // eslint-disable-next-line no-restricted-syntax -- The last user has gone, and with it the contexts' timers.
    this.socket?.setTimeout(patience, act);
  }

  private end(error: Error): boolean {
    if (this.failure) return false;
    this.failure = error;
    for (const listener of [...this.listeners]) listener(error);
    this.listeners.clear();
    return true;
  }

  /** The library offers no other way to it, which is why its version is pinned. */
  private get socket(): Socket | undefined {
    return (this.channel?.getTransport() as { _socket?: Socket | null } | undefined)?._socket ?? undefined;
  }

  private reset(): void {
    const { socket } = this;
    if (socket && !socket.destroyed) socket.on('error', () => undefined).resetAndDestroy();
    // While it is still connecting, only the channel knows the socket.
    if (!socket) this.channel?.dispose();
  }
}
