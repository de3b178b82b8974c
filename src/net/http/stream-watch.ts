import type { WotError } from '../../errors';
import type { Lease } from '../../support/shared';
import type { TcpConnection } from '../connection';
import { startTimeout } from '../deadline';
import { type LivenessWatch, watchLiveness } from '../liveness';
import type { ServerStream, StreamServer } from './stream-server';

/** The longest ms that a request waits for a probe before it. A small device may have no socket for both. */
const PROBE_HEAD_START = 200;
/** The ms after which a request that the server has not refused counts as accepted. */
const ACCEPTED_AFTER = {
  'long-poll': 300,
  // Many servers send their headers only with the first event.
  sse: 2_500,
};

export type StreamKind = keyof typeof ACCEPTED_AFTER;

interface WatchedStream {
  /** The server is running, and has not refused the request. */
  open(): void;
  end(error: WotError): void;
}

/**
 * The liveness of one subscription by a request that the server holds open. A probe on another connection shows a
 * frozen or absent device. After a silent restart that probe succeeds, and TCP keep-alive shows the dead stream.
 */
export class StreamWatch implements ServerStream {
  connection: TcpConnection | undefined;
  isOpen = false;
  private readonly server: StreamServer | undefined;
  private liveness: LivenessWatch | undefined;
  /** Resolves with an error if the server is not running. */
  private firstCheck: Promise<WotError | undefined> | undefined;
  /** Of the wait for that check, and then of the wait for a refusal. */
  private cancelWait: (() => void) | undefined;

  /** Without a lease, as behind a proxy, there are no probes. */
  constructor(
    private readonly kind: StreamKind,
    readonly settings: ServerStream['settings'],
    private readonly lease: Lease<StreamServer> | undefined,
    private readonly stream: WatchedStream,
  ) {
    this.server = lease?.value;
    this.server?.add(this);
  }

  /**
   * Calls `send` for the first request. Where no early reply is expected, the probe goes first, since a server that
   * attends to one connection at a time could not answer it afterwards.
   */
  begin(send: () => void): void {
    if (this.kind === 'sse' && !this.server?.lastProbeFailed) return send();
    const proceed = (): void => {
      if (this.cancelWait !== wait) return;
      this.stopWaiting();
      send();
    };
    const wait = (this.cancelWait = startTimeout(PROBE_HEAD_START, proceed));
    void this.checkOnce().then(proceed);
  }

  sent(connection: TcpConnection): void {
    const { server, settings } = this;
    const isFirst = !this.connection;
    if (connection !== this.connection) connection.keepAlive(settings.heartbeat);
    this.connection = connection;
    if (this.isOpen) {
      // An earlier calibration showed nothing if its request ended before the probe did.
      if (server && performance.now() - server.probedAt > settings.heartbeat) server.calibrate(this);
      return;
    }
    if (isFirst && this.kind === 'long-poll') server?.calibrate(this);
    this.stopWaiting();
    this.cancelWait = startTimeout(Math.min(ACCEPTED_AFTER[this.kind], settings.timeout / 2), () => {
      void this.checkOnce().then((error) => {
        if (!error) this.stream.open();
        else if (!this.isOpen) this.stream.end(error);
      });
    });
  }

  /** Call when the request has ended without a reply, so that it does not count as accepted. */
  stopWaiting(): void {
    this.cancelWait?.();
    this.cancelWait = undefined;
  }

  opened(): void {
    const { server } = this;
    this.isOpen = true;
    this.stopWaiting();
    if (!server) return;
    server.calibrate(this);
    this.liveness = watchLiveness(server.address, {
      heartbeat: this.settings.heartbeat,
      timeout: this.settings.timeout,
      probe: () => this.probe(server),
      suspected: () => this.connection?.probeNow(),
      lost: (error) => {
        // It may only have fewer sockets to spare than before.
        server.provenStreams = 0;
        this.stream.end(error);
      },
    });
  }

  heard(): void {
    this.liveness?.heard();
  }

  stop(): void {
    this.stopWaiting();
    this.liveness?.stop();
    this.server?.remove(this);
    this.lease?.release();
  }

  private checkOnce(): Promise<WotError | undefined> {
    const { server, settings } = this;
    return (this.firstCheck ??=
      settings.heartbeat > 0 && server?.canAnswer ? server.probe(this) : Promise.resolve(undefined));
  }

  private async probe(server: StreamServer): Promise<void> {
    if (!server.canAnswer) return server.calibrate(this);
    const error = await server.probe(this);
    // A stream that opened meanwhile may have taken the last socket.
    if (error && server.canAnswer) throw error;
  }
}
