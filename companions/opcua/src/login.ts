// From a server's URL to an active session: its endpoints, its certificate, the secure channel and the login.
import { promisify } from 'node:util';
import type { BaseContext, Secrets } from '@thingwire/node-red-wot';
import {
  type ClientSession,
  CreateSessionResponse,
  crypto_utils as pki,
  type EndpointDescription,
  UserTokenType,
} from 'node-opcua-client';
import { clientIdentity, type ClientIdentity, temporaryIdentity } from './client-certificate';
import { UaConnection } from './connection';
import { chooseEndpoint, hidesPassword, isUnsecured } from './endpoints';
import { statusError, statusIn, UaError } from './errors';
import { isRecord } from './json';
import type { SecurityLevel } from './security';

export interface LoginSettings {
  readonly endpoint: string;
  readonly credentials: Readonly<Secrets>;
  readonly level: SecurityLevel;
  /** Nobody has asked for this server, so its certificate is not put before the user. */
  readonly isAnnounced?: boolean;
}

export interface OpenSession {
  readonly connection: UaConnection;
  readonly session: ClientSession;
  readonly description: EndpointDescription;
  /** The server's certificate, where the session relies on it. */
  readonly certificate: Buffer | undefined;
}

/** The ms of silence after which a login that nothing waits for is dropped. A PLC takes seconds for its RSA. */
const ABANDONED_LOGIN = 5_000;
const NOT_TRUSTED = /^Bad(SecurityChecksFailed|Certificate\w+)$/;
const WRONG_LOGIN = /^Bad(UserAccessDenied|IdentityToken\w+|UserSignatureInvalid)$/;
const REASONS: Readonly<Record<string, string>> = {
  ECONNREFUSED: 'it refused the connection; check the port, and that the server is running',
  ENOTFOUND: 'its name could not be looked up',
  EHOSTUNREACH: 'there is no route to it',
  ENETUNREACH: 'there is no route to it',
};

const leafOf = (chain: Buffer | null): Buffer | undefined => (chain?.length ? pki.split_der(chain)[0] : undefined);

function explained(error: unknown, authority: string, isSecured: boolean): Error {
  if (isRecord(error) && isRecord(error.details)) return error as unknown as Error;
  const status = statusIn(error) ?? '';
  const details = { unsent: true, ...(status && { cause: { status } }) };
  if (WRONG_LOGIN.test(status)) {
    return new UaError(
      'unauthorized',
      `the server refused the login (${status}); check the user name and password`,
      details,
    );
  }
  // Some servers only hang up.
  const hasHungUp = /rejected by server|premature disconnection|socket has been disconnected/i.test(String(error));
  if (isSecured && (NOT_TRUSTED.test(status) || (hasHungUp && !/ECONN/.test(String(error))))) {
    const advice =
      "move it from the server's rejected certificates to its trusted ones, or download it under Certificates in the Things sidebar and add it there";
    return new UaError(
      'unauthorized',
      `the server does not trust this Node-RED's certificate${status && ` (${status})`}; ${advice}`,
      { ...details, untrustedClient: true },
    );
  }
  if (status === 'BadTooManySessions')
    return Object.assign(statusError({ name: status, description: '' }), { details });
  const code = /\bE[A-Z]{4,}\b/.exec(String(error))?.[0] ?? '';
  const reason = REASONS[code] ?? (status || code || 'it does not answer as an OPC UA server');
  return new UaError('unreachable', `no session could be opened with ${authority}: ${reason}`, details);
}

/** The library asks the system, which may not know `.local` names. */
async function reachable(endpoint: string, { lookup }: BaseContext): Promise<string> {
  const host = /(?<=:\/\/)[^/:]+\.local\.?(?=:)/.exec(endpoint)?.[0];
  if (!host) return endpoint;
  const found = await promisify(lookup)(host, { family: 4 });
  return endpoint.replace(host, typeof found === 'string' ? found : (found[0]?.address ?? host));
}

/**
 * A channel without security proves nothing, and the library encrypts the password for whichever certificate the new
 * session names, or not at all. So the connection ends unless that is the trusted one.
 */
async function guardPassword(connection: UaConnection, trusted: Buffer): Promise<void> {
  const changed = new UaError(
    'unauthorized',
    'the server changed its security during the login; the password was not sent',
    { unsent: true },
  );
  const endpoints = await connection.during(connection.client.getEndpoints());
  if (!endpoints.filter(isUnsecured).every(hidesPassword)) throw changed;
  connection.client.on('receive_response', (response) => {
    if (
      response instanceof CreateSessionResponse &&
      !response.serverCertificate?.subarray(0, trusted.length).equals(trusted)
    )
      connection.fail(changed);
  });
}

export async function login(settings: LoginSettings, context: BaseContext, signal: AbortSignal): Promise<OpenSession> {
  const { endpoint, credentials, level, isAnnounced } = settings;
  const { username, password = '' } = credentials;
  const authority = endpoint.split('/')[2] ?? '';
  let connection: UaConnection | undefined;
  let isSecured = false;
  let hasAskedForSession = false;
  const giveUp = (): void => {
    const error = new UaError('unreachable', 'nothing waits for the session', { local: true });
    // Only a session that was opened to the end can be closed, and until then it takes one of the server's few places.
    if (hasAskedForSession) connection?.failWhenIdle(error, ABANDONED_LOGIN);
    else connection?.fail(error);
  };
  const connect = async (identity: ClientIdentity, description?: EndpointDescription): Promise<UaConnection> => {
    const url = await reachable(endpoint, context);
    signal.throwIfAborted();
    connection = new UaConnection(authority, identity, description);
    await connection.open(url);
    return connection;
  };
  signal.addEventListener('abort', giveUp);
  try {
    if (password && !username)
      throw new UaError('unauthorized', 'the password needs a user name too', { unsent: true });
    let current = await connect(await temporaryIdentity());
    const offered = await current.during(current.client.getEndpoints());
    const description = chooseEndpoint(offered, { level, hasLogin: !!username, isPinned: context.isPinned(endpoint) });
    const needsTrust = !isUnsecured(description) || (!!username && level !== 'none');
    const certificate = needsTrust ? leafOf(description.serverCertificate) : undefined;
    if (needsTrust && !certificate)
      throw new UaError('unauthorized', 'the server shows no certificate', { unsent: true });
    if (certificate && isAnnounced) throw new UaError('unauthorized', 'it needs a secure connection', { unsent: true });
    // The user can hand it to the server while looking at the server's.
    const identity = isUnsecured(description) ? undefined : await clientIdentity(context.storageFolder());
    if (certificate) context.checkCertificate(endpoint, certificate);

    if (identity) {
      current.close();
      isSecured = true;
      current = await connect(identity, description);
    } else if (certificate) {
      await guardPassword(current, certificate);
    }
    const user = username ? { type: UserTokenType.UserName as const, userName: username, password } : undefined;
    hasAskedForSession = true;
    const session = await current.during(current.client.createSession(user));
    return { connection: current, session, description, certificate };
  } catch (error) {
    connection?.close();
    if (context.trace.enabled) context.trace.log('error', `opening a session failed: ${String(error)}`);
    throw explained(error, authority, isSecured);
  } finally {
    signal.removeEventListener('abort', giveUp);
  }
}
