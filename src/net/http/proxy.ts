// Plain HTTP is forwarded by a proxy. HTTPS goes through a tunnel: see ../tunnel.ts.
import type { TcpConnection } from '../connection';
import type { Authorizer, OutgoingRequest } from '../network';
import { MAX_CHALLENGES, proxyRefusal } from '../tunnel';
import type { ResponseHead } from './head';
import type { ResponseReceiver, HttpTransfer, HttpTransport } from './transport';

/** One request by way of a proxy, sent again if the proxy asks for credentials. */
class Forwarding implements ResponseReceiver, HttpTransfer {
  private transfer: HttpTransfer | undefined;
  private cancelled = false;
  private challenges = 0;

  constructor(
    private readonly request: OutgoingRequest,
    private readonly receiver: ResponseReceiver,
    private readonly proxy: Authorizer,
    private readonly send: (receiver: ResponseReceiver) => HttpTransfer,
  ) {
    this.start().catch((error: unknown) => this.onError(error));
  }

  cancel(reset?: boolean): void {
    this.cancelled = true;
    this.transfer?.cancel(reset);
  }

  get isCommand(): boolean {
    return this.receiver.isCommand;
  }

  onSend(connection: TcpConnection, reused: boolean): void {
    this.receiver.onSend(connection, reused);
  }

  onHead(head: ResponseHead): void {
    if (head.status !== 407) return this.receiver.onHead(head);
    this.transfer?.cancel();
    this.transfer = undefined;
    this.answer(head.list('proxy-authenticate')).catch((error: unknown) => this.onError(error));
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
    if (!again) throw proxyRefusal(407);
    await this.start();
  }
}

/** For a transport whose connections lead to the proxy. */
export function forwarded(transport: HttpTransport, origin: string, proxy: Authorizer): HttpTransport {
  return {
    send(plain, receiver, dial, fresh) {
      const request = { ...plain, target: origin + plain.target, headers: { ...plain.headers } };
      return new Forwarding(request, receiver, proxy, (inner) => transport.send(request, inner, dial, fresh));
    },
    close: () => transport.close(),
  };
}
