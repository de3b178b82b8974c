import type { Lease } from '../support/shared';

/** Leases connections by URL for one channel, and keeps the latest open between its requests. */
export class ConnectionKeeper<T> {
  private latest: { readonly url: string; readonly held: Lease<T>; readonly lease: () => Lease<T> } | undefined;

  /** `prepare` does what is the same for each lease of one URL. */
  constructor(private readonly prepare: (url: string) => () => Lease<T>) {}

  lease(url: string): Lease<T> {
    if (this.latest?.url !== url) {
      const lease = this.prepare(url);
      const held = lease();
      this.latest?.held.release();
      this.latest = { url, held, lease };
    }
    return this.latest.lease();
  }

  close(): void {
    this.latest?.held.release();
  }
}
