// The sidebar's routes in a real Node-RED with adminAuth on.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const bcrypt = require('bcryptjs');
const { startDirectory } = require('../devices/directory');
const { serviceRecords, startMdnsDevice } = require('../devices/mdns-device');
const { CONTEXT, TdServer, tdOf } = require('../editor/td-server');
const { tokenFor } = require('../support/editor');
const { NodeRed } = require('../support/node-red');
const { freePort } = require('../support/ports');
const { temporaryFolder } = require('../support/programs');
const { eventStream } = require('../support/routes');
const { useServers } = require('../support/servers');
const { until } = require('../support/wait');

const PERMISSIONS = { admin: '*', reader: 'read' };
const BEARER = { securityDefinitions: { key: { scheme: 'bearer' } }, security: 'key' };

describe("the sidebar's routes", function () {
  this.timeout(120000);
  const keep = useServers();
  const rang = eventStream();
  let red, device, elsewhere, mdns, admin, reader, flow;

  function send(token, method, route, body) {
    const headers = { 'content-type': 'application/json', ...(token && { authorization: `Bearer ${token}` }) };
    return fetch(red.url + route, {
      method: method.toUpperCase(),
      headers,
      body: method === 'get' ? undefined : JSON.stringify(body),
    });
  }

  const post = async (token, route, body) => (await send(token, 'post', `/wot/${route}`, body)).json();
  const identify = (text, more) => post(admin, 'identify', { text, ...more });
  const deploy = () => red.deploy(flow, 'full', { authorization: `Bearer ${admin}` });
  const nextUpdate = (token, session) => until(async () => (await post(token, 'live/updates', session)).updates[0]);

  before(async () => {
    [device, elsewhere] = [await TdServer.start(), await TdServer.start()];
    mdns = { interface: '127.0.0.1', port: await freePort() };
    const users = Object.entries(PERMISSIONS).map(([username, permissions]) => ({
      username,
      permissions,
      password: bcrypt.hashSync(username, 4),
    }));
    red = await NodeRed.start({
      settings: { adminAuth: { type: 'credentials', users }, httpAdminRoot: '/admin', wot: { mdns } },
    });
    [admin, reader] = await Promise.all(users.map(({ username }) => tokenFor(red, { username, password: username })));
    device.serve('/level', (request, response) =>
      response
        .writeHead(200, { 'content-type': 'application/json' })
        .end(JSON.stringify(request.headers.authorization ?? 'nobody')),
    );
    const tank = tdOf('Tank', device.url, {
      ...BEARER,
      properties: { level: { type: 'string' } },
      actions: { drain: {} },
    });
    const bell = tdOf('Bell', undefined, {
      events: { rang: { forms: [{ href: device.serve('/rang', rang), subprotocol: 'sse' }] } },
    });
    flow = [
      { id: 'tank', type: 'wot-thing', td: JSON.stringify(tank), credentials: { token: 'marker-token' } },
      { id: 'bell', type: 'wot-thing', td: JSON.stringify(bell) },
    ];
    await deploy();
  });

  after(() => Promise.all([red?.stop(), device?.stop(), elsewhere?.stop()]));

  it('give an anonymous user nothing, and let a read-only user neither write, invoke nor fetch, on any route', async () => {
    const routes = await red.evaluate((RED) =>
      (RED.httpAdmin._router ?? RED.httpAdmin.router).stack.flatMap(({ route }) =>
        /wot/.test(route?.path) ? Object.keys(route.methods).map((method) => [method, route.path]) : [],
      ),
    );
    assert.ok(routes.some(([, route]) => route === '/wot/live/call'));
    // Whatever a route may take a URL, a write or an action from.
    const url = `${elsewhere.url}/td`;
    const links = [
      { rel: 'type', href: url },
      { rel: 'tm:extends', href: url },
    ];
    const td = JSON.stringify(tdOf('Other', elsewhere.url, { links, properties: { level: {} } }));
    const requests = ['', 'tank'].flatMap((node) =>
      [{ url }, { td }, { base: elsewhere.url }].map((fields) => ({ node, fields, draft: true, check: true })),
    );
    for (const [method, route] of routes) {
      const anonymous = await send(undefined, method, route, {});
      assert.equal(anonymous.status, 401, `${method} ${route}`);
      for (const [index, request] of requests.entries()) {
        const { session } = await post(reader, 'live/watch', { node: 'tank' });
        const call = index % 2 ? { verb: 'write', name: 'level', value: 'x' } : { verb: 'invoke', name: 'drain' };
        const body = { ...request, ...call, requests, session, text: url, id: 'urn:example:Tank', shown: false };
        const text = route.endsWith('updates') ? '' : await (await send(reader, method, route, body)).text();
        assert.doesNotMatch(text, /marker-token/, route);
        for (const id of [session, /"session":"([^"]+)/.exec(text)?.[1]])
          await post(reader, 'live/close', { session: id });
      }
    }
    assert.deepEqual(elsewhere.requests, []);
    assert.deepEqual(
      device.requests.filter(({ method }) => method !== 'GET'),
      [],
    );
    assert.deepEqual((await (await send(admin, 'get', '/wot/palette')).json()).choices, []);
  });

  it('show a read-only user the values of a deployed Thing, without its credentials', async () => {
    const session = await post(reader, 'live/watch', { node: 'tank' });
    const { reading } = await nextUpdate(reader, session);
    assert.deepEqual([reading.text, reading.value], ['Bearer ***', undefined]);
    assert.equal((await send(undefined, 'post', '/wot/live/updates', session)).status, 401);
    await post(reader, 'live/close', session);
  });

  it('keep credentials that were typed in one editor out of the sessions of others', async () => {
    const since = device.requests.length;
    const fields = { td: flow[0].td };
    const draft = await post(admin, 'live/open', { node: 'new', fields, draft: true, credentials: { token: 'typed' } });
    await nextUpdate(admin, draft);
    assert.ok(device.requests.slice(since).some(({ headers }) => headers.authorization === 'Bearer typed'));
    assert.deepEqual(Object.keys(await post(reader, 'live/watch', { node: 'new', fields })), ['problem']);
    await post(admin, 'live/close', draft);
  });

  it('do not let a read-only user reach the addresses in an announced TD', async () => {
    const announcer = await keep(startMdnsDevice(mdns));
    device.serve('/td', tdOf('Stranger', elsewhere.url, { properties: { level: {} } }));
    await announcer.send(serviceRecords({ port: Number(new URL(device.url).port) }));
    await until(async () => (await post(reader, 'things', {})).length > 0, 'the announced Thing');
    const { problem } = await post(reader, 'live/watch', { fields: { thingId: 'urn:example:Stranger' } });
    assert.match(problem.message, /deployed flow/);
    assert.deepEqual(elsewhere.requests, []);
  });

  it('end a session at a deploy, and when its browser goes away without a word', async () => {
    const first = await post(admin, 'live/open', { node: 'bell' });
    await until(() => rang.streams.size === 1, 'the subscription');
    rang.emit('ding');
    assert.equal((await nextUpdate(admin, first)).reading.text, 'ding');
    await deploy();
    assert.equal((await post(admin, 'live/updates', first)).ended, true);
    await until(() => rang.streams.size === 0, 'its end');
    await post(admin, 'live/open', { node: 'bell' });
    await until(() => rang.streams.size === 1, 'the second subscription');
    await until(() => rang.streams.size === 0, 'the lease to run out', 60000);
  });

  it('accept only the move that is pending', async () => {
    const { problem } = await post(admin, 'accept-move', { node: 'tank', move: { origins: [elsewhere.url] } });
    assert.match(problem.message, /no longer announced/);
  });

  it("mark a discovered TD that is to replace a pasted one, so that it does not pass for the user's own", async () => {
    const folder = temporaryFolder();
    const meter = (base) => JSON.stringify(tdOf('Meter', base, { properties: { power: {} } }));
    fs.writeFileSync(path.join(folder, 'meter.json'), meter(`modbus+rtu://${folder}/tty/9600/8/N/1/1/`));
    const source = { id: 'files', type: 'wot-source', kind: 'folder', url: folder };
    await red.deploy([...flow, source], 'full', { authorization: `Bearer ${admin}` });
    const request = { node: 'meter', fields: { td: meter(device.url) } };
    const newer = await until(async () => (await post(admin, 'inspect', request)).newer, 'the discovered TD');
    assert.equal(newer.thingId, 'urn:example:Meter');
    await deploy();
  });

  it('tell sources apart', async () => {
    const directory = await keep(startDirectory({ count: 2, root: '/tdd' }));
    const folder = temporaryFolder();
    const gateway = await keep(TdServer.start());
    gateway.serve('/things', [tdOf('Plug', gateway.url, {})]);
    for (const [text, kind, url = text] of [
      [directory.url, 'directory'],
      [`${directory.url}/things`, 'directory', directory.url],
      [new URL(gateway.url).host, 'url', gateway.url],
      [`${gateway.url}/things`, 'url'],
      [folder, 'folder'],
      ['mqtt://127.0.0.1:9/things/#', 'mqtt'],
      ['coap://127.0.0.1:9', 'coap'],
    ]) {
      const { source, problem } = await identify(text);
      assert.deepEqual([source?.kind, source?.url, problem], [kind, url, undefined], text);
    }
  });

  it('read a TD however it was saved', async () => {
    const td = { '@context': CONTEXT, title: 'Küche' };
    const file = path.join(temporaryFolder(), 'kitchen.json');
    fs.writeFileSync(file, JSON.stringify(td));
    for (const given of [
      { text: JSON.stringify(td) },
      { text: `// saved\r\n${JSON.stringify(td).replace(/}$/, ',}')}` },
      { text: `'@context': ${CONTEXT}\ntitle: Küche` },
      { text: JSON.stringify([td]) },
      { text: file },
      { base64: Buffer.from(JSON.stringify(td), 'latin1').toString('base64') },
    ]) {
      const { things, problem } = await post(admin, 'identify', given);
      assert.deepEqual([things?.map((copy) => JSON.parse(copy.td)), problem], [[td], undefined], JSON.stringify(given));
    }
  });

  it('say what is wrong with anything else', async () => {
    const login = device.serve('/login', (_request, response) =>
      response.writeHead(200, { 'content-type': 'text/html' }).end('<html><form><input type="password"></form></html>'),
    );
    for (const [text, reason] of [
      [login, /HTML login page/],
      [`${device.url}/nothing`, /404/],
      [`127.0.0.1:${await freePort()}`, /refused/],
      ['ftp://127.0.0.1:9', /only from an http/],
      ['opc.tcp://127.0.0.1:9', /install @thingwire\/node-red-wot-opcua under Manage palette/],
      [path.join(temporaryFolder(), 'none'), /no such folder or file/],
      ['{"a": 1}', /neither a Thing Description/],
      ['hello there', /./],
      ['', /empty/],
    ]) {
      assert.match((await identify(text)).problem?.message ?? '', reason, text);
    }
  });
});
