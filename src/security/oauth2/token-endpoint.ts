// Asks an authorization server for tokens (RFC 6749, 3.2). It follows no redirect, since the request holds secrets.
import type { IncomingMessage } from 'node:http';
import { WotError } from '../../errors';
import { type Address, authorityOf, parseAddress } from '../../support/address';
import { connectionError } from '../../net/connection-error';
import { toFieldValue } from '../../support/http-syntax';
import { asText, getMember, toArray } from '../../support/json';
import type { Network, TlsOptions } from '../../net/network';
import { clientToken } from '../schemes/basic';
import type { Secrets } from '../security';
import { type RenewalTime, renewalTimeFor } from './renewal-time';

const TIMEOUT = 8_000;
const MAX_REPLY = 256 * 1024;

export interface Tokens extends RenewalTime {
  readonly access: string;
  readonly refresh?: string | undefined;
}

export interface TokenRequest {
  readonly url: string;
  readonly parameters: Record<string, string>;
  readonly secrets: Secrets;
  readonly network: Network;
  readonly signal?: AbortSignal | undefined;
}

interface TokenResponse {
  readonly status: number;
  readonly body: unknown;
}

/** The server is often a public one, so the Thing's CA adds to the usual ones, and its server name does not apply. */
function tlsFor({ tls = {} }: Network): TlsOptions {
  const { rootCertificates } = require('node:tls') as typeof import('node:tls');
  return { ...tls, servername: undefined, ca: tls.ca && [...toArray(tls.ca), ...rootCertificates] };
}

async function readAnswer(response: IncomingMessage): Promise<TokenResponse> {
  let text = '';
  for await (const chunk of response.setEncoding('utf8')) {
    text += String(chunk);
    if (text.length > MAX_REPLY) throw new Error('its reply is too long');
  }
  const status = response.statusCode ?? 0;
  try {
    return { status, body: JSON.parse(text) };
  } catch {
    return { status, body: Object.fromEntries(new URLSearchParams(text)) };
  }
}

function post(address: Address, request: TokenRequest, fields: object, authorization?: string): Promise<TokenResponse> {
  const secure = address.scheme === 'https';
  const client = require(secure ? 'node:https' : 'node:http') as typeof import('node:https');
  const { proxiedRequest } = require('../../net/tunnel') as typeof import('../../net/tunnel');
  let timer: NodeJS.Timeout | undefined;
  return new Promise<TokenResponse>((resolve, reject) => {
    const tls = secure ? tlsFor(request.network) : undefined;
    const options = {
      ...tls,
      method: 'POST',
      host: address.host,
      port: address.port,
      path: (address.path || '/') + address.query,
      headers: {
        Accept: 'application/json',
        'Content-Type': 'application/x-www-form-urlencoded',
        ...(authorization && { Authorization: authorization }),
      },
      agent: false,
      lookup: request.network.lookup,
      signal: request.signal,
    };
    const outgoing = client.request(proxiedRequest(options, address, request.network, tls));
    timer = setTimeout(() => outgoing.destroy(new Error('it did not answer')), TIMEOUT);
    outgoing.on('error', reject).on('response', (response) => resolve(readAnswer(response)));
    outgoing.end(new URLSearchParams({ ...request.parameters, ...fields }).toString());
  })
    .catch((error: unknown) => {
      const { message } = connectionError(error, address, true);
      throw new WotError('unreachable', `the OAuth2 server ${message}`, { unsent: true });
    })
    .finally(() => clearTimeout(timer));
}

/** Every server should take the client's secret by HTTP Basic, but some take it only in the body. */
async function postAsClient(address: Address, request: TokenRequest): Promise<TokenResponse> {
  const { clientId = '', clientSecret } = request.secrets;
  if (!clientSecret) return post(address, request, { client_id: clientId });
  const answer = await post(address, request, {}, `Basic ${clientToken(request.secrets)}`);
  const error = getMember(answer.body, 'error');
  const unrecognised = answer.status === 401 || error === 'invalid_client' || error === 'invalid_request';
  return unrecognised ? post(address, request, { client_id: clientId, client_secret: clientSecret }) : answer;
}

function remedyFor(status: number, error: string | undefined): string {
  if (error === 'invalid_grant') return 'sign in again';
  if (error === 'invalid_scope') return 'check the scopes in the TD, and that the client may have them';
  const isElsewhere = error === undefined && (status < 400 || status === 404 || status === 405);
  return isElsewhere ? "check the token endpoint's URL in the TD" : 'check the client ID and secret';
}

function refusal({ status, body }: TokenResponse, address: Address): WotError {
  const [error, description] = ['error', 'error_description'].map((name) => asText(getMember(body, name)));
  const why = [error ?? `status ${status}`, description].filter(Boolean).join(': ').slice(0, 200);
  const text = `the OAuth2 server ${authorityOf(address)} gave no token (${why})`;
  if (status >= 500 || status === 429) return new WotError('unreachable', text, { unsent: true });
  const remedy = remedyFor(status, error);
  return new WotError('unauthorized', `${text}; ${remedy}`, { unsent: true, cause: { status, body: { error } } });
}

export async function requestTokens(request: TokenRequest): Promise<Tokens> {
  const address = parseAddress(request.url);
  const answer = await postAsClient(address, request);
  const access = asText(getMember(answer.body, 'access_token'));
  if (answer.status >= 300 || !access || toFieldValue(access) !== access) throw refusal(answer, address);
  const refresh = asText(getMember(answer.body, 'refresh_token'));
  return {
    access,
    // Some servers send a blank one where they mean none, and the old one then stays valid (RFC 6749, 6).
    refresh: refresh?.trim() ? refresh : undefined,
    ...renewalTimeFor(Number(getMember(answer.body, 'expires_in')) * 1000),
  };
}
