// The connection to one device, gateway or serial port. The scheduler of its address hands it one request at a time.
import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { SerialSettings } from '../../api/serial';
import { toWotError, WotError } from '../../errors';
import type { Abort } from '../../net/abort';
import { openConnection, type TcpConnection } from '../../net/connection';
import { connectionError } from '../../net/connection-error';
import { LazyConnection } from '../../net/lazy-connection';
import type { Network } from '../../net/network';
import { pause } from '../../net/pause';
import { traceRetry } from '../../net/retry';
import { ReuseGuard } from '../../net/reuse-guard';
import { leaseScheduler, type Scheduler } from '../../net/scheduler';
import { unlessAborted } from '../../net/unless-aborted';
import { type Address, authorityOf, originOf } from '../../support/address';
import { type Lease, Shared } from '../../support/shared';
import type { Route } from '../binding';
import type { ModbusConnection, ModbusRequest } from './connection';
import { RtuConnection, type RtuTransport } from './rtu-connection';
import { frameOf } from './rtu-frames';
import { byteTimeOf, openSerialPort } from './serial';
import { ModbusTcpConnection } from './tcp-connection';

/** The ms that the units get to act on a broadcast (Modbus over Serial Line, 2.4.1). */
const TURNAROUND = 100;

const endpoints = new Shared<ModbusEndpoint>();

/** Equal for addresses that share a connection. */
export function endpointKeyOf(address: Address): string {
  return address.scheme.includes('rtu') ? originOf(address) : authorityOf(address);
}

export function leaseEndpoint(address: Address, network: Network): Lease<ModbusEndpoint> {
  return endpoints.lease(
    network.permits ? randomUUID() : endpointKeyOf(address),
    () => new ModbusEndpoint(address, network),
  );
}

function throughGateway(tcp: TcpConnection, address: Address): RtuTransport {
  const closed = (): WotError => new WotError('unreachable', `${authorityOf(address)} closed the connection`);
  return {
    stream: tcp.stream,
    scheme: address.scheme,
    name: authorityOf(address),
    byteTime: 0,
    guard: new ReuseGuard(),
    explain: (error) => (error ? connectionError(error, address, false) : closed()),
    reset: () => tcp.reset(),
  };
}

/** The ms that a port still needs for a frame that it has taken. */
function sendingTime(request: ModbusRequest, serial: SerialSettings | undefined): number {
  return serial ? frameOf(request).length * byteTimeOf(serial) : 0;
}

export class ModbusEndpoint {
  private readonly lazyConnection: LazyConnection<ModbusConnection>;
  private readonly scheduler: Lease<Scheduler>;
  private connection: ModbusConnection | undefined;
  private tcp: TcpConnection | undefined;
  private serial: SerialSettings | undefined;
  /** The idle ms before a TCP keep-alive probe: the shortest heartbeat of the Things that have used the connection. */
  private keepAlive = Infinity;
  /** The ms for which the device was found to ignore a new connection, and when that ends for the present one. */
  private warmUp = 0;
  private warmAt = 0;
  /** When the rest after a broadcast ends. */
  private restUntil = 0;

  constructor(
    private readonly address: Address,
    private readonly network: Network,
  ) {
    this.scheduler = leaseScheduler(originOf(address));
    this.lazyConnection = new LazyConnection(address, async (abort, forget) => {
      const lost = (): void => {
        if (this.connection instanceof ModbusTcpConnection) this.warmUp = this.connection.warmUp ?? this.warmUp;
        this.connection = this.tcp = undefined;
        forget();
      };
      return (this.connection = await this.connect(abort, lost));
    });
  }

  /** Resolves with the reply's PDU. */
  async send(request: ModbusRequest, abort: Abort, route: Route, serial?: SerialSettings): Promise<Buffer> {
    if (this.restUntil > performance.now()) await pause(Math.ceil(this.restUntil - performance.now()) + 1, abort);
    if (serial !== this.serial) {
      // Devices on one port may differ in baud rate or parity.
      if (!isDeepStrictEqual(serial, this.serial)) this.connection?.close();
      this.serial = serial;
    }
    for (let current = request; ;) {
      const reply = await this.exchange(current, abort, route);
      if (current.isBroadcast) this.restUntil = performance.now() + sendingTime(current, serial) + TURNAROUND;
      if (!current.followUp) return reply;
      current = current.followUp(reply);
      await this.scheduler.value.pauseWithinTurn(request.unit, abort);
    }
  }

  close(): void {
    this.lazyConnection.close();
    this.scheduler.release();
  }

  private async connect(abort: Abort, lost: () => void): Promise<ModbusConnection> {
    const { address, serial } = this;
    if (serial) return new RtuConnection(await openSerialPort(serial), lost);
    const tcp = (this.tcp = await openConnection(address, this.network, undefined, abort));
    this.keepAlive = Infinity;
    this.warmAt = performance.now() + this.warmUp;
    if (address.scheme === 'modbus+rtu+tcp') return new RtuConnection(throughGateway(tcp, address), lost);
    return new ModbusTcpConnection(tcp, address, lost);
  }

  private async exchange(request: ModbusRequest, abort: Abort, { heartbeat, network }: Route): Promise<Buffer> {
    for (;;) {
      const connection = this.connection ?? (await unlessAborted(this.lazyConnection.now(), abort));
      if (heartbeat > 0 && heartbeat < this.keepAlive) this.tcp?.keepAlive((this.keepAlive = heartbeat));
      const { isReused, guard } = connection;
      if (request.writes && guard?.pending) {
        await unlessAborted(guard.pending, abort);
        continue;
      }
      // Unlike a read, a write that was ignored cannot be repeated.
      if (request.writes && !isReused && this.warmAt > performance.now())
        await pause(this.warmAt - performance.now(), abort);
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
