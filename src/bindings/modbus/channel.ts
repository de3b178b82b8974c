import { toWotError } from '../../errors';
import type { Abort } from '../../net/abort';
import { type Address, authorityOf, parseAddress } from '../../support/address';
import type { Lease } from '../../support/shared';
import type { Channel, Reply, Request, Route } from '../binding';
import type { ModbusRequest } from './connection';
import { type ModbusEndpoint, leaseEndpoint } from './endpoint';
import { locationOf } from './location';
import { type Transaction, transactionFor } from './transaction';

export function openChannel(route: Route): Channel {
  return new ModbusChannel(route);
}

class ModbusChannel implements Channel {
  readonly carriesValues = true;
  private last: { url: string; address: Address; authority: string; transaction: Transaction } | undefined;
  /** Keeps the connection open between requests. */
  private kept: { authority: string; lease: Lease<ModbusEndpoint> } | undefined;

  constructor(private readonly route: Route) {}

  async request({ url, value }: Request, abort: Abort): Promise<Reply> {
    try {
      const { transaction } = this.prepare(url);
      return { value: transaction.valueOf(await this.send(url, transaction.requestFor(value), abort)) };
    } catch (error) {
      throw toWotError(error, 'invalid-output');
    }
  }

  /** An exception reply also shows that the unit is running. */
  async probe({ url }: Request, abort: Abort): Promise<void> {
    const { probe } = this.prepare(url).transaction;
    if (probe) await this.send(url, probe, abort);
  }

  close(): void {
    this.kept?.lease.release();
    this.kept = undefined;
  }

  private send(url: string, request: ModbusRequest, abort: Abort): Promise<Buffer> {
    const { route } = this;
    const { address, authority } = this.prepare(url);
    this.kept ??= { authority, lease: leaseEndpoint(address, route.network) };
    if (authority === this.kept.authority) return this.kept.lease.value.send(request, abort, route);
    const lease = leaseEndpoint(address, route.network);
    return lease.value.send(request, abort, route).finally(() => lease.release());
  }

  private prepare(url: string): NonNullable<ModbusChannel['last']> {
    if (this.last?.url === url) return this.last;
    const address = parseAddress(url);
    const transaction = transactionFor(this.route, locationOf(address, this.route.form.terms));
    return (this.last = { url, address, authority: authorityOf(address), transaction });
  }
}
