const assert = require('node:assert/strict');
const dns = require('node:dns');
const { PersistentConnection } = require('../../../dist/src/bindings/mqtt/persistent-connection');
const { systemNetwork } = require('../../../dist/src/net/network');
const { describeWithBrokers } = require('../../devices/brokers');
const { TcpRelay } = require('../../devices/tcp-relay');
const { selfSignedCertificate } = require('../../support/certificates');
const { Channels } = require('../../support/channels');
const { needProgram } = require('../../support/programs');
const { until } = require('../../support/wait');

const as = (username, password) => ({ security: { identity: username + password, login: { username, password } } });

describeWithBrokers('the connection to an MQTT broker', (Broker, needs) => {
  const channels = new Channels();
  let broker, relay, persistent;

  before(function () {
    needProgram(this, 'openssl');
  });
  afterEach(async () => {
    channels.close();
    persistent?.close();
    await relay?.stop();
    await broker?.stop();
    relay = persistent = undefined;
  });

  const write = (href, route, text = '1') =>
    channels.open(href, 'writeproperty', route).request({ body: Buffer.from(text) });
  const subscribe = (href, route) => channels.open(href, 'subscribeevent', route).subscribe();
  const relayed = async (options) => {
    broker = await Broker.start();
    relay = await TcpRelay.start(broker.port, options);
    return `mqtt://127.0.0.1:${relay.port}/t`;
  };

  it('runs over TLS and WebSocket, and names the TLS setting for a certificate that it does not know', async () => {
    const tls = selfSignedCertificate();
    broker = await Broker.start({ tls, websockets: true });
    const network = { ...systemNetwork, tls: { ca: tls.cert } };
    const form = { terms: { 'mqv:topic': 't' } };
    const ways = [
      [`mqtts://127.0.0.1:${broker.tlsPort}/t`, { network }],
      [`mqtt+ws://127.0.0.1:${broker.wsPort}/t`, {}],
      [`ws://127.0.0.1:${broker.wsPort}/mqtt`, { form }],
      [`wss://127.0.0.1:${broker.wssPort}`, { form, network }],
    ];
    for (const [href, route] of ways) {
      const events = await subscribe(href, route).standing();
      await write(href, route, href);
      assert.deepEqual(await events.received(1), [href]);
    }
    await assert.rejects(write(ways[0][0]), { code: 'unreachable', message: /self-signed.*TLS setting/ });
  });

  it('runs over TLS with a pre-shared key', async function () {
    needs(this, 'pre-shared keys');
    broker = await Broker.start({ psk: 'lamp:c0ffee' });
    const writeWith = (hex) =>
      write(`mqtts://127.0.0.1:${broker.pskPort}/t`, {
        security: { identity: hex, psk: { identity: 'lamp', key: Buffer.from(hex, 'hex') } },
      });
    await writeWith('c0ffee');
    await assert.rejects(writeWith('decade'), { code: 'unauthorized', message: /pre-shared key; check the key/ });
  });

  it('says so where the port is for another scheme', async () => {
    broker = await Broker.start({ tls: selfSignedCertificate() });
    await assert.rejects(write(`mqtts://127.0.0.1:${broker.port}/t`), /check that this port speaks TLS$/);
    await assert.rejects(write(`mqtt://127.0.0.1:${broker.tlsPort}/t`), /check that the port is for this scheme/);
  });

  it("resolves names by the network's look-up, and keeps to the addresses that it permits", async () => {
    broker = await Broker.start();
    const lookup = (_name, options, done) => dns.lookup('127.0.0.1', options, done);
    const href = `mqtt://broker.local:${broker.port}/t`;
    await write(href, { network: { lookup } });
    await write(href, { network: { lookup, permits: () => true } });
    for (const barred of [href, `${broker.url}/t`]) {
      await assert.rejects(write(barred, { network: { lookup, permits: () => false } }), /outside the network/);
    }
    await until(() => broker.log.match(/New client connected/g)?.length === 2);
  });

  for (const mqtt5 of ['refuse', 'hang-up']) {
    it(`remembers that a broker answers MQTT 5 with "${mqtt5}"`, async () => {
      const href = await relayed({ mqtt5 });
      const events = await subscribe(href).standing();
      assert.equal(relay.accepted, 2);
      relay.dropConnections();
      await events.failure();
      await subscribe(href).standing();
      assert.equal(relay.accepted, 3);
    });
  }

  it('says that a login was refused, connects once it is accepted, and keeps logins apart', async () => {
    broker = await Broker.start({ users: { ann: 'other' } });
    const href = `${broker.url}/t`;
    const error = await subscribe(href, as('ann', 'secret')).failure();
    assert.equal(error.code, 'unauthorized');
    assert.match(error.message, /refused the login/);
    await broker.restart({ users: { ann: 'secret' } });
    await subscribe(href, as('ann', 'secret')).standing();
    await assert.rejects(write(href), { code: 'unauthorized' });
  });

  it('fails a publish that the broker refuses', async function () {
    needs(this, 'MQTT 5 reason codes');
    broker = await Broker.start({
      users: { ann: 'a' },
      acl: 'user ann\ntopic read t\n',
      config: ['retain_available false'],
    });
    const route = (terms) => ({ ...as('ann', 'a'), form: { terms } });
    await assert.rejects(write(`${broker.url}/t`, route({ 'mqv:qos': 1 })), {
      code: 'unauthorized',
      cause: { status: 135 },
    });
    await assert.rejects(write(`${broker.url}/t`, route({ 'mqv:retain': true })), {
      code: 'rejected',
      message: /retained/,
    });
  });

  it('ends only the refused subscription of a batch', async () => {
    broker = await Broker.start();
    relay = await TcpRelay.start(broker.port, { mqtt5: 'refuse', refusedFilter: 1 });
    const [granted, refused] = ['a', 'b'].map((topic) => subscribe(`mqtt://127.0.0.1:${relay.port}/${topic}`));
    assert.match((await refused.failure()).message, /refused the subscription to b/);
    assert.deepEqual(granted.states, ['opened']);
  });

  it('fails a write while the broker is down, and does not send it later', async () => {
    broker = await Broker.start();
    const channel = channels.open(`${broker.url}/t`, 'writeproperty', { form: { terms: { 'mqv:retain': true } } });
    await broker.stop();
    await assert.rejects(channel.request({ body: Buffer.from('late') }), {
      code: 'unreachable',
      details: { unsent: true },
    });
    await broker.restart();
    const peer = await broker.client();
    await peer.subscribeAsync('t');
    await channel.request({ body: Buffer.from('now') });
    await until(() => peer.received.length > 0);
    assert.deepEqual(peer.texts('t'), ['now']);
  });

  for (const qos of [0, 1]) {
    it(`gives up the connection with an unconfirmed write at QoS ${qos}, and never repeats it`, async () => {
      const href = await relayed();
      const peer = await broker.client();
      await peer.subscribeAsync('t');
      const events = await subscribe(href).standing();
      const channel = channels.open(href, 'writeproperty', { form: { terms: { 'mqv:qos': qos } } });
      relay.mode = 'silent';
      await assert.rejects(channel.request({ body: Buffer.from('lost') }, 200), {
        code: 'timeout',
        message: /confirm/,
      });
      await events.failure();
      relay.mode = 'relay';
      await channel.request({ body: Buffer.from('next') });
      await until(() => peer.received.length > 0);
      assert.deepEqual(peer.texts('t'), ['next']);
    });
  }

  it('notices a frozen broker', async () => {
    broker = await Broker.start();
    const events = await subscribe(`${broker.url}/t`, { heartbeat: 100, timeout: 300 }).standing();
    broker.freeze();
    assert.match((await events.failure()).message, /does not answer/);
  });

  it('makes one attempt for thousands of subscriptions that retry', async () => {
    const href = await relayed({ mqtt5: 'refuse' });
    const first = await subscribe(href).standing();
    relay.mode = 'hang-up';
    relay.dropConnections();
    await first.failure();
    const before = relay.accepted;
    const all = Array.from({ length: 2000 }, (_, index) => subscribe(`${href}/${index}`));
    await until(() => all.every(({ error }) => error?.code === 'unreachable'));
    assert.equal(relay.accepted - before, 1);
  });

  describe('when it is persistent', () => {
    const connect = (url, will) => {
      const events = [];
      const listener = { connected: () => events.push('connected'), failed: ({ code }) => events.push(code) };
      persistent = new PersistentConnection(
        { url, security: { identity: '' }, network: systemNetwork, will },
        listener,
      );
      return events;
    };

    it('subscribes again after an outage, and refuses to publish during it', async () => {
      broker = await Broker.start();
      const events = connect(broker.url);
      const texts = [];
      let granted = 0;
      persistent.subscribe('t', ({ payload }) => texts.push(String(payload)), { opened: () => granted++ });
      await until(() => granted === 1);
      await broker.stop();
      await until(() => !persistent.isConnected);
      await assert.rejects(persistent.publish('t', 'late'), { code: 'unreachable' });
      await broker.restart();
      await until(() => granted === 2);
      await persistent.publish('t', 'back');
      await until(() => texts.length > 0);
      assert.deepEqual(texts, ['back']);
      assert.deepEqual([events[0], events[1], events.at(-1)], ['connected', 'unreachable', 'connected']);
    });

    it('has its will published when it is cut off, but not when it closes', async () => {
      const href = await relayed();
      const peer = await broker.client();
      await peer.subscribeAsync('state');
      const events = connect(href, { topic: 'state', payload: 'lost' });
      await until(() => persistent.isConnected);
      relay.dropConnections();
      await until(() => events.length === 3);
      persistent.publish('state', 'goodbye').catch(() => {});
      persistent.close();
      await until(() => /Client thingwire\w+ disconnected/.test(broker.log));
      await peer.publishAsync('state', 'end');
      await until(() => peer.texts('state').includes('end'));
      assert.deepEqual(peer.texts('state'), ['lost', 'goodbye', 'end']);
    });
  });
});
