const assert = require('node:assert/strict');
const { HttpDevice, startRawDevice } = require('../devices/http-device');
const { startNodeWotLamp } = require('../devices/node-wot-http');
const { selfSignedCertificate } = require('../support/certificates');
const { node, thingNode, useFlow } = require('../support/flow');
const { needProgram } = require('../support/programs');
const { useServers } = require('../support/servers');
const { sleep, until } = require('../support/wait');

describe('Nodes over HTTP', () => {
  const flow = useFlow();
  const keep = useServers();
  const serve = (handle, options) => keep(HttpDevice.start(handle, options));
  const level = ({ url }, form = {}, members = {}) => ({
    properties: { level: { type: 'number', observable: true, forms: [{ href: `${url}/level`, ...form }] } },
    ...members,
  });

  describe('against node-wot', () => {
    const byUrl = (lamp, fields) => ({ id: 'thing', type: 'wot-thing', url: lamp.url, ...fields });

    it('reads, writes and invokes', async () => {
      const lamp = await keep(startNodeWotLamp());
      const invokes = ['double', 'toggle', 'fail'].map((id) => node('invoke', id, { id }));
      const all = node('read', '', { id: 'all', affordanceType: 'all' });
      await flow.deploy([byUrl(lamp), node('read', 'brightness'), node('write', 'brightness'), all, ...invokes]);
      assert.equal((await flow.ask('read')).payload, 40);
      await flow.ask('write', { payload: 70 });
      assert.deepEqual((await flow.ask('all')).payload, { brightness: 70, name: 'Küche' });
      assert.equal((await flow.ask('double', { payload: 21 })).payload, 42);
      assert.deepEqual([(await flow.ask('toggle')).error, lamp.state.toggles], [undefined, 1]);
      const { error } = await flow.ask('fail');
      assert.deepEqual([error.code, error.cause.status], ['rejected', 500]);
      assert.match(error.message, /the bulb is out/);
    });

    it('observes and subscribes, and goes on after the Thing has restarted', async () => {
      let lamp = await startNodeWotLamp();
      keep({ stop: () => lamp.stop() });
      const watchers = [
        node('observe', 'brightness'),
        node('subscribe', 'overheated'),
        node('subscribe', 'pressed', { id: 'pressed' }),
      ];
      await flow.deploy([byUrl(lamp), node('write', 'brightness'), ...watchers]);
      const allShow = (text) => Promise.all(watchers.map(({ id }) => flow.untilStatus(id, text)));
      await allShow('connected');
      await flow.untilSent('observe', 1);
      await flow.ask('write', { payload: 70 });
      lamp.thing.emitEvent('overheated', 90);
      lamp.thing.emitEvent('pressed');
      await Promise.all([flow.untilSent('observe', 2), flow.untilSent('subscribe', 1), flow.untilSent('pressed', 1)]);
      assert.deepEqual(flow.errors(), []);

      await lamp.stop();
      await until(() => watchers.every(({ id }) => flow.errors(id).length > 0));
      lamp = await startNodeWotLamp({ port: Number(new URL(lamp.url).port) });
      await allShow('connected');
      lamp.thing.emitEvent('overheated', 91);
      assert.deepEqual(await flow.untilSent('subscribe', 2), [90, 91]);
      assert.deepEqual(await flow.untilSent('observe', 3), [40, 70, 40]);
    });

    it('logs in by basic', async () => {
      const basic = { username: 'resident', password: 'secret' };
      const lamp = await keep(startNodeWotLamp({ basic }));
      await flow.deploy([byUrl(lamp, { credentials: basic }), node('read', 'brightness')]);
      assert.equal((await flow.ask('read')).payload, 40);
      await flow.deploy([byUrl(lamp, { credentials: { ...basic, password: 'wrong' } }), node('read', 'brightness')]);
      assert.equal((await flow.ask('read')).error.code, 'unauthorized');
    });
  });

  const malformed = {
    'bare line feeds': 'HTTP/1.1 200 OK\nContent-Length: 2\n\n21',
    'spaces after a chunk size': 'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2  \r\n21\r\n0\r\n\r\n',
    'a space before a colon': 'HTTP/1.1 200 OK\r\nContent-Length : 2\r\n\r\n21',
  };
  for (const [fault, reply] of Object.entries(malformed)) {
    it(`names the lenient option for a reply with ${fault}, and reads it with that on`, async () => {
      const device = await keep(startRawDevice(() => reply));
      await flow.deploy([thingNode(level(device)), node('read', 'level')]);
      assert.match((await flow.ask('read')).error.message, /lenient/);
      await flow.deploy([thingNode(level(device), { lenient: true }), node('read', 'level')]);
      assert.equal((await flow.ask('read')).payload, 21);
    });
  }

  it('writes to firmware that knows only Host and Content-Length so capitalised', async () => {
    const understood = /\r\nHost: .*\r\nContent-Length: 2\r\n.*21$/s;
    const device = await keep(
      startRawDevice((text) =>
        text.endsWith('21') ? `HTTP/1.1 ${understood.test(text) ? 204 : 400} -\r\n\r\n` : undefined,
      ),
    );
    await flow.deploy([thingNode(level(device), { lenient: true }), node('write', 'level')]);
    assert.equal((await flow.ask('write', { payload: 21 })).error, undefined);
  });

  it('polls again, with no error, after a long poll that outlasts the timeout or is ended', async () => {
    const device = await serve(() => {});
    const form = { op: 'observeproperty', subprotocol: 'longpoll' };
    await flow.deploy([
      thingNode(level(device, form), { timeout: 1000 }),
      node('observe', 'level', { initial: false }),
    ]);
    await flow.untilStatus('observe', 'connected');
    await sleep(1200);
    const endings = [(response) => response.end(), (response) => response.destroy(), (response) => response.json(5)];
    for (const [index, end] of endings.entries()) end((await until(() => device.requests[index])).response);
    assert.deepEqual([await flow.untilSent('observe', 1), flow.errors()], [[5], []]);
  });

  it('comes back to a stream with the credentials and the last id', async () => {
    const device = await serve((_request, response) =>
      response
        .writeHead(200, { 'content-type': 'text/event-stream' })
        .write(`id: ${device.requests.length}\ndata: 5\n\n`),
    );
    const members = {
      events: { alarm: { forms: [{ href: device.url, subprotocol: 'sse' }] } },
      securityDefinitions: { b: { scheme: 'bearer' } },
      security: 'b',
    };
    await flow.deploy([thingNode(members, { credentials: { token: 'secret' } }), node('subscribe', 'alarm')]);
    await flow.untilSent('subscribe', 1);
    device.requests[0].socket.resetAndDestroy();
    await flow.untilSent('subscribe', 2);
    const { headers } = device.requests[1];
    assert.deepEqual([headers.authorization, headers['last-event-id']], ['Bearer secret', '1']);
  });

  for (const status of [429, 503]) {
    it(`gets 20 writes through in order when the device answers ${status} with Retry-After`, async () => {
      const written = [];
      const device = await serve(({ body }, response) => {
        if ([1, 8].includes(device.requests.length))
          return response.json({}, status, { 'retry-after': device.requests.length === 1 ? '1' : '0' });
        written.push(Number(body));
        return response.writeHead(204).end();
      });
      await flow.deploy([thingNode(level(device)), node('write', 'level')]);
      const values = Array.from({ length: 20 }, (_, index) => index);
      for (const payload of values) flow.inject('write', { payload });
      assert.deepEqual([await flow.untilSent('write', 20), written, flow.errors()], [values, values, []]);
      assert.deepEqual(
        flow.statuses('write').filter(({ fill }) => fill === 'red'),
        [],
      );
    });
  }

  it('names the TLS setting for a self-signed certificate, and works with the CA set', async function () {
    needProgram(this, 'openssl');
    const tls = selfSignedCertificate();
    const device = await serve((_request, response) => response.json(21), { tls });
    await flow.deploy([thingNode(level(device)), node('read', 'level')]);
    assert.match((await flow.ask('read')).error.message, /self-signed.*TLS setting/);
    const setting = {
      id: 'tls',
      type: 'tls-config',
      cert: '',
      key: '',
      ca: '',
      verifyservercert: true,
      credentials: { cadata: tls.cert },
    };
    await flow.deploy([setting, thingNode(level(device), { tls: 'tls' }), node('read', 'level')]);
    assert.equal((await flow.ask('read')).payload, 21);
  });

  it('satisfies a gateway that wants both Accept and Content-Type', async () => {
    const contentType = 'application/vnd.example+json';
    const device = await serve(({ headers }, response) =>
      response.json(21, headers.accept === contentType && headers['content-type'] === contentType ? 200 : 400),
    );
    await flow.deploy([thingNode(level(device, { contentType })), node('read', 'level'), node('write', 'level')]);
    assert.deepEqual(
      [(await flow.ask('read')).payload, (await flow.ask('write', { payload: 1 })).error],
      [21, undefined],
    );
  });

  it('decodes the charset that a reply declares', async () => {
    const device = await serve((_request, response) =>
      response.setHeader('content-type', 'text/plain; charset=iso-8859-1').end('Küche', 'latin1'),
    );
    await flow.deploy([
      thingNode({ properties: { room: { type: 'string', forms: [{ href: device.url, contentType: 'text/plain' }] } } }),
      node('read', 'room'),
    ]);
    assert.equal((await flow.ask('read')).payload, 'Küche');
  });
});
