// How an integration reaches a device. All of it keeps to the user's TLS setting, proxy and limits.
import type { X509Certificate } from 'node:crypto';

/** Each target is a path on the device's origin. Redirects are not followed, so a header stays with the device. */
export interface DeviceTransports {
  /** Rejects for a status other than 2xx, with that status and the body in the error's `cause`. */
  request(target: string, options: HttpOptions, signal: AbortSignal): Promise<Buffer>;
  /** The same, with the reply parsed. */
  requestJson(target: string, options: HttpOptions, signal: AbortSignal): Promise<unknown>;
  /** Resolves once the server has accepted it. `onData` gets the data of each server-sent event. */
  openEventStream(
    target: string,
    options: HttpOptions,
    onData: (data: Buffer) => void,
    signal: AbortSignal,
  ): Promise<{ close(): void }>;
  /** Messages begin after the caller has got the socket. With `onClose`, its end does not end the whole connection. */
  openWebSocket(
    target: string,
    onMessage: (data: Buffer) => void,
    signal: AbortSignal,
    onClose?: () => void,
  ): Promise<DeviceWebSocket>;
  /** Plain TCP to the origin's host and port. With `onLost`, its failure does not end the whole connection. */
  openSocket(
    onData: (chunk: Buffer) => void,
    signal: AbortSignal,
    onLost?: (error: Error) => void,
  ): Promise<DeviceSocket>;
}

export interface HttpOptions {
  /** GET by default. */
  readonly method?: string;
  /** A GET that acts, and so is never sent a second time. */
  readonly isCommand?: boolean;
  /** Lower-case names. */
  readonly headers?: Readonly<Record<string, string>>;
  /** Sent as JSON. */
  readonly json?: unknown;
  /** Answers a Basic or Digest challenge, and reuses its nonce. */
  readonly login?: { readonly username: string; readonly password: string } | undefined;
  readonly certificate?: CertificateRule | undefined;
}

/** For a device whose certificate does not name its address. */
export interface CertificateRule {
  /** Equal for equal rules, since a checked connection is used again. */
  readonly key: string;
  /** Roots in PEM, trusted beside those of the user's TLS setting. */
  readonly roots: readonly string[];
  /** Throws to refuse it, before anything is sent. `isTrusted` says that its chain leads to one of those roots. */
  check(certificate: X509Certificate, isTrusted: boolean): void;
}

/** A socket that fails, or whose listener throws, ends the whole connection that it belongs to. */
export interface DeviceSocket {
  send(data: Buffer | string): void;
  close(): void;
}

export interface DeviceWebSocket extends DeviceSocket {
  /** Resolves at the pong. */
  ping(signal: AbortSignal): Promise<void>;
}
