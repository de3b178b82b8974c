// The routes behind the "Sign in" button of OAuth2's code flow.
import { randomBytes } from 'node:crypto';
import type { NodeAPI } from 'node-red';
import { messageOf, WotError } from '../../src/errors';
import type { SignIn } from '../../src/security/oauth2/sign-in';
import { asText, getMember, type JsonObject } from '../../src/support/json';
import { accessFor } from '../runtime/access';
import { services } from '../runtime/services';
import { route } from './route';

const ATTEMPT_LIFE = 10 * 60_000;
const MAX_ATTEMPTS = 100;

interface SignInAttempt {
  /** The id with which the editor polls for the result. `state` is unfit, since the OAuth2 server sees it. */
  readonly ticket: string;
  /** By `performance.now()`. */
  readonly expires: number;
  /** Cleared at the callback, so that a `state` can be used only once. */
  signIn: SignIn | undefined;
  outcome: { state: 'waiting' | 'done' | 'failed'; message?: string };
}

let attempts: SignInAttempt[] = [];

function current(): SignInAttempt[] {
  return (attempts = attempts.filter(({ expires }) => expires > performance.now()).slice(-MAX_ATTEMPTS));
}

function tokenStores(): typeof import('../runtime/token-store') {
  return require('../runtime/token-store') as typeof import('../runtime/token-store');
}

async function begin(RED: NodeAPI, body: JsonObject): Promise<{ url: string; ticket: string }> {
  const { thingRequest, withEnvironment } = require('./thing-request') as typeof import('./thing-request');
  const sent = thingRequest(RED, { node: body.id, fields: body.config, credentials: body.credentials });
  const { node: id, fields, credentials } = withEnvironment(RED, sent);
  const [definition, redirectUri = ''] = [body.definition, body.redirectUri].map(asText);
  if (!id || !/^https?:\/\//.test(redirectUri)) {
    throw new WotError('invalid-input', 'signing in takes the id of a Thing and a redirect URI');
  }
  const thing = await services(RED).describe(fields, credentials);
  const { network } = accessFor(RED, services(RED).discovery, fields, undefined);
  const { beginSignIn } =
    require('../../src/security/oauth2/sign-in') as typeof import('../../src/security/oauth2/sign-in');
  const tokens = tokenStores().tokenStoreFor(RED, id);
  const signIn = beginSignIn({ thing, definition, credentials, network, tokens, redirectUri });
  const ticket = randomBytes(18).toString('base64url');
  current().push({ ticket, expires: performance.now() + ATTEMPT_LIFE, signIn, outcome: { state: 'waiting' } });
  return { url: signIn.url, ticket };
}

/** Resolves with the status and text for the browser. */
async function finish(query: unknown): Promise<[number, string]> {
  const [state, code, error, description] = ['state', 'code', 'error', 'error_description'].map((name) =>
    asText(getMember(query, name)),
  );
  const attempt = current().find(({ signIn }) => signIn && signIn.state === state);
  const signIn = attempt?.signIn;
  if (!attempt || !signIn) return [401, 'This sign-in has expired or was used already. Start again from the editor.'];
  attempt.signIn = undefined;
  try {
    if (!code) throw new Error(`the OAuth2 server refused (${(description ?? error ?? 'no code').slice(0, 200)})`);
    await signIn.complete(code);
    attempt.outcome = { state: 'done' };
    return [200, 'You are signed in. You can close this window.'];
  } catch (failure) {
    attempt.outcome = { state: 'failed', message: messageOf(failure) };
    return [400, 'The sign-in failed, and the editor says why. You can close this window.'];
  }
}

export function registerSignInRoutes(RED: NodeAPI): void {
  const { httpAdmin } = RED;
  const mayWrite = RED.auth.needsPermission('wot.write');

  route(RED, 'post', 'sign-in', 'write', ({ body }) => begin(RED, body));

  // The OAuth2 server's redirect has no editor token, so `state` authenticates it (RFC 6749, 10.12).
  httpAdmin.get('/wot/sign-in/callback', (request, response) => {
    void finish(request.query).then(([status, text]) =>
      response.status(status).type('text').set('cache-control', 'no-store').send(text),
    );
  });

  httpAdmin.get('/wot/sign-in/tickets/:ticket', mayWrite, (request, response) => {
    const attempt = current().find(({ ticket }) => ticket === request.params.ticket);
    if (attempt) response.set('cache-control', 'no-store').json(attempt.outcome);
    else response.status(404).json({ code: 'timeout', message: 'the sign-in has expired; start again' });
  });

  httpAdmin.get('/wot/sign-in/things/:id', RED.auth.needsPermission('wot.read'), (request, response) => {
    response
      .set('cache-control', 'no-store')
      .json({ signedIn: tokenStores().hasTokens(RED, String(request.params.id)) });
  });

  httpAdmin.delete('/wot/sign-in/things/:id', mayWrite, (request, response) => {
    tokenStores().forgetTokens(RED, String(request.params.id));
    response.json({ signedIn: false });
  });
}
