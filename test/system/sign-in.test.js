const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { startOAuth2Server } = require('../devices/oauth2-server');
const { NodeRed } = require('../support/node-red');
const { freePort } = require('../support/ports');
const { useServers } = require('../support/servers');
const { until } = require('../support/wait');

const credentials = { clientId: 'person', clientSecret: 'marker-client-secret' };

function filesIn(userDir) {
  const entries = fs
    .readdirSync(userDir, { withFileTypes: true })
    .filter((entry) => entry.isFile() && !entry.name.endsWith('$'));
  return entries.map(({ name }) => fs.readFileSync(path.join(userDir, name), 'utf8')).join('\n');
}

describe('Signing in to a Thing in a real Node-RED', function () {
  this.timeout(120000);
  const keep = useServers();

  async function setUp(settings) {
    const port = await freePort();
    const redirectUri = `http://127.0.0.1:${port}${settings.httpAdminRoot ?? ''}/wot/sign-in/callback`;
    const server = await keep(startOAuth2Server({ ...credentials, redirectUri }));
    const properties = { scopes: { forms: [{ href: server.thing.url }] } };
    const config = {
      td: JSON.stringify({
        title: 'Lock',
        securityDefinitions: { oauth: server.codeFlow },
        security: 'oauth',
        properties,
      }),
    };
    const red = await keep(NodeRed.start({ port, settings }));
    const ask = (route, body, method = body ? 'POST' : 'GET') =>
      fetch(`${red.url}/wot/${route}`, {
        method,
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify(body),
      });
    const begin = () => ask('sign-in', { id: 'thing', config, credentials, definition: 'oauth', redirectUri });
    return { red, server, config, ask, begin };
  }

  for (const [secret, credentialSecret] of [
    ['a secret in the settings', 'test'],
    ["Node-RED's own secret", undefined],
  ]) {
    it(`works before a deploy, and outlasts a kill after a refresh, with ${secret}`, async () => {
      const settings = { httpAdminRoot: '/admin', credentialSecret };
      const { red, server, config, ask, begin } = await setUp(settings);
      const { url, ticket } = await (await begin()).json();
      const back = await server.browse(url);
      assert.equal((await fetch(back.replace('state=', 'state=x'))).status, 401);
      assert.deepEqual([(await fetch(back)).status, (await fetch(back)).status], [200, 401]);
      assert.deepEqual(await (await ask(`sign-in/tickets/${ticket}`)).json(), { state: 'done' });

      await red.deploy([
        { id: 'thing', type: 'wot-thing', ...config, credentials },
        { id: 'read', type: 'wot-read', thing: 'thing', affordance: 'scopes' },
      ]);
      assert.match((await red.ask('read')).payload, /read/);
      const stored = () => fs.readFileSync(path.join(red.userDir, '.config.runtime.json'), 'utf8');
      const before = stored();
      await server.revokeAccess();
      await red.ask('read');
      await until(() => stored() !== before, 'the new tokens to be saved');
      await red.process.stop('SIGKILL');

      const again = await keep(NodeRed.start({ userDir: red.userDir, port: red.port, settings }));
      assert.match((await again.ask('read')).payload, /read/);
      await server.revokeAccess();
      assert.match((await again.ask('read')).payload, /read/);
      assert.deepEqual(
        server.grants.map(({ type }) => type),
        ['authorization_code', 'refresh_token', 'refresh_token'],
      );

      assert.deepEqual(await (await ask('sign-in/things/thing')).json(), { signedIn: true });
      await ask('sign-in/things/thing', undefined, 'DELETE');
      assert.match((await again.ask('read')).error.message, /Sign in/);
      await again.stop();
      const seen = [
        before,
        filesIn(red.userDir),
        red.log,
        again.log,
        JSON.stringify([red.events, again.events]),
      ].join();
      const secrets = [
        credentials.clientSecret,
        ...server.grants.flatMap((grant) => [grant.access_token, grant.refresh_token]),
      ];
      assert.deepEqual(
        secrets.filter((text) => seen.includes(text)),
        [],
      );
    });
  }

  it('lets a read-only user neither start nor end a sign-in', async () => {
    const { ask, begin } = await setUp({
      adminAuth: { type: 'credentials', users: [], default: { permissions: 'read' } },
    });
    const answers = [
      await begin(),
      await ask('sign-in/things/thing', undefined, 'DELETE'),
      await ask('sign-in/things/thing'),
    ];
    assert.deepEqual(
      answers.map(({ status }) => status),
      [401, 401, 200],
    );
  });
});
