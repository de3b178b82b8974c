import type { SerialSettings } from '../../api/serial';
import { toWotError } from '../../errors';
import type { Abort } from '../../net/abort';
import { type Address, parseAddress } from '../../support/address';
import type { Lease } from '../../support/shared';
import type { Channel, Reply, Request, Route } from '../binding';
import { blockLimitsOf } from './block-limits';
import { type BlockPart, BlockReader } from './block-reader';
import { type ModbusRequest, silenceOf } from './connection';
import { endpointKeyOf, type ModbusEndpoint, leaseEndpoint } from './endpoint';
import type { Transaction } from './exchanges';
import { locationOf } from './location';
import { checkReached } from './pdu';
import { serialSettingsOf } from './serial';
import { transactionFor } from './transaction';

interface PreparedUrl {
  readonly url: string;
  readonly address: Address;
  readonly endpointKey: string;
  readonly serial: SerialSettings | undefined;
  readonly transaction: Transaction;
  part?: BlockPart;
}

export function openChannel(route: Route): Channel {
  return new ModbusChannel(route);
}

class ModbusChannel implements Channel {
  readonly carriesValues = true;
  private last: PreparedUrl | undefined;
  /** Keeps the connection open between requests. */
  private kept: { endpointKey: string; lease: Lease<ModbusEndpoint> } | undefined;

  constructor(private readonly route: Route) {}

  async request({ url, value }: Request, abort: Abort): Promise<Reply> {
    try {
      const { transaction } = this.prepare(url);
      return { value: transaction.valueOf(await this.send(url, transaction.requestFor(value), abort)) };
    } catch (error) {
      throw toWotError(error, 'invalid-output');
    }
  }

  partOf({ url }: Request): BlockPart | undefined {
    const { route } = this;
    const prepared = this.prepare(url);
    const { transaction } = prepared;
    if (!transaction.block) return undefined;
    // Another channel may send the request, and close before it is answered.
    this.keep(prepared);
    if (prepared.part) return prepared.part;
    const request = transaction.requestFor(undefined);
    return (prepared.part = {
      ...transaction.block,
      ...blockLimitsOf(route),
      route,
      url,
      request,
      waitingFor: silenceOf(request.unit, prepared.address.scheme),
      send: (block, abort) => this.send(url, block, abort),
      createMerger: () => new BlockReader(),
    });
  }

  /** The unit's own exception also shows that it is running. */
  async probe({ url }: Request, abort: Abort): Promise<void> {
    const { probe } = this.prepare(url).transaction;
    if (probe) checkReached(await this.send(url, probe, abort));
  }

  close(): void {
    this.kept?.lease.release();
    this.kept = undefined;
  }

  private send(url: string, request: ModbusRequest, abort: Abort): Promise<Buffer> {
    const { route } = this;
    const prepared = this.prepare(url);
    const kept = this.keep(prepared);
    if (prepared.endpointKey === kept.endpointKey) return kept.lease.value.send(request, abort, route, prepared.serial);
    const lease = leaseEndpoint(prepared.address, route.network);
    return lease.value.send(request, abort, route, prepared.serial).finally(() => lease.release());
  }

  private keep({ address, endpointKey }: PreparedUrl): NonNullable<ModbusChannel['kept']> {
    return (this.kept ??= { endpointKey, lease: leaseEndpoint(address, this.route.network) });
  }

  private prepare(url: string): PreparedUrl {
    if (this.last?.url === url) return this.last;
    const address = parseAddress(url);
    const serial = address.scheme === 'modbus+rtu' ? serialSettingsOf(url, this.route.network) : undefined;
    const transaction = transactionFor(this.route, locationOf(address, this.route.form.terms));
    return (this.last = { url, address, endpointKey: endpointKeyOf(address), serial, transaction });
  }
}
