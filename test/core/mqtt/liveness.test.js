const assert = require('node:assert/strict');
const { PersistentConnection } = require('../../../dist/src/bindings/mqtt/persistent-connection');
const { DEFAULT_HEARTBEAT, livenessDefaults } = require('../../../dist/src/net/liveness');
const { systemNetwork } = require('../../../dist/src/net/network');
const { Aedes } = require('../../devices/brokers');
const { TcpRelay } = require('../../devices/tcp-relay');
const { Channels } = require('../../support/channels');
const { sleep, until } = require('../../support/wait');

const PINGREQ = Buffer.from([0xc0, 0]);

describe('The liveness of an MQTT connection', () => {
  const channels = new Channels();
  let broker, relay, pings, persistent;

  before(async () => (broker = await Aedes.start()));
  after(() => broker.stop());
  beforeEach(async () => {
    pings = 0;
    relay = await TcpRelay.start(broker.port);
    relay.server.on('connection', (socket) => socket.on('data', (bytes) => (pings += bytes.includes(PINGREQ))));
  });
  afterEach(async () => {
    livenessDefaults.heartbeat = DEFAULT_HEARTBEAT;
    channels.close();
    persistent?.close();
    await relay.stop();
  });

  const open = (topic, route) => channels.open(`mqtt://127.0.0.1:${relay.port}/${topic}`, 'subscribeevent', route);

  it('follows the shortest heartbeat among its present users, where 0 is never', async () => {
    const never = await open('a', { heartbeat: 0 }).subscribe().standing();
    await open('b').subscribe().standing();
    await sleep(200);
    assert.equal(pings, 0);

    const channel = open('c', { heartbeat: 50 });
    const events = await channel.subscribe().standing();
    await until(() => pings >= 3);
    events.close();
    channel.close();
    const count = pings;
    await sleep(300);
    assert.ok(pings <= count + 1, 'only a ping that was under way may follow');

    await open('d', { heartbeat: 50, timeout: 300 }).subscribe().standing();
    relay.mode = 'silent';
    assert.match((await never.failure()).message, /does not answer/);
  });

  it('follows the default heartbeat for a source or hosted Thing', async () => {
    livenessDefaults.heartbeat = 50;
    const options = { url: `mqtt://127.0.0.1:${relay.port}`, security: { identity: '' }, network: systemNetwork };
    persistent = new PersistentConnection(options, { connected() {}, failed() {} });
    await until(() => pings >= 3, 'three pings', 5000);
  });

  it('takes two pings a minute with defaults, whether it is idle or only receives @slow', async function () {
    this.timeout(90000);
    const peer = await broker.client();
    const other = await TcpRelay.start(broker.port);
    let otherPings = 0;
    other.server.on('connection', (socket) => socket.on('data', (bytes) => (otherPings += bytes.includes(PINGREQ))));
    const idle = await open('idle').subscribe().standing();
    const busy = await channels.open(`mqtt://127.0.0.1:${other.port}/busy`, 'subscribeevent').subscribe().standing();
    for (const end = Date.now() + 65000; Date.now() < end; await sleep(500)) await peer.publishAsync('busy', '1');
    const seen = [pings, otherPings, [...idle.states], [...busy.states]];
    await other.stop();
    assert.deepEqual(seen, [2, 2, ['opened'], ['opened']]);
  });
});
