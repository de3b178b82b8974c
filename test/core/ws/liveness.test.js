const assert = require('node:assert/strict');
const { once } = require('node:events');
const { Server: WebSocketServer } = require('ws');
const { checkLiveness } = require('../../../dist/src/net/liveness');
const { systemNetwork } = require('../../../dist/src/net/network');
const { TcpRelay } = require('../../devices/tcp-relay');
const { Channels } = require('../../support/channels');
const { sleep, until } = require('../../support/wait');

describe('The liveness of a WebSocket', () => {
  const channels = new Channels();
  let server, relay, pings;

  beforeEach(async () => {
    pings = [];
    server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
    server.on('connection', (socket, { url }) => socket.on('ping', () => pings.push(url)));
    await once(server, 'listening');
    relay = await TcpRelay.start(server.address().port);
  });
  afterEach(async () => {
    channels.close();
    await relay.stop();
    server.close();
  });

  const open = (path, route) => channels.open(`ws://127.0.0.1:${relay.port}${path}`, 'observeallproperties', route);
  const subscribe = (path, route) => open(path, route).subscribe().standing();

  it('is checked on the oldest socket to an address, and all end when that is silent', async () => {
    const route = { heartbeat: 100, timeout: 600 };
    const streams = [await subscribe('/a', route), await subscribe('/b', route), await subscribe('/c', route)];
    await until(() => pings.length >= 3);
    assert.deepEqual([...new Set(pings)], ['/a']);
    relay.mode = 'silent';
    for (const stream of streams) assert.match((await stream.failure()).message, /does not answer/);
  });

  it('is not checked while messages come', async () => {
    const stream = await subscribe('/a', { heartbeat: 1000 });
    for (const end = Date.now() + 1300; Date.now() < end; await sleep(20)) [...server.clients][0].send('1');
    assert.deepEqual([pings, stream.states], [[], ['opened']]);
  });

  it('follows the shortest heartbeat among the present users of a shared socket, where 0 is never', async () => {
    const form = { subprotocol: 'webthing' };
    await subscribe('/', { form, heartbeat: 0 });
    await sleep(200);
    assert.deepEqual(pings, []);

    const channel = open('/', { form, heartbeat: 50 });
    const stream = await channel.subscribe().standing();
    await until(() => pings.length >= 3);
    stream.close();
    channel.close();
    const count = pings.length;
    await sleep(300);
    assert.ok(pings.length <= count + 1, 'only a ping that was under way may follow');
    assert.equal(relay.accepted, 1);
  });

  it('is checked at an announcement whatever the heartbeat, and traced', async () => {
    const lines = [];
    const trace = { enabled: true, log: (kind, text) => lines.push(`${kind}: ${text.replace(/:\d+/, '')}`) };
    const stream = await subscribe('/a?key=SECRET', { heartbeat: 0, network: { ...systemNetwork, trace } });
    checkLiveness({ host: '127.0.0.1', port: relay.port });
    await until(() => pings.length === 1);
    relay.dropConnections();
    await stream.failure();
    assert.deepEqual(lines.slice(0, 2), ['state: WebSocket to 127.0.0.1 opened', 'probe: ping to 127.0.0.1']);
    assert.match(lines[2], /^state: WebSocket lost/);
  });
});
