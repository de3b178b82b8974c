import { createHash } from 'node:crypto';
import { lookup } from 'node:dns';
import type { LookupFunction } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import type { CertificateRule } from '../api/device/transports';
import type { Address } from '../support/address';
import type { Trace } from './trace';

export type TlsOptions = Pick<
  ConnectionOptions,
  'ca' | 'cert' | 'key' | 'pfx' | 'passphrase' | 'servername' | 'rejectUnauthorized' | 'ALPNProtocols'
>;

/** How to be a broker's client. */
export interface MqttOptions {
  /** Undefined for a random one. */
  readonly clientId?: string | undefined;
  /** Whether the broker keeps our subscriptions, and their QoS 1 and 2 messages, while we are away. */
  readonly keepSession?: boolean;
}

/** An HTTP request that is about to be sent. Credentials are added to it in place. */
export interface OutgoingRequest {
  readonly method: string;
  /** Path and query, as on the request line. */
  target: string;
  /** Lower-case names. */
  readonly headers: Record<string, string>;
  readonly body: Buffer | undefined;
}

/** Logs in to an HTTP server or proxy. */
export interface Authorizer {
  /** Adds headers, cookies and query parameters. Never call it for another origin than the one that it was made for. */
  readonly authorize?: (request: OutgoingRequest) => void | Promise<void>;
  /** After a 401 or 407 with this challenge: resolves to whether one more try is worth making. */
  readonly challenged?: (request: OutgoingRequest, challenge: string | undefined) => Promise<boolean>;
}

export interface ProxyServer extends Authorizer {
  readonly url: string;
  /** The `Proxy-Authorization`, where that is fixed. */
  readonly authorization: string | undefined;
}

/** The user's HTTP proxy. */
export interface ProxySetting {
  /** Equal for equal settings. */
  readonly key: string;
  /** Undefined for an address that is reached directly. Throws where the setting cannot be used. */
  serverFor(address: Address): ProxyServer | undefined;
}

/** How connections to one Thing or source are made. */
export interface Network {
  /** Every socket resolves names with this, since it knows `.local`. */
  readonly lookup: LookupFunction;
  readonly tls?: TlsOptions;
  /** Replaces the check that a certificate names the host. */
  readonly certificate?: CertificateRule | undefined;
  readonly mqtt?: MqttOptions | undefined;
  /** For a broker at an `mqtt+ws:` URL, whose own path is a topic. */
  readonly webSocketPath?: string | undefined;
  readonly proxy?: ProxySetting | undefined;
  readonly trace?: Trace | undefined;
  /** The Thing's TD, or its base, is the user's own. */
  readonly opensSerialPorts?: boolean;
  /**
   * Set when following an announcement. Each IP address, after every look-up and every redirect, must pass before
   * anything is sent to it, and such a connection is never shared.
   */
  readonly permits?: (ipAddress: string) => boolean;
}

export const systemNetwork: Network = { lookup };

/** Part of the key of a shared connection: equal where two Things may use the same one. */
export function networkKey({ tls, proxy, certificate }: Network): string {
  const setting = tls ? createHash('sha256').update(JSON.stringify(tls)).digest('base64url') : '';
  return setting + (proxy?.key ?? '') + (certificate?.key ?? '');
}

/** An announcement is followed directly, since a proxy would resolve names that `permits` never sees. */
export function proxyFor({ proxy, permits }: Network, address: Address): ProxyServer | undefined {
  return permits ? undefined : proxy?.serverFor(address);
}
