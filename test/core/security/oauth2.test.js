const assert = require('node:assert/strict');
const { memoryTokenStore } = require('../../../dist/src/security/keyring');
const { beginSignIn } = require('../../../dist/src/security/oauth2/sign-in');
const { systemNetwork } = require('../../../dist/src/net/network');
const { startOAuth2Server } = require('../../devices/oauth2-server');
const { freePort } = require('../../support/ports');
const { sleep } = require('../../support/wait');
const { failureOf, useHarness } = require('../http/harness');

const clientSecret = 'marker+secret/1=';
const times = (count, action) => Promise.all(Array.from({ length: count }, () => action()));

describe('OAuth2', () => {
  const { keep, open, serve } = useHarness();
  const typesOf = ({ grants }) => grants.map(({ type }) => type);

  for (const [status, body, remedy] of [
    [404, '<html>', /token endpoint's URL/],
    [308, '', /token endpoint's URL/],
    [400, '{"error":"invalid_scope"}', /check the scopes/],
    [401, '', /check the client ID/],
  ]) {
    it(`advises ${remedy} when the token endpoint answers ${status}`, async () => {
      const server = await serve((_request, response) => response.writeHead(status).end(body));
      const security = { scheme: 'oauth2', flow: 'client', token: server.url };
      const { request } = open(server.url, { security, credentials: { clientId: 'machine', clientSecret } });
      await assert.rejects(request(), { code: 'unauthorized', message: remedy });
    });
  }

  describe('the client flow, against oidc-provider', () => {
    const credentials = { clientId: 'machine', clientSecret };

    it('gets one token for all waiting requests, and one more when it is refused', async () => {
      const server = await keep(startOAuth2Server({ clientSecret }));
      const { value, keyring } = open(server.thing.url, { security: server.clientFlow, credentials });
      assert.deepEqual([await times(10, value), server.grants.length], [Array(10).fill('read'), 1]);
      await server.revokeAccess();
      assert.deepEqual([await times(10, value), server.grants.length], [Array(10).fill('read'), 2]);
      assert.equal(keyring.redact(server.grants.map((grant) => grant.access_token).join(' ')), '*** ***');
    });

    it("asks for a form's own scopes, and finds its token again in the store", async () => {
      const server = await keep(startOAuth2Server({ clientSecret }));
      const options = { security: server.clientFlow, credentials, tokens: memoryTokenStore() };
      const read = (scopes) => open({ href: server.thing.url, op: 'readproperty', scopes }, options).value();
      assert.deepEqual(
        [await read('write'), await read(), await read('write'), server.grants.length],
        ['write', 'read', 'write', 2],
      );
    });

    it('reports a wrong secret, with nothing sent to the Thing', async () => {
      const server = await keep(startOAuth2Server());
      const error = await failureOf(open(server.thing.url, { security: server.clientFlow, credentials }).request());
      assert.deepEqual([error.code, error.details.unsent, server.thing.connections], ['unauthorized', true, 0]);
      assert.match(error.message, /invalid_client/);
    });
  });

  describe('the code flow, against oidc-provider', () => {
    async function signedIn(credentials, serverOptions) {
      const server = await keep(startOAuth2Server({ clientSecret, ...serverOptions }));
      const options = { security: server.codeFlow, credentials, tokens: memoryTokenStore() };
      const { thing, value } = open(server.thing.url, options);
      await assert.rejects(value(), { code: 'unauthorized', message: /Sign in/ });
      const signIn = beginSignIn({ ...options, thing, network: systemNetwork, redirectUri: 'http://127.0.0.1/back' });
      const { searchParams } = new URL(await server.browse(signIn.url));
      assert.equal(searchParams.get('state'), signIn.state);
      await signIn.complete(searchParams.get('code'));
      return { server, value, options };
    }

    for (const credentials of [{ clientId: 'person', clientSecret }, { clientId: 'public' }]) {
      it(`works at once for the ${credentials.clientId} client, and refreshes once for all`, async () => {
        const { server, value, options } = await signedIn(credentials);
        assert.match(await value(), /read/);
        const other = open(server.thing.url, options);
        for (const reads of [1, 5]) {
          await server.revokeAccess();
          await Promise.all([times(reads, value), times(reads, other.value)]);
        }
        assert.deepEqual(typesOf(server), ['authorization_code', 'refresh_token', 'refresh_token']);
      });
    }

    it('refreshes a token that has run out before using it @slow', async () => {
      const { server, value } = await signedIn({ clientId: 'public' }, { lifetime: 2 });
      await sleep(2000);
      await value();
      assert.deepEqual([typesOf(server).at(-1), server.thing.requests.length], ['refresh_token', 1]);
    });

    it('asks for a new sign-in once the grant is revoked', async () => {
      const { server, value } = await signedIn({ clientId: 'public' });
      await Promise.all([server.revokeAccess(), server.revokeRefresh()]);
      await assert.rejects(value(), { code: 'unauthorized', message: /sign in again/ });
    });
  });

  describe('with other servers', () => {
    const credentials = { clientId: 'id', clientSecret };
    const client = (url) => ({ security: { scheme: 'oauth2', flow: 'client', token: url }, credentials });

    it('sends the secret in the body where only that is taken, and renews only once for a Thing that refuses all', async () => {
      const server = await serve(({ body }, response) =>
        new URLSearchParams(body).get('client_secret') === clientSecret
          ? response.json({ access_token: `t${server.requests.length}` })
          : response.json({ error: 'invalid_client' }, 400),
      );
      const device = await serve((_request, response) => response.json({}, 401));
      await assert.rejects(open(device.url, client(server.url)).request(), { code: 'unauthorized' });
      assert.deepEqual(
        device.requests.map(({ headers }) => headers.authorization),
        ['Bearer t2', 'Bearer t4'],
      );
    });

    it('leaves out a long description, since cutting it could leave part of a secret', async () => {
      const description = 'x'.repeat(190) + clientSecret;
      const server = await serve((_request, response) =>
        response.json({ error: 'access_denied', error_description: description }, 400),
      );
      await assert.rejects(open(server.url, client(server.url)).request(), { message: /no token \(access_denied\);/ });
    });

    it('follows no redirect of the token endpoint', async () => {
      const other = await serve((_request, response) => response.json({ access_token: 't' }));
      const server = await serve((_request, response) => response.writeHead(307, { location: other.url }).end());
      await assert.rejects(open(server.url, client(server.url)).request(), { code: 'unauthorized' });
      assert.equal(other.connections, 0);
    });

    it('says that it is the OAuth2 server that is away', async () => {
      const url = `http://127.0.0.1:${await freePort()}/`;
      await assert.rejects(open(url, client(url)).request(), {
        code: 'unreachable',
        message: /OAuth2 server.*refused/,
      });
    });

    it('never sends the browser to a script', () => {
      const security = {
        scheme: 'oauth2',
        flow: 'code',
        authorization: 'javascript:alert(1)',
        token: 'https://example.com/',
      };
      const { thing } = open('http://127.0.0.1:1/', { security, credentials });
      assert.throws(() => beginSignIn({ thing, credentials, redirectUri: 'http://127.0.0.1/' }), {
        code: 'unsupported',
      });
    });
  });
});
