const assert = require('node:assert/strict');
const { X509Certificate } = require('node:crypto');
const fs = require('node:fs');
const bcrypt = require('bcryptjs');
const { startSafe } = require('../devices/acme-safe');
const { thumbprintOf } = require('../support/certificates');
const { Editor, launchBrowser, tokenFor } = require('../support/editor');
const { NodeRed } = require('../support/node-red');
const { needProgram } = require('../support/programs');
const { useServers } = require('../support/servers');
const { until } = require('../support/wait');
const { CONTEXT, TdServer, tdOf } = require('./td-server');

const ADMIN = { username: 'admin', password: 'admin-password' };
const READER = { username: 'reader', password: 'reader-password' };
const account = ({ username, password }, permissions) => ({
  username,
  permissions,
  password: bcrypt.hashSync(password, 4),
});

describe('the admin routes, with adminAuth on', function () {
  this.timeout(120000);
  const keep = useServers();
  let red, device, elsewhere, admin, reader, deployed;

  async function call(token, path, body, method = body ? 'POST' : 'GET') {
    const headers = { 'content-type': 'application/json', ...(token && { authorization: `Bearer ${token}` }) };
    const response = await fetch(`${red.url}/${path.replace(/^\/?(wot\/)?/, 'wot/')}`, {
      method,
      headers,
      body: JSON.stringify(body),
    });
    return { status: response.status, text: await response.text() };
  }

  const described = async (token, node, fields) =>
    JSON.parse((await call(token, 'describe', { requests: [{ node, fields }] })).text)[0];

  before(async () => {
    [device, elsewhere] = [await TdServer.start(), await TdServer.start()];
    const securityDefinitions = { key: { scheme: 'bearer' } };
    const td = tdOf('Tank', undefined, {
      properties: { level: { type: 'number' } },
      securityDefinitions,
      security: 'key',
    });
    device.serve('/level', 1);
    deployed = { url: device.serve('/td', td) };
    const adminAuth = { type: 'credentials', users: [account(ADMIN, '*'), account(READER, 'read')] };
    red = await NodeRed.start({
      settings: { adminAuth, wot: { storageFolder: 'kept' } },
      env: { HIDDEN: 'marker-environment' },
    });
    [admin, reader] = [await tokenFor(red, ADMIN), await tokenFor(red, READER)];
    const flow = [
      { id: 'tank', type: 'wot-thing', ...deployed, credentials: { token: 'marker-token' } },
      { id: 'read', type: 'wot-read', thing: 'tank', affordance: 'level' },
    ];
    await red.deploy(flow, 'full', { authorization: `Bearer ${admin}` });
    await red.ask('read');
  });

  after(() => Promise.all([red?.stop(), device?.stop(), elsewhere?.stop()]));

  it('give an anonymous user nothing', async () => {
    const routes = await red.evaluate((RED) =>
      (RED.httpAdmin._router ?? RED.httpAdmin.router).stack.flatMap(({ route }) =>
        String(route?.path).startsWith('/wot/') ? Object.keys(route.methods).map((method) => [method, route.path]) : [],
      ),
    );
    assert.ok(routes.some(([, path]) => path === '/wot/describe'));
    // The OAuth2 server sends the browser to the callback without the editor's token. It acts only on its secret state.
    for (const [method, path] of routes.filter(([, path]) => path !== '/wot/sign-in/callback')) {
      const { status } = await call(undefined, path, method === 'get' ? undefined : {}, method.toUpperCase());
      assert.equal(status, 401, `${method} ${path}`);
    }
  });

  it('let a read-only user look', async () => {
    for (const path of ['things', 'palette']) assert.equal((await call(reader, path)).status, 200);
    assert.equal((await described(reader, 'tank', deployed)).view.title, 'Tank');
  });

  it('refuse a read-only user whatever writes or reads a URL', async () => {
    const request = { node: 'tank', fields: { url: `${elsewhere.url}/td` }, id: 'urn:example:Tank', shown: false };
    for (const path of [
      'fetch',
      'test',
      'palette',
      'sign-in',
      'sources/try',
      'sources/pair',
      'certificates/trust',
      'certificates/forget',
    ])
      assert.equal((await call(reader, path, request)).status, 401, path);
    assert.deepEqual(elsewhere.requests, []);
  });

  it('let a read-only user download the client certificate, and only a writer trust a server', async function () {
    needProgram(this, 'openssl');
    const safe = await keep(startSafe());
    await red.evaluate(
      `(RED, require) => void require(${JSON.stringify(require.resolve('../devices/acme-safe'))}).registerSafe()`,
    );
    const answer = async (...request) => JSON.parse((await call(...request)).text);
    const download = (name) =>
      fetch(`${red.url}/wot/certificates/client?integration=${name}`, {
        headers: { authorization: `Bearer ${reader}` },
      });
    const response = await download('safe');
    const der = Buffer.from(await response.arrayBuffer());
    assert.equal(response.headers.get('content-disposition'), 'attachment; filename="node-red-safe.der"');
    assert.deepEqual(der, new X509Certificate(der).raw);
    assert.match((await (await download('other')).json()).message, /must be one of safe/);
    safe.clients.add(thumbprintOf(der));

    const trial = { node: '', fields: { kind: 'safe', url: safe.url }, credentials: {} };
    assert.equal((await answer(admin, 'sources/try', trial)).problem.untrustedServer, safe.address);
    const [{ address, sha256, applicationUri, names }] = (await answer(reader, 'certificates')).waiting;
    assert.deepEqual(
      [sha256, applicationUri, names],
      [safe.thumbprint, 'urn:example:safe', ['safe.example', '192.0.2.1']],
    );
    for (const [body, reason] of [
      [{ address }, /64 hex digits/],
      [{ address: 'safe.example', sha256 }, /must be a host and port/],
      [{ address, sha256: thumbprintOf(der) }, /has sent another certificate/],
    ])
      assert.match((await answer(admin, 'certificates/trust', body)).message, reason);
    const asOpensslPrintsIt = sha256.toUpperCase().match(/../g).join(':');
    assert.equal((await call(admin, 'certificates/trust', { address, sha256: asOpensslPrintsIt })).status, 200);
    assert.deepEqual((await answer(admin, 'sources/try', trial)).titles, ['Safe']);
    assert.deepEqual(fs.readdirSync(`${red.userDir}/kept`).sort(), ['integrations', 'trusted-servers.json']);
    assert.equal((await call(admin, 'certificates/forget', { address: safe.url })).status, 200);
    assert.deepEqual((await answer(reader, 'certificates')).trusted, []);
  });

  it("describe without reading any URL, not even a model's", async () => {
    const model = (members) =>
      JSON.stringify({ '@context': CONTEXT, '@type': 'tm:ThingModel', title: 'M', ...members });
    const href = `${elsewhere.url}/model`;
    for (const fields of [
      { url: `${elsewhere.url}/td` },
      { td: model({ links: [{ rel: 'tm:extends', href }] }) },
      { td: model({ links: [{ rel: 'tm:submodel', href, instanceName: 'part' }] }) },
      { td: model({ properties: { a: { 'tm:ref': `${href}#/properties/a` } } }) },
    ]) {
      assert.equal((await described(reader, 'tank', fields)).needsFetch, true, JSON.stringify(fields));
    }
    await described(reader, 'tank', { ...deployed, base: elsewhere.url });
    assert.deepEqual(elsewhere.requests, []);
  });

  it('show a read-only user nothing of the environment', async () => {
    const td = JSON.stringify(tdOf('Tank', undefined, { properties: { level: {} } }));
    for (const fields of [
      { td: '${HIDDEN}' },
      { td, base: 'http://${HIDDEN}/' },
      { td, url: 'http://${HIDDEN}/' },
      { td, base: '${HIDDEN}' },
    ]) {
      assert.doesNotMatch(JSON.stringify(await described(reader, 'tank', fields)), /marker-/);
    }
  });

  it('use a stored credential for a test, and keep it out of the answer even if the device repeats it', async () => {
    device.serve('/level', (request, response) => {
      response
        .writeHead(200, { 'content-type': 'application/json' })
        .end(JSON.stringify(request.headers.authorization));
    });
    const { text } = await call(admin, 'test', { node: 'tank', fields: deployed });
    assert.deepEqual(JSON.parse(text), { reading: { title: 'level', value: '"Bearer ***"' } });
  });

  it('answer a malformed request with a reason', async () => {
    for (const [path, body] of [
      ['palette', { id: 1 }],
      ['describe', { requests: [null, { fields: 3 }, { fields: { td: '[' } }] }],
      ['test', {}],
      ['fetch', { fields: { td: {} } }],
    ]) {
      assert.match((await call(admin, path, body)).text, /"message":"\w/, path);
    }
  });

  it("leave a read-only user's editor working, with Test off", async function () {
    const browser = await launchBrowser(this);
    try {
      const editor = await Editor.open(browser, red, { user: READER });
      await editor.hasEntry('Tank', 'read level');
      await editor.edit('tank');
      await editor.page.locator('#wot-summary', { hasText: 'Tank' }).waitFor();
      await until(() => editor.page.isDisabled('#wot-test'), 'the button to be off');
      assert.deepEqual(editor.errors, []);
    } finally {
      await browser.close();
    }
  });
});
