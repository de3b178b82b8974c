import { createHash } from 'node:crypto';
import type { Address } from '../support/address';
import type { ProxySetting } from './network';

export interface ProxyFields {
  readonly url: string;
  readonly login: { readonly username: string; readonly password: string } | undefined;
  /** The hosts that are reached directly. */
  readonly bypass: readonly string[];
}

/** As Node-RED's http request node reads an entry: `*`, a host, or an ending after `.` or `*`, each with a port or not. */
function covers(entry: string, { host, port }: Address): boolean {
  const [, name = entry, only] = /^(\[.*\]|[^:]+)(?::(\d+))?$/.exec(entry) ?? [];
  if (only !== undefined && Number(only) !== port) return false;
  return /^[.*]/.test(name) ? host.endsWith(name.replace(/^\*/, '')) : host === name.replace(/^\[|\]$/g, '');
}

export function httpProxy({ url, login, bypass }: ProxyFields): ProxySetting {
  const authorization = login && `Basic ${Buffer.from(`${login.username}:${login.password}`).toString('base64')}`;
  const entries = bypass.flatMap((entry) => entry.toLowerCase().match(/[^,\s]+/g) ?? []);
  const server = {
    url,
    authorization,
    authorize({ headers }: { headers: Record<string, string> }): void {
      if (authorization) headers['proxy-authorization'] = authorization;
    },
  };
  return {
    key: createHash('sha256')
      .update(JSON.stringify([url, authorization, entries]))
      .digest('base64url'),
    serverFor: (address) => (entries.some((entry) => covers(entry, address)) ? undefined : server),
  };
}
