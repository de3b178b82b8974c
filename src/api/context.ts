import type { LookupFunction } from 'node:net';
import type { TlsOptions } from '../net/network';
import type { TraceKind } from '../net/trace';

/**
 * What every context offers. Its timers end with the channel, source or subscription that it was made for, and an
 * exception in one of their callbacks is logged and goes no further.
 */
export interface BaseContext {
  /** Pass it to every socket: it also resolves `.local` names. */
  readonly lookup: LookupFunction;
  /** The user's TLS setting, as options of `tls.connect`. */
  readonly tls: TlsOptions | undefined;
  /** Requests, replies and notifications are logged already. Log what else helps to solve a problem. */
  readonly trace: TraceLog;
  /** A retry loop with back-off, in which `run` makes one try. The first try is the caller's to make. */
  retry(run: () => unknown): RetryLoop;
  /** Rejects with a `timeout` error, and aborts the signal, unless the work ends within `timeout` ms. */
  withDeadline<T>(timeout: number, work: (signal: AbortSignal) => Promise<T>): Promise<T>;
  /** Calls back once after `timeout` ms. Returns the function that cancels it. */
  startTimeout(timeout: number, expired: () => unknown): () => void;
  /** The integration's own private folder in Node-RED's user folder, made on first use. Throws if it cannot be. */
  storageFolder(): string;
  /**
   * Throws `unauthorized` unless the user has trusted this certificate, or the first of this chain. The editor then
   * offers it: pass the error on with its `details`. Call it for each connection, before any secret is sent.
   */
  checkCertificate(url: string, der: Buffer): void;
  /** Whether a certificate is trusted for this host and port. If so, never fall back to no security. */
  isPinned(url: string): boolean;
  /** Tells that the user has trusted or forgotten a certificate. Returns the function that stops it. */
  onCertificatesChange(listener: () => unknown): () => void;
}

/** It takes the user's credentials out of each line. */
export interface TraceLog {
  /** Check it before making a text. It can change at any time. */
  readonly enabled: boolean;
  log(kind: TraceKind, text: string, payload?: unknown): void;
  /** Masks a secret that was made at run time, such as a session key. Call it also while the trace is off. */
  conceal(secret: string): void;
}

export interface RetryLoop {
  /** Call after a failed try. The next one follows after the back-off. */
  schedule(): void;
  /** Call after a success, so that the next failure starts from the shortest delay. */
  reset(): void;
}
