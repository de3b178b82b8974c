// The connection to one device or gateway. The scheduler of its address hands it one request at a time.
import { randomUUID } from 'node:crypto';
import { toWotError } from '../../errors';
import type { Abort } from '../../net/abort';
import { openConnection } from '../../net/connection';
import { LazyConnection } from '../../net/lazy-connection';
import type { Network } from '../../net/network';
import { traceRetry } from '../../net/retry';
import { leaseScheduler, type Scheduler } from '../../net/scheduler';
import { unlessAborted } from '../../net/unless-aborted';
import { type Address, authorityOf, originOf } from '../../support/address';
import { type Lease, Shared } from '../../support/shared';
import type { Route } from '../binding';
import { ModbusConnection, type ModbusRequest } from './connection';

const endpoints = new Shared<ModbusEndpoint>();

export function leaseEndpoint(address: Address, network: Network): Lease<ModbusEndpoint> {
  return endpoints.lease(
    network.permits ? randomUUID() : authorityOf(address),
    () => new ModbusEndpoint(address, network),
  );
}

export class ModbusEndpoint {
  private readonly lazyConnection: LazyConnection<ModbusConnection>;
  private readonly scheduler: Lease<Scheduler>;
  private connection: ModbusConnection | undefined;
  /** The idle ms before a TCP keep-alive probe: the shortest heartbeat of the Things that have used the connection. */
  private keepAlive = Infinity;

  constructor(address: Address, network: Network) {
    this.scheduler = leaseScheduler(originOf(address));
    this.lazyConnection = new LazyConnection(address, async (abort, forget) => {
      const tcp = await openConnection(address, network, undefined, abort);
      this.keepAlive = Infinity;
      return (this.connection = new ModbusConnection(tcp, address, () => {
        this.connection = undefined;
        forget();
      }));
    });
  }

  /** Resolves with the reply's PDU. */
  async send(request: ModbusRequest, abort: Abort, route: Route): Promise<Buffer> {
    const reply = await this.exchange(request, abort, route);
    if (!request.followUp) return reply;
    const write = { ...request, pdu: request.followUp(reply), writes: true };
    await this.scheduler.value.pauseWithinTurn(request.unit, abort);
    return this.exchange(write, abort, route);
  }

  close(): void {
    this.lazyConnection.close();
    this.scheduler.release();
  }

  private async exchange(request: ModbusRequest, abort: Abort, { heartbeat, network }: Route): Promise<Buffer> {
    for (;;) {
      const connection = this.connection ?? (await unlessAborted(this.lazyConnection.now(), abort));
      if (heartbeat > 0 && heartbeat < this.keepAlive) connection.tcp.keepAlive((this.keepAlive = heartbeat));
      if (request.writes && connection.guard.pending) {
        await unlessAborted(connection.guard.pending, abort);
        continue;
      }
      const isReused = connection.replies > 0;
      try {
        return await connection.exchange(request, abort);
      } catch (thrown) {
        const error = toWotError(thrown, 'unreachable');
        // Devices drop idle connections. A read that ran into that gets one more try, on a new one.
        if (request.writes || !isReused || abort.reason || error.code !== 'unreachable') throw error;
        traceRetry(network.trace, 'the read', 0, error);
      }
    }
  }
}
