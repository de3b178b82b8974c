// The `proxy` of a security scheme: plain HTTP is forwarded by it, and HTTPS is tunnelled through it.
import { type IncomingMessage, request as httpRequest } from 'node:http';
import type { Socket } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { WotError } from '../../errors';
import type { Authorizer, OutgoingRequest } from '../../security/security';
import type { Abort } from '../../support/abort';
import { type Address, authorityOf } from '../../support/address';
import { connectionError } from '../../support/connection-error';
import { startTls } from '../../support/line';
import { Head } from './head';
import type { Dial, Link, Receiver, Transfer, Transport } from './transport';

const MAX_CHALLENGES = 2;

/** One request by way of a proxy, sent again if the proxy asks for credentials. */
class Forwarding implements Receiver, Transfer {
  private transfer: Transfer | undefined;
  private cancelled = false;
  private challenges = 0;

  constructor(
    private readonly request: OutgoingRequest,
    private readonly receiver: Receiver,
    private readonly proxy: Authorizer,
    private readonly send: (receiver: Receiver) => Transfer,
  ) {
    this.start().catch((error: unknown) => this.onError(error));
  }

  cancel(withdraw?: boolean): void {
    this.cancelled = true;
    this.transfer?.cancel(withdraw);
  }

  get isCommand(): boolean {
    return this.receiver.isCommand === true;
  }

  onSend(reused: boolean): void {
    this.receiver.onSend(reused);
  }

  onHead(status: number, headers: readonly Buffer[]): void {
    if (status !== 407) return this.receiver.onHead(status, headers);
    this.transfer?.cancel();
    this.transfer = undefined;
    this.answer(new Head(status, headers).list('proxy-authenticate')).catch((error: unknown) => this.onError(error));
  }

  onData(chunk: Buffer): void {
    this.receiver.onData(chunk);
  }

  onEnd(): void {
    this.receiver.onEnd();
  }

  onError(error: unknown): void {
    if (!this.cancelled) this.receiver.onError(error);
  }

  private async start(): Promise<void> {
    await this.proxy.authorize?.(this.request);
    if (!this.cancelled) this.transfer = this.send(this);
  }

  private async answer(challenge: string | undefined): Promise<void> {
    const again = this.challenges++ < MAX_CHALLENGES && (await this.proxy.challenged?.(this.request, challenge));
    if (!again) throw refusal(407);
    await this.start();
  }
}

function refusal(status: number): WotError {
  const details = { unsent: true, cause: { status } };
  if (status === 407) return new WotError('unauthorized', 'the proxy refused the credentials (407)', details);
  return new WotError('unreachable', `the proxy would not connect to the Thing (${status})`, details);
}

/** For a transport whose connections lead to the proxy. */
export function forwarded(transport: Transport, origin: string, proxy: Authorizer): Transport {
  return {
    send(plain, receiver, dial, fresh) {
      const request = { ...plain, target: origin + plain.target, headers: { ...plain.headers } };
      return new Forwarding(request, receiver, proxy, (inner) => transport.send(request, inner, dial, fresh));
    },
    close: () => transport.close(),
  };
}

function askForTunnel(socket: Socket, { method, target, headers }: OutgoingRequest): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    const outgoing = httpRequest({ method, path: target, headers, createConnection: () => socket });
    outgoing.on('connect', resolve).on('error', reject).end();
  });
}

async function openTunnel(dial: Dial, target: string, proxy: Authorizer, abort: Abort): Promise<Link> {
  const request = { method: 'CONNECT', target, headers: { host: target, connection: 'keep-alive' }, body: undefined };
  for (let challenges = 0; ; challenges++) {
    await proxy.authorize?.(request);
    const link = await dial(abort);
    abort.onAbort = (reason) => link.stream.destroy(reason);
    const { statusCode = 0, headers } = await askForTunnel(link.stream, request);
    if (statusCode < 300) return link;
    link.stream.destroy();
    const challenged = statusCode === 407 && challenges < MAX_CHALLENGES;
    if (!challenged || !(await proxy.challenged?.(request, headers['proxy-authenticate']))) throw refusal(statusCode);
  }
}

/** Turns connections to the proxy into TLS connections to `address`. */
export function tunnelled(dial: Dial, address: Address, tls: ConnectionOptions, proxy: Authorizer): Dial {
  return async (abort) => {
    let tunnel: Link | undefined;
    try {
      const link = (tunnel = await openTunnel(dial, authorityOf(address), proxy, abort));
      return { stream: await startTls(link.stream, address, tls, abort), reset: () => link.reset() };
    } catch (error) {
      tunnel?.stream.destroy();
      throw connectionError(error, address, true);
    }
  };
}
