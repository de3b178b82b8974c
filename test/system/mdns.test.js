// Announced Things, as the flows of a real Node-RED meet them.
const assert = require('node:assert/strict');
const dgram = require('node:dgram');
const { once } = require('node:events');
const { lampDescription: lamp } = require('../devices/directory');
const { serveDocuments } = require('../devices/documents');
const { serviceRecords, startMdnsDevice } = require('../devices/mdns-device');
const { NodeRed } = require('../support/node-red');
const { freePort } = require('../support/ports');
const { useServers } = require('../support/servers');
const { until } = require('../support/wait');

const bearer = { securityDefinitions: { key: { scheme: 'bearer' } }, security: 'key' };
const watch = { id: 'watch', type: 'wot-discover' };
const read = { id: 'read', type: 'wot-read', thing: 'thing', affordance: 'on' };

describe('mDNS in Node-RED', function () {
  this.timeout(120_000);
  const keep = useServers();
  let red, device, holder, mdns;
  const saw = (change, id) => until(() => red.sent('watch').some((msg) => msg.change === change && msg.thing === id));
  const reads = (value) => until(async () => (await red.ask('read')).payload === value, `a read of ${value}`);

  /** A lamp that gives its own address as its value. */
  async function startLamp(id, host, members, port) {
    const server = await keep(serveDocuments({ '/on': host }, { host, port }));
    const properties = { on: { type: 'string', forms: [{ href: 'on' }] } };
    server.td = server.routes['/td'] = lamp(id, { base: `${server.url}/`, properties, ...members });
    server.records = serviceRecords({ name: id, host: `${id}.local`, address: host, port: server.port });
    return server;
  }

  const deploy = ({ td }, fields) =>
    red.deploy([watch, read, { id: 'thing', type: 'wot-thing', td: JSON.stringify(td), ...fields }]);

  before(async () => {
    mdns = { interface: '127.0.0.1', port: await freePort() };
    holder = dgram.createSocket('udp4').bind(mdns.port).unref();
    await once(holder, 'listening');
    const sources = [{ kind: 'directry', url: 'hub.local' }, null];
    red = await NodeRed.start({ settings: { wot: { mdns, sources } }, flow: [watch] });
    await until(() => red.log.includes('mDNS discovery is not working'));
    holder.close();
    device = await startMdnsDevice(mdns);
    await until(() => device.queries.length > 0, 'Node-RED to try the port again', 30_000);
  });
  after(() => Promise.all([red?.stop(), device?.stop()]));

  it('warned once while its port was taken', () => {
    assert.equal(red.log.match(/mDNS discovery is not working/g).length, 1);
  });

  it('warned of each source in settings.js that cannot work', async () => {
    await until(() => red.log.includes('Source 1 in settings.js: "directry" is no kind of source'));
    await until(() => red.log.includes('Source 2 in settings.js: the source has no kind'));
  });

  it('follows a Thing without an id to a new address, where its URL has a .local name', async () => {
    const first = await startLamp('nameless', '127.0.0.2', { id: undefined });
    device.records = first.records.slice(3);
    await deploy(first, { url: `http://nameless.local:${first.port}/td` });
    await reads('127.0.0.2');
    await first.stop();
    const second = await startLamp('nameless', '127.0.0.3', { id: undefined }, first.port);
    device.records = second.records.slice(3);
    await reads('127.0.0.3');
  });

  it('does not take another Thing without an id for the same, because it has its instance name', async () => {
    const [own, twin] = [
      await startLamp('twin', '127.0.0.2', { id: undefined }),
      await startLamp('twin', '127.0.0.3', { id: undefined }),
    ];
    await deploy(own);
    const found = ({ td }) => until(() => red.sent('watch').find((msg) => msg.td.base === td.base));
    await device.send(own.records);
    const { thing } = await found(own);
    await device.send(twin.records);
    assert.notEqual((await found(twin)).thing, thing);
    assert.equal((await red.ask('read')).payload, '127.0.0.2');
  });

  it('reaches an href on a .local name that the system cannot resolve', async () => {
    const server = await startLamp('named', '127.0.0.2');
    device.records = server.records.slice(3);
    await deploy({ td: { ...server.td, base: `http://named.local:${server.port}/` } });
    assert.equal((await red.ask('read')).payload, '127.0.0.2');
  });

  it('drops a Thing that says goodbye, while deployed nodes recover without mDNS', async () => {
    const server = await startLamp('leaving', '127.0.0.2');
    await deploy(server);
    await device.send(server.records);
    await saw('added', 'leaving');
    await server.stop();
    await device.goodbye(server.records);
    await saw('removed', 'leaving');
    assert.equal((await red.ask('read')).error.code, 'unreachable');
    await startLamp('leaving', '127.0.0.2', {}, server.port);
    await reads('127.0.0.2');
  });

  it('drops a Thing whose records expire', async () => {
    const server = await startLamp('expiring', '127.0.0.2');
    await device.send(server.records.map((record) => ({ ...record, ttl: 3 })));
    await saw('added', 'expiring');
    await saw('removed', 'expiring');
  });

  async function move(id, members, fields) {
    const before = await startLamp(id, '127.0.0.2', members);
    await deploy(before, fields);
    await device.send(before.records);
    await saw('added', id);
    await reads('127.0.0.2');
    const after = await startLamp(id, '127.0.0.3', members);
    await device.send(after.records);
    await saw('updated', id);
    return after;
  }

  it('follows a Thing without credentials to a new address', async () => {
    await move('open');
    await reads('127.0.0.3');
  });

  it('keeps the credentials of a Thing from a new address, and says that it moved', async () => {
    const { requests } = await move('guarded', bearer, { credentials: { token: 'secret' } });
    await red.untilStatus('read', /moved/);
    assert.equal((await red.ask('read')).payload, '127.0.0.2');
    assert.ok(requests.every(({ url, headers }) => url === '/td' && !headers.authorization));
  });

  it("lets no announcement put a source's credentials to another use", async () => {
    const gateway = await startLamp('lent', '127.0.0.2', bearer);
    const stranger = await startLamp('lent', '127.0.0.3', { ...bearer, base: `${gateway.url}/door/` });
    await red.deploy([
      watch,
      read,
      { id: 'source', type: 'wot-source', kind: 'url', url: `${gateway.url}/down`, credentials: { token: 'secret' } },
      { id: 'thing', type: 'wot-thing', td: JSON.stringify(gateway.td), source: 'source' },
    ]);
    await device.send(stranger.records);
    await saw('added', 'lent');
    assert.equal((await red.ask('read')).payload, '127.0.0.2');
    assert.equal(gateway.requests.find(({ url }) => url === '/on').headers.authorization, 'Bearer secret');
  });

  it('follows with the credentials under trustMoves', async () => {
    const { requests } = await move('trusting', bearer, { credentials: { token: 'secret' }, trustMoves: true });
    await reads('127.0.0.3');
    assert.equal(requests.find(({ url }) => url === '/on').headers.authorization, 'Bearer secret');
  });
});
