const assert = require('node:assert/strict');
const { startApache } = require('../devices/apache');
const { startDigestThing } = require('../devices/digest-thing');
const { HttpDevice } = require('../devices/http-device');
const { startOAuth2Server } = require('../devices/oauth2-server');
const { node, thingNode, useFlow } = require('../support/flow');
const { needProgram } = require('../support/programs');
const { useServers } = require('../support/servers');

const MARKER = 'marker/7+x';
const ENCODED = encodeURIComponent(MARKER);
const BASIC = Buffer.from(`user:${MARKER}`).toString('base64');

describe('Nodes with security', () => {
  const flow = useFlow();
  const keep = useServers();

  function deploy(href, definitions, credentials, form = {}) {
    const securityDefinitions = definitions.scheme ? { main: definitions } : definitions;
    const properties = { level: { forms: [{ href, ...form }] } };
    const thing = thingNode({ securityDefinitions, security: 'main', properties }, { credentials });
    return flow.deploy([thing, node('read', 'level'), node('write', 'level')]);
  }

  const login = { username: 'user', password: MARKER };
  const key = (place, name) => ({ scheme: 'apikey', in: place, name });
  const combo = (members) => ({
    main: { scheme: 'combo', ...members },
    a: key('header', 'A'),
    b: key('header', 'B'),
    t: { scheme: 'bearer' },
  });
  const header =
    (name, value) =>
    ({ headers }) =>
      headers[name] === value;
  const schemes = {
    basic: [{ scheme: 'basic' }, login, header('authorization', `Basic ${BASIC}`)],
    bearer: [{ scheme: 'bearer' }, { token: MARKER }, header('authorization', `Bearer ${MARKER}`)],
    auto: [{ scheme: 'auto' }, login, header('authorization', `Basic ${BASIC}`)],
    'a token pasted for OAuth2': [
      { scheme: 'oauth2', flow: 'code' },
      { token: MARKER },
      header('authorization', `Bearer ${MARKER}`),
    ],
    'a key in a header': [key('header', 'X-Key'), { apiKey: MARKER }, header('x-key', MARKER)],
    'a key in a cookie': [key('cookie', 'key'), { apiKey: MARKER }, header('cookie', `key=${MARKER}`)],
    'a key in the query': [key('query', 'key'), { apiKey: MARKER }, ({ url }) => url === `/?key=${ENCODED}`],
    'a key in the URI': [key('uri', 'key'), { apiKey: MARKER }, ({ url }) => url === `/${ENCODED}`, '/{key}'],
    'a key in the body': [
      key('body', '/auth/key'),
      { apiKey: MARKER },
      ({ body }) => body === `{"on":true,"auth":{"key":"${MARKER}"}}`,
    ],
    allOf: [
      combo({ allOf: ['a', 'b'] }),
      { secrets: JSON.stringify({ a: MARKER, b: `${MARKER}2` }) },
      ({ headers }) => headers.a === MARKER && headers.b === `${MARKER}2`,
    ],
    oneOf: [combo({ oneOf: ['a', 't'] }), { token: MARKER }, header('authorization', `Bearer ${MARKER}`)],
    "a form's own scheme": [
      combo({ allOf: ['t'] }),
      { token: 'other', apiKey: MARKER },
      ({ headers }) => headers.b === MARKER && !headers.authorization,
      '',
      { security: 'b' },
    ],
  };
  for (const [name, [definitions, credentials, accepts, path = '', form]] of Object.entries(schemes)) {
    it(`gets in with ${name}, and shows it nowhere even if the Thing repeats it`, async () => {
      let failing = false;
      const device = await keep(
        HttpDevice.start((request, response) => {
          const { url, headers, body } = request;
          if (!accepts(request)) response.json({}, 401, { 'www-authenticate': 'Basic' });
          else if (failing) response.json({ title: url, detail: headers.authorization, headers, body }, 500);
          else response.writeHead(204).end();
        }),
      );
      const write = () => flow.ask('write', { payload: { on: true } });
      await deploy(device.url + path, definitions, {}, form);
      assert.equal((await write()).error.code, 'unauthorized');
      await deploy(device.url + path, definitions, credentials, form);
      assert.equal((await write()).error, undefined);
      failing = true;
      assert.equal((await write()).error.code, 'rejected');
      await device.stop();
      assert.equal((await write()).error.code, 'unreachable');
      assert.doesNotMatch(JSON.stringify(flow.events) + flow.log, new RegExp(`marker|${BASIC.slice(0, 16)}`));
    });
  }

  it('does digest with SHA-256, and counts from 1 for a new nonce', async () => {
    const device = await keep(startDigestThing(login));
    await deploy(device.url, { scheme: 'digest' }, login);
    for (const expire of [false, true, false, false]) {
      assert.equal((await flow.ask('read')).payload, 21);
      if (expire) device.expire();
    }
    assert.deepEqual(device.counts, [1, 2, 1, 2]);
  });

  it("does digest against Apache, through Apache's proxy, with secrets by name", async function () {
    needProgram(this, 'apache2');
    const atProxy = { username: 'gate', password: 'other' };
    const [thing, proxy] = await Promise.all(
      [
        { ...login, files: { level: 21 } },
        { ...atProxy, proxy: 'Basic' },
      ].map((options) => keep(startApache(options))),
    );
    const definitions = {
      main: { scheme: 'combo', allOf: ['gate', 'thing'] },
      gate: { scheme: 'basic', proxy: proxy.url },
      thing: { scheme: 'digest' },
    };
    await deploy(`${thing.url}/level`, definitions, { ...login, secrets: JSON.stringify({ gate: atProxy }) });
    assert.equal((await flow.ask('read')).payload, 21);
    assert.ok(proxy.log().length > 0);
  });

  it("does OAuth2's client flow against oidc-provider, and keeps its token over a deploy", async () => {
    const server = await keep(startOAuth2Server({ clientSecret: MARKER }));
    for (let deploys = 0; deploys < 2; deploys++) {
      await deploy(server.thing.url, server.clientFlow, { clientId: 'machine', clientSecret: MARKER });
      assert.equal((await flow.ask('read')).payload, 'read');
    }
    await server.revokeAccess();
    assert.deepEqual([(await flow.ask('read')).payload, server.grants.length], ['read', 2]);
  });
});
