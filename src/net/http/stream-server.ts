import { toWotError, type WotError } from '../../errors';
import { type Address, authorityOf, parseAddress } from '../../support/address';
import { Shared } from '../../support/shared';
import { Abort } from '../abort';
import { silenceOf, type TcpConnection } from '../connection';
import { ConnectionKeeper } from '../connection-keeper';
import { withDeadline } from '../deadline';
import type { Network } from '../network';
import { probeServer } from './probe';
import { CANCELLED } from './transport';

/** A subscription by Server-Sent Events or long polls. */
export interface ServerStream {
  readonly settings: { readonly network: Network; readonly timeout: number; readonly heartbeat: number };
  /** That of its latest request. */
  readonly connection: TcpConnection | undefined;
  readonly isOpen: boolean;
}

/**
 * Probes one server for all the streams to it. A server that attends to one connection at a time, or has no socket to
 * spare, cannot answer. So its silence is a fault only if it has answered before with as many streams open.
 */
export class StreamServer {
  /** When the latest probe began, by `performance.now()`. */
  probedAt = -Infinity;
  lastProbeFailed = false;
  /** The most streams whose connections were open from the start to the end of an answered probe. */
  provenStreams = 0;
  private readonly streams = new Set<ServerStream>();
  private probing: { readonly abort: Abort; readonly result: Promise<WotError | undefined> } | undefined;
  /** A stream that may have begun after the probe that is under way. */
  private uncalibrated: ServerStream | undefined;

  constructor(readonly address: Address) {}

  add(stream: ServerStream): void {
    this.streams.add(stream);
  }

  remove(stream: ServerStream): void {
    this.streams.delete(stream);
    if (this.streams.size === 0) this.close();
  }

  /** Whether the server, if it is running, will answer a probe now. */
  get canAnswer(): boolean {
    return [...this.streams].filter(({ isOpen }) => isOpen).length <= this.provenStreams;
  }

  /** Resolves with the error if there is no answer. Joins a probe that is under way. */
  probe(stream: ServerStream): Promise<WotError | undefined> {
    if (!this.probing) {
      const abort = new Abort();
      this.probing = { abort, result: this.runProbe(stream, abort) };
    }
    return this.probing.result;
  }

  /** Finds out whether the server answers with the connections that are open now, unless that is known. */
  calibrate(stream: ServerStream): void {
    if (stream.settings.heartbeat === 0 || this.openConnections().length <= this.provenStreams) return;
    if (this.probing) this.uncalibrated = stream;
    else void this.probe(stream);
  }

  close(): void {
    this.probing?.abort.abort(CANCELLED);
    this.probing = undefined;
  }

  private async runProbe({ settings }: ServerStream, abort: Abort): Promise<WotError | undefined> {
    const { address } = this;
    const { network, timeout } = settings;
    const before = this.openConnections();
    const late = (): WotError => silenceOf(address, true);
    this.probedAt = performance.now();
    let failure: WotError | undefined;
    try {
      await withDeadline(timeout, late, (deadline) => probeServer(address, network, deadline), abort);
      this.provenStreams = Math.max(this.provenStreams, before.filter(({ stream }) => !stream.destroyed).length);
    } catch (error) {
      failure = toWotError(error, 'unreachable');
    }
    if (abort.reason) return failure;
    this.probing = undefined;
    this.lastProbeFailed = failure !== undefined;
    if (network.trace?.enabled) network.trace.log('probe', failure?.message ?? `${authorityOf(address)} is running`);
    const { uncalibrated } = this;
    this.uncalibrated = undefined;
    if (!failure && uncalibrated && this.streams.has(uncalibrated)) this.calibrate(uncalibrated);
    return failure;
  }

  private openConnections(): TcpConnection[] {
    const connections = new Set([...this.streams].flatMap(({ connection }) => connection ?? []));
    return [...connections].filter(({ stream }) => !stream.destroyed);
  }
}

const servers = new Shared<StreamServer>();

/** For one channel, so that what is known of a server is still known when a stream reconnects. */
export function keepStreamServers(): ConnectionKeeper<StreamServer> {
  return new ConnectionKeeper((url) => {
    const address = parseAddress(url);
    return () => servers.lease(authorityOf(address), () => new StreamServer(address));
  });
}
