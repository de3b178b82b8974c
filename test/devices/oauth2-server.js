// The npm package oidc-provider as an OAuth2 server, with a Thing that takes its tokens.
const { generateKeyPairSync } = require('node:crypto');
const { once } = require('node:events');
const http = require('node:http');
const { HttpDevice } = require('./http-device');

/** Follows redirects and consents as a user would, and resolves with the URL that leads back to `redirectUri`. */
async function browse(start, redirectUri) {
  const cookies = new Map();
  let url = start;
  for (let hop = 0; hop < 10 && !url.startsWith(redirectUri); hop++) {
    const headers = { cookie: [...cookies.values()].join('; '), connection: 'close' };
    const response = await fetch(url, { redirect: 'manual', headers });
    for (const cookie of response.headers.getSetCookie()) cookies.set(cookie.split('=')[0], cookie.split(';')[0]);
    const text = await response.text();
    if (!response.headers.has('location')) throw new Error(`The sign-in stopped at ${response.status}: ${text}`);
    url = new URL(response.headers.get('location'), url).href;
  }
  return url;
}

async function consent(provider, request, response) {
  const { params } = await provider.interactionDetails(request, response);
  const grant = new provider.Grant({ accountId: 'resident', clientId: params.client_id });
  grant.addOIDCScope(params.scope);
  await provider.interactionFinished(request, response, {
    login: { accountId: 'resident' },
    consent: { grantId: await grant.save() },
  });
}

function configuration({ clientSecret, redirectUri, lifetime }) {
  const day = 86400;
  const code = { grant_types: ['authorization_code', 'refresh_token'], redirect_uris: [redirectUri] };
  return {
    clients: [
      { client_id: 'machine', client_secret: clientSecret, grant_types: ['client_credentials'], response_types: [] },
      { ...code, client_id: 'person', client_secret: clientSecret },
      { ...code, client_id: 'public', token_endpoint_auth_method: 'none' },
    ],
    scopes: ['openid', 'offline_access', 'read', 'write'],
    features: { clientCredentials: { enabled: true }, devInteractions: { enabled: false } },
    pkce: { required: () => true },
    rotateRefreshToken: true,
    findAccount: (_context, accountId) => ({ accountId, claims: () => ({ sub: accountId }) }),
    cookies: { keys: ['test'] },
    jwks: { keys: [generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({ format: 'jwk' })] },
    ttl: {
      ...{ AccessToken: lifetime, ClientCredentials: lifetime },
      ...{ RefreshToken: day, Grant: day, Session: day, Interaction: day, IdToken: day },
    },
  };
}

/** Its clients are `machine` (client flow), `person` (code flow) and `public` (code flow, no secret). */
async function startOAuth2Server({
  clientSecret = 'client-secret',
  redirectUri = 'http://127.0.0.1/back',
  lifetime = 600,
} = {}) {
  const { default: Provider } = await import('oidc-provider');
  const server = http.createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const url = `http://127.0.0.1:${server.address().port}`;
  // It warns at each start that it stores nothing on disk.
  const { warn } = console;
  console.warn = () => {};
  const provider = new Provider(url, configuration({ clientSecret, redirectUri, lifetime }));
  console.warn = warn;
  const grants = [];
  provider.on('grant.success', ({ oidc, body }) => grants.push({ type: oidc.params.grant_type, ...body }));
  const callback = provider.callback();
  server.on('request', (request, response) =>
    request.url.startsWith('/interaction/') ? consent(provider, request, response) : callback(request, response),
  );

  const find = async (token) => (await provider.ClientCredentials.find(token)) ?? provider.AccessToken.find(token);
  const thing = await HttpDevice.start(async ({ headers }, response) => {
    const token = await find(headers.authorization?.replace('Bearer ', '') ?? 'none');
    if (token) response.json(token.scope ?? '');
    else response.json({ title: 'No valid token' }, 401, { 'www-authenticate': 'Bearer error="invalid_token"' });
  });

  return {
    url,
    /** Answers any request that has a valid token with the token's scopes. */
    thing,
    /** The token replies so far, each with its `type`. */
    grants,
    clientFlow: { scheme: 'oauth2', flow: 'client', token: `${url}/token`, scopes: ['read'] },
    codeFlow: {
      scheme: 'oauth2',
      flow: 'code',
      authorization: `${url}/auth`,
      token: `${url}/token`,
      scopes: ['openid', 'offline_access', 'read'],
    },
    browse: (start) => browse(start, redirectUri),
    revokeAccess: async () => (await find(grants.at(-1).access_token)).destroy(),
    revokeRefresh: async () => (await provider.RefreshToken.find(grants.at(-1).refresh_token)).destroy(),
    async stop() {
      server.close();
      server.closeAllConnections();
      await thing.stop();
    },
  };
}

module.exports = { startOAuth2Server };
