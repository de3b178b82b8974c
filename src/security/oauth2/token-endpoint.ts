// Asks an authorization server for tokens (RFC 6749, 3.2). It follows no redirect, since the request holds secrets.
import { messageOf, WotError } from '../../errors';
import type { Abort } from '../../net/abort';
import { withDeadline } from '../../net/deadline';
import type { ResponseHead } from '../../net/http/head';
import type { Network, TlsOptions } from '../../net/network';
import { type Address, authorityOf, parseAddress } from '../../support/address';
import { toFieldValue } from '../../support/http-syntax';
import { asText, getMember, toArray } from '../../support/json';
import { clientToken } from '../schemes/basic';
import type { Secrets } from '../security';
import { type RenewalTime, renewalTimeFor } from './renewal-time';

const TIMEOUT = 8_000;
const MAX_DETAIL = 200;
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
  readonly abort?: Abort | undefined;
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

function readResponse({ status }: ResponseHead, body: Buffer | undefined): TokenResponse {
  if (body && body.length > MAX_REPLY) throw new Error('its reply is too long');
  const text = body?.toString() ?? '';
  try {
    return { status, body: JSON.parse(text) };
  } catch {
    return { status, body: Object.fromEntries(new URLSearchParams(text)) };
  }
}

async function post(
  address: Address,
  { url, parameters, network, abort }: TokenRequest,
  fields: object,
  authorization?: string,
): Promise<TokenResponse> {
  const { HttpClient } = require('../../net/http/client') as typeof import('../../net/http/client');
  const { sendRequest } = require('../../net/http/send') as typeof import('../../net/http/send');
  const client = new HttpClient({
    form: { href: url },
    security: { identity: '' },
    network: address.scheme === 'https' ? { ...network, tls: tlsFor(network) } : network,
    // For a new connection each time: a refresh token may be good for one request only.
    lenient: true,
    ignoresRedirects: true,
  });
  const headers = {
    accept: 'application/json',
    'content-type': 'application/x-www-form-urlencoded',
    ...(authorization && { authorization }),
  };
  const body = Buffer.from(new URLSearchParams({ ...parameters, ...fields }).toString());
  const request = { method: 'POST', url, headers, body, repeatable: false };
  const late = (): WotError => new WotError('timeout', `${authorityOf(address)} did not answer`);
  try {
    return await withDeadline(TIMEOUT, late, (deadline) => sendRequest(client, request, deadline, readResponse), abort);
  } catch (error) {
    const text = messageOf(error);
    const clause = text.startsWith(authorityOf(address)) ? text : `${authorityOf(address)} failed: ${text}`;
    throw new WotError('unreachable', `the OAuth2 server ${clause}`, { unsent: true });
  } finally {
    client.close();
  }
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
  // Cutting a long text short could leave part of a secret, which redaction would then miss.
  const [code = `status ${status}`, detail] = [error, description].map((text) =>
    text && text.length <= MAX_DETAIL ? text : undefined,
  );
  const why = detail ? `${code}: ${detail}` : code;
  const text = `the OAuth2 server ${authorityOf(address)} gave no token (${why})`;
  if (status >= 500 || status === 429) return new WotError('unreachable', text, { unsent: true });
  const remedy = remedyFor(status, error);
  return new WotError('unauthorized', `${text}; ${remedy}`, { unsent: true, cause: { status, body: { error } } });
}

export async function requestTokens(request: TokenRequest): Promise<Tokens> {
  const address = parseAddress(request.url);
  const { trace } = request.network;
  if (trace?.enabled) trace.log('state', `asking for an OAuth2 token (${request.parameters.grant_type})`);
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
