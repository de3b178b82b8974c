import { toWotError } from '../../errors';
import type { Abort } from '../../support/abort';
import { type Address, authorityOf, parseAddress } from '../../support/address';
import type { Lease } from '../../support/shared';
import type { Channel, Reply, Request, Route } from '../binding';
import { type Endpoint, leaseEndpoint } from './endpoint';
import { placeOf } from './place';
import { type Transaction, transactionFor } from './transaction';

export function openChannel(route: Route): Channel {
  return new ModbusChannel(route);
}

class ModbusChannel implements Channel {
  readonly carriesValues = true;
  private last: { url: string; address: Address; authority: string; transaction: Transaction } | undefined;
  /** Keeps the connection open between requests. */
  private home: { authority: string; lease: Lease<Endpoint> } | undefined;

  constructor(private readonly route: Route) {}

  async request({ url, value }: Request, abort: Abort): Promise<Reply> {
    let visit: Lease<Endpoint> | undefined;
    try {
      const { address, authority, transaction } = this.prepare(url);
      const call = transaction.callFor(value);
      this.home ??= { authority, lease: leaseEndpoint(address, this.route.network) };
      if (authority !== this.home.authority) visit = leaseEndpoint(address, this.route.network);
      return { value: transaction.valueOf(await (visit ?? this.home.lease).value.call(call, abort)) };
    } catch (error) {
      throw toWotError(error, 'invalid-output');
    } finally {
      visit?.release();
    }
  }

  close(): void {
    this.home?.lease.release();
    this.home = undefined;
  }

  private prepare(url: string): NonNullable<ModbusChannel['last']> {
    if (this.last?.url === url) return this.last;
    const address = parseAddress(url);
    const transaction = transactionFor(this.route, placeOf(address, this.route.form.terms));
    return (this.last = { url, address, authority: authorityOf(address), transaction });
  }
}
