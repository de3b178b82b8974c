const assert = require('node:assert/strict');
const { configureLimits } = require('../../../dist/src/limits');
const { Keyring } = require('../../../dist/src/security/keyring');
const { systemNetwork } = require('../../../dist/src/net/network');
const { plainForm } = require('../../../dist/src/td/plain-form');
const { WebThingDevice } = require('../../devices/web-thing-protocol');
const { selfSignedCertificate } = require('../../support/certificates');
const { Channels } = require('../../support/channels');
const { needProgram } = require('../../support/programs');
const { until } = require('../../support/wait');

describe('the Web Thing Protocol', () => {
  const channels = new Channels();
  let device;

  beforeEach(async () => {
    device = await WebThingDevice.start();
  });
  afterEach(async () => {
    channels.close();
    configureLimits();
    await device.stop();
  });

  const restart = async (options) => {
    await device.stop();
    device = await WebThingDevice.start(options);
  };
  const open = (op, name, route) =>
    channels.open(device.url, op, {
      form: { subprotocol: 'webthingprotocol' },
      thing: { declaredId: 'urn:example:wtp-lamp' },
      affordance: name === undefined ? undefined : { name },
      ...route,
    });
  const ask = async (op, name, request) => (await open(op, name).request(request)).value;
  const follow = (op, name, request, route) => open(op, name, route).subscribe(request).standing();
  const operations = () => device.requests.map(({ operation }) => operation);
  /** Resolves when all that either side has sent so far has arrived. */
  const settled = () => ask('readproperty', 'on');

  it('reads and writes one, several and all properties, on one socket', async () => {
    await ask('writeproperty', 'level', { value: 7 });
    assert.equal(await ask('readproperty', 'level'), 7);
    await ask('writemultipleproperties', undefined, { value: { on: true } });
    assert.deepEqual(await ask('readmultipleproperties', undefined, { value: ['on'] }), { on: true });
    await ask('writeallproperties', undefined, { value: { on: false, level: 9 } });
    assert.deepEqual(await ask('readallproperties'), { on: false, level: 9 });
    assert.deepEqual(
      device.handshakes.map(({ headers }) => headers['sec-websocket-protocol']),
      ['webthingprotocol'],
    );
    const { messageID, correlationID, ...rest } = device.requests[0];
    for (const id of [messageID, correlationID]) assert.match(id, /^[\da-f]{8}-[\da-f]{4}-4/);
    const expected = { thingID: 'urn:example:wtp-lamp', messageType: 'request', operation: 'writeproperty' };
    assert.deepEqual(rest, { ...expected, name: 'level', value: 7 });
  });

  it('says in plain words that a port has no TLS', async () => {
    const secure = channels.open(device.url.replace('ws:', 'wss:'), 'subscribeevent').subscribe();
    assert.match(
      (await secure.failure()).message,
      /^\S+ broke off the TLS handshake \([a-z ]+\); check that this port/,
    );
  });

  it('invokes, queries and cancels', async () => {
    assert.deepEqual(await open('invokeaction', 'toggle').request(), { value: true });
    const { accepted, value } = await open('invokeaction', 'fade').request({ value: { level: 3 } });
    const [actionId] = device.invocations.keys();
    assert.deepEqual([accepted, value.status, value.id], [true, 'pending', actionId]);
    const status = await ask('queryaction', 'fade', { actionId });
    assert.deepEqual(status, { id: actionId, status: 'running', timeRequested: value.timeRequested });
    assert.deepEqual(await ask('queryallactions'), { fade: [status] });
    await ask('cancelaction', 'fade', { actionId });
    await assert.rejects(ask('queryaction', 'fade', { actionId }), {
      code: 'rejected',
      message: /404: No such invocation/,
    });
    await assert.rejects(ask('cancelaction', 'fade'), { code: 'invalid-input' });
  });

  it("accepts the spellings of the draft's examples, and passes over what is no message", async () => {
    const events = await follow('subscribeevent', 'overheated');
    const [socket] = device.sockets.clients;
    const { correlationID } = device.requests[0];
    const notification = { thingID: 'https://lamp.example.com', name: 'overheated', correlationID };
    for (const junk of ['not json', 'null', '[]']) socket.send(junk);
    socket.send(
      JSON.stringify({ ...notification, messageType: 'notification', operation: 'subscribeproperty', data: 1 }),
    );
    socket.send(JSON.stringify({ ...notification, messageType: 'event', operation: 'subscribeevent', data: 2 }));
    socket.send(
      JSON.stringify({ ...notification, messageType: 'notification', operation: 'subscribeallevents', value: 3 }),
    );
    assert.deepEqual(await events.received(3), [1, 2, 3]);
    device.invocations.set('a', { actionID: 'a', status: 'completed', output: 1 });
    assert.deepEqual(await ask('queryaction', 'fade', { actionId: 'a' }), { id: 'a', status: 'completed', output: 1 });
  });

  it('tells what was written from an operation that failed in part, and not what was read', async () => {
    device.silent = true;
    const writtenBy = async (op, value) => {
      const failure = ask(op, undefined, { value }).catch((error) => error);
      const request = await until(() => device.requests.pop());
      const response = { ...request, messageType: 'response', error: { status: 500 }, values: { on: true } };
      for (const socket of device.sockets.clients) socket.send(JSON.stringify(response));
      return (await failure).cause.written;
    };
    assert.deepEqual(await writtenBy('writemultipleproperties', { on: true, level: 1 }), ['on']);
    assert.equal(await writtenBy('readallproperties'), undefined);
  });

  it('shares a subscription, and keeps Things on one socket apart', async () => {
    const [first, second] = [await follow('observeproperty', 'level'), await follow('observeproperty', 'level')];
    const other = await follow('observeproperty', 'level', {}, { thing: { declaredId: 'urn:example:other' } });
    device.set('level', 1);
    device.set('level', 2, 'urn:example:other');
    await settled();
    first.close();
    device.set('level', 3);
    await settled();
    second.close();
    await settled();
    assert.deepEqual([first.values, second.values, other.values], [[1], [1, 3], [2]]);
    assert.deepEqual(
      operations().filter((op) => op !== 'readproperty'),
      ['observeproperty', 'observeproperty', 'unobserveproperty'],
    );
    assert.equal(device.handshakes.length, 1);
  });

  for (const leaver of ['one', 'all']) {
    it(`keeps the other subscription when that to ${leaver} of the events ends`, async () => {
      const streams = { one: await follow('subscribeevent', 'pressed'), all: await follow('subscribeallevents') };
      const stayer = streams[leaver === 'one' ? 'all' : 'one'];
      device.emit('pressed', 1);
      await settled();
      streams[leaver].close();
      await settled();
      device.emit('pressed', 2);
      await settled();
      assert.deepEqual([streams[leaver].values, stayer.values], [[1], [1, 2]]);
      stayer.close();
      await until(() => operations().includes('unsubscribeallevents'));
    });
  }

  it('resumes after the last notification, with no duplicate for overlapping subscriptions', async () => {
    const before = await follow('subscribeevent', 'pressed');
    device.emit('pressed', 1);
    await before.received(1);
    device.dropConnections();
    assert.equal((await before.failure()).code, 'unreachable');
    device.emit('pressed', 2);
    const lastId = before.notifications[0].id;
    const [one, all] = [
      await follow('subscribeevent', 'pressed', { lastId }),
      await follow('subscribeallevents', undefined, { lastId }),
    ];
    await settled();
    assert.deepEqual([one.values, all.values], [[2], [2]]);
  });

  it('ends a subscription that is refused or never answered', async () => {
    await assert.rejects(follow('observeproperty', 'colour'), { code: 'rejected', message: /404/ });
    device.silent = true;
    await assert.rejects(follow('observeproperty', 'on', {}, { timeout: 100 }), { code: 'timeout' });
  });

  it('fails a request whose socket closes, and does not send it again', async () => {
    device.silent = true;
    const invoking = ask('invokeaction', 'toggle');
    await until(() => device.requests.length === 1);
    device.dropConnections();
    await assert.rejects(invoking, (error) => error.code === 'unreachable' && !error.details.unsent);
    device.silent = false;
    await settled();
    assert.deepEqual(operations(), ['invokeaction', 'readproperty']);
  });

  it('notices a peer that answers no ping', async () => {
    await restart({ autoPong: false });
    const events = await follow('subscribeevent', 'pressed', {}, { heartbeat: 100, timeout: 300 });
    assert.match((await events.failure()).message, /does not answer/);
  });

  it('drops an oversize notification, and gives up the socket for a message over the reply limit', async () => {
    configureLimits({ streamMessageSize: 1000, replySize: 5000 });
    const events = await follow('subscribeevent', 'pressed');
    for (const size of [2000, 1, 6000]) device.emit('pressed', 'x'.repeat(size));
    assert.match((await events.failure()).message, /wot.limits.replySize/);
    assert.match(events.drops[0].message, /wot.limits.streamMessageSize/);
    assert.deepEqual(events.values, ['x']);
  });

  it('refuses a value that is nested too deeply, either way', async () => {
    const deep = JSON.parse('['.repeat(100) + ']'.repeat(100));
    await assert.rejects(ask('writeproperty', 'level', { value: deep }), { code: 'invalid-input' });
    device.properties.level = deep;
    await assert.rejects(ask('readproperty', 'level'), { code: 'invalid-output', message: /wot.limits.nesting/ });
  });

  it('answers a challenge, and never shares a socket between credentials', async () => {
    const accepts = ({ headers }) => headers.authorization === `Basic ${btoa('ann:right')}`;
    await restart({ accepts, challenge: 'Basic realm="lamp"' });
    const readWith = (password) => {
      const keyring = new Keyring({ credentials: { username: 'ann', password }, network: systemNetwork });
      return open('readproperty', 'level', {
        security: keyring.securityFor(plainForm(device.url, 'readproperty')),
      }).request();
    };
    assert.equal((await readWith('right')).value, 50);
    await assert.rejects(readWith('wrong'), { code: 'unauthorized', cause: { status: 401 } });
  });

  it('runs over TLS', async function () {
    needProgram(this, 'openssl');
    const tls = selfSignedCertificate();
    await restart({ tls });
    await assert.rejects(ask('readproperty', 'level'), /self-signed/);
    const trusting = open('readproperty', 'level', { network: { ...systemNetwork, tls: { ca: tls.cert } } });
    assert.equal((await trusting.request()).value, 50);
  });

  it('closes the socket with its last channel', async () => {
    await follow('observeallproperties');
    channels.close();
    await until(() => device.sockets.clients.size === 0);
  });
});
