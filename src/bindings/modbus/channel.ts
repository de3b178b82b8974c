import { toWotError } from '../../errors';
import type { Abort } from '../../net/abort';
import { type Address, authorityOf, parseAddress } from '../../support/address';
import type { Lease } from '../../support/shared';
import type { Channel, Reply, Request, Route } from '../binding';
import { type ModbusRequest, type ModbusEndpoint, leaseEndpoint } from './endpoint';
import { placeOf } from './place';
import { type Transaction, transactionFor } from './transaction';

export function openChannel(route: Route): Channel {
  return new ModbusChannel(route);
}

class ModbusChannel implements Channel {
  readonly carriesValues = true;
  private last: { url: string; address: Address; authority: string; transaction: Transaction } | undefined;
  /** Keeps the connection open between requests. */
  private home: { authority: string; lease: Lease<ModbusEndpoint> } | undefined;

  constructor(private readonly route: Route) {}

  async request({ url, value }: Request, abort: Abort): Promise<Reply> {
    try {
      const { transaction } = this.prepare(url);
      return { value: transaction.valueOf(await this.call(url, transaction.callFor(value), abort)) };
    } catch (error) {
      throw toWotError(error, 'invalid-output');
    }
  }

  /** An exception will do for an answer. */
  async probe({ url }: Request, abort: Abort): Promise<void> {
    const { probe } = this.prepare(url).transaction;
    if (probe) await this.call(url, probe, abort);
  }

  close(): void {
    this.home?.lease.release();
    this.home = undefined;
  }

  private call(url: string, call: ModbusRequest, abort: Abort): Promise<Buffer> {
    const { address, authority } = this.prepare(url);
    this.home ??= { authority, lease: leaseEndpoint(address, this.route.network) };
    if (authority === this.home.authority) return this.home.lease.value.call(call, abort);
    const visit = leaseEndpoint(address, this.route.network);
    return visit.value.call(call, abort).finally(() => visit.release());
  }

  private prepare(url: string): NonNullable<ModbusChannel['last']> {
    if (this.last?.url === url) return this.last;
    const address = parseAddress(url);
    const transaction = transactionFor(this.route, placeOf(address, this.route.form.terms));
    return (this.last = { url, address, authority: authorityOf(address), transaction });
  }
}
