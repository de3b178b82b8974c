import { WotError } from '../../errors';
import type { Abort } from '../../net/abort';
import { startTimeout, withDeadline } from '../../net/deadline';
import type { Network } from '../../net/network';
import { Retry } from '../../net/retry';
import { pinChanges } from '../../support/pin-changes';
import { integrationFolder } from '../../support/storage';
import type { BaseContext, TraceLog } from '../context';
import type { Integration } from '../integration';
import { guarded, type Redact } from '../registry';

const trust = (): typeof import('../../security/certificates/trust') =>
  require('../../security/certificates/trust') as typeof import('../../security/certificates/trust');

const NO_TRACE: TraceLog = { enabled: false, log: () => undefined, conceal: () => undefined };

/** Runs work with a standard signal, and rejects at the abort even if the work ignores the signal. */
export function withSignal<T>(abort: Abort, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  if (abort.reason) return Promise.reject(abort.reason);
  const controller = new AbortController();
  return new Promise((resolve, reject) => {
    const end = (reason: WotError): void => {
      reject(reason);
      controller.abort(reason);
    };
    abort.during(new Promise<T>((started) => started(work(controller.signal))), end).then(resolve, reject);
  });
}

/** What an integration holds for one channel, source or subscription. Closing it ends all of that. */
export class IntegrationScope {
  isClosed = false;
  private readonly cleanups = new Set<() => void>();

  constructor(
    private readonly integration: Integration,
    private readonly redact?: Redact,
  ) {}

  /** Calls the integration's code, and logs what it throws. */
  guard<T>(place: string, call: () => T): T | undefined {
    return guarded(this.integration, place, call, this.redact);
  }

  /** A callback of the integration that is guarded, and is not called once the scope is closed. */
  callback<Args extends unknown[]>(place: string, call: (...args: Args) => unknown): (...args: Args) => void {
    return (...args) => void (this.isClosed || this.guard(place, () => call(...args)));
  }

  /** Runs `cleanup` once: when the scope closes, or sooner by the function that is returned. */
  own(cleanup: () => void): () => void {
    if (this.isClosed) cleanup();
    else this.cleanups.add(cleanup);
    return () => void (this.cleanups.delete(cleanup) && cleanup());
  }

  close(): void {
    this.isClosed = true;
    for (const cleanup of this.cleanups) if (this.cleanups.delete(cleanup)) cleanup();
  }

  baseContext({ lookup, tls, trace, permits }: Network): BaseContext {
    return {
      lookup,
      tls,
      trace: trace ?? NO_TRACE,
      retry: (run) => {
        const retry = new Retry(this.callback('a retry', run));
        this.own(() => retry.stop());
        return { schedule: () => void retry.schedule(), reset: () => retry.reset() };
      },
      withDeadline: (timeout, work) => {
        const late = (): WotError => new WotError('timeout', `there was no answer within ${timeout} ms`);
        return withDeadline(timeout, late, (deadline) => {
          const closed = (): void => deadline.abort(new WotError('unreachable', 'it was closed', { local: true }));
          this.own(closed);
          return withSignal(deadline, work).finally(() => this.cleanups.delete(closed));
        });
      },
      startTimeout: (timeout, expired) => {
        const expire = (): void => {
          cancel();
          this.guard('a timeout', expired);
        };
        const cancel = this.own(startTimeout(timeout, expire));
        return cancel;
      },
      storageFolder: () => integrationFolder(this.integration.name),
      checkCertificate: (url, der) => trust().checkCertificate(url, der, permits !== undefined),
      isPinned: (url) => trust().isPinned(url),
      onCertificatesChange: (listener) => this.own(pinChanges.add(this.callback('a certificate listener', listener))),
    };
  }
}
