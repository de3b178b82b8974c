// Finding an ESPHome device, getting in, and keeping one connection to it.
const assert = require('node:assert/strict');
const { once } = require('node:events');
const net = require('node:net');
const { defaultFirmware } = require('../../dist/demo/home/esphome/firmware');
const { deviceKind } = require('../../dist/src/discovery/device-kinds');
const { sleep, until } = require('../support/wait');
const { byMessage, node, useEsphome } = require('./esphome/deploy');
const { firmwareOf, of, PSK, THING } = require('./esphome/house');

const [HELLO, DISCONNECT, DISCONNECTED, PING, PONG, SUBSCRIBE, TIME_REQUEST, TIME] = [1, 5, 6, 7, 8, 20, 36, 37];
const OLD = { apiMinor: 10 };
const OTHER_KEY = Buffer.alloc(32, 1).toString('base64');
const plugOf = (info, relay) => firmwareOf([of('switch', { name: 'Relay', ...relay }, { state: false })], info);
const plug = plugOf();

describe('an ESPHome device', () => {
  const t = useEsphome();
  const { flow } = t;
  const kind = deviceKind('esphome');
  const recognise = (port) => kind.recognise(`127.0.0.1:${port}`, { lookup: require('node:dns').lookup });
  const isLeft = (device) => until(() => device.connections() === 0, 'its connections to close');

  /** Deploys nodes that have only a TD and their own credentials, under an id that was never discovered. */
  async function drop(td, device, psk, nodes) {
    const thing = {
      id: 'thing',
      type: 'wot-thing',
      td: JSON.stringify({ ...td, id: 'urn:test:dropped', base: `${device.source.url}/` }),
    };
    await flow.deploy([
      { ...thing, credentials: { psk } },
      node('read', 'read', 'on'),
      node('write', 'write', 'on'),
      ...(nodes ?? []),
    ]);
  }

  describe('is recognised', () => {
    it('on its own port, whatever the scheme', () => {
      assert.deepEqual(
        ['lamp.local', 'http://lamp.local/', 'tcp://10.0.0.2:7000'].map((typed) => kind.complete(typed)),
        ['esphome://lamp.local:6053', 'esphome://lamp.local:6053', 'esphome://10.0.0.2:7000'],
      );
    });

    const device = 'esphome:020000e50002';
    for (const [how, options, expected] of [
      ['without a key', { firmware: plug }, ['House', device, false]],
      ['with a key', { firmware: plug, psk: PSK }, ['house', device, true]],
      ['with a key on older firmware', { firmware: plugOf(OLD), psk: PSK }, ['house', undefined, true]],
      ['with a password', { firmware: plugOf({ ...OLD, usesPassword: true }) }, ['House', device, true]],
    ])
      it(how, async () => {
        const simulated = await t.start(options);
        const found = await recognise(simulated.port);
        assert.deepEqual([found.title, found.device, found.isLocked], expected);
        await isLeft(simulated);
        assert.deepEqual(
          simulated.received.map(([type]) => type),
          options.psk ? [] : [HELLO, 9, DISCONNECT],
        );
      });

    it('in nothing else, which gets only the hello', async () => {
      const got = [];
      const server = net.createServer((socket) => {
        socket.on('error', () => undefined).on('data', (chunk) => got.push(chunk));
        socket.write('220 ready\r\n');
        socket.on('close', () => server.close());
      });
      await once(server.listen(0, '127.0.0.1'), 'listening');
      const [found] = await Promise.all([recognise(server.address().port), once(server, 'close')]);
      assert.deepEqual(
        [found, Buffer.concat(got).toString('latin1')],
        [undefined, '\0\x0f\x01\n\tThingwire\x10\x01\x18\x0e'],
      );
    });

    it('by its announcement', async () => {
      for (const psk of [undefined, PSK]) {
        const { announcement, source } = await t.start({ firmware: plug, psk });
        const txt = new Map(Object.entries(announcement.txt));
        const found = kind.match({ ...announcement, service: `_${announcement.service}._tcp`, txt }, '127.0.0.1');
        assert.deepEqual(found, { kind: 'esphome', url: source.url, title: 'House', device, isLocked: Boolean(psk) });
      }
    });
  });

  describe('says what to do about', () => {
    let td;
    const password = { firmware: plugOf({ ...OLD, usesPassword: true }) };
    for (const [what, options, psk, advice] of [
      ['a wrong key', { psk: PSK }, OTHER_KEY, /key is wrong; enter the "key"/],
      ['a missing key', { psk: PSK }, '', /needs its encryption key; enter/],
      ['a key that is cut off', { psk: PSK }, PSK.slice(0, 40), /not 32 bytes in base64/],
      ['a key that it does not have', {}, PSK, /has no encryption key; clear the PSK/],
      ['a key that its older firmware does not have', { firmware: plugOf(OLD) }, PSK, /has no encryption key/],
      ['a password', password, '', /replace "password"/],
      ['a password that was entered as the key', password, 'hunter2', /not 32 bytes/],
      ['a password and a key', password, PSK, /replace "password"/],
    ])
      it(what, async () => {
        td ??= await t.deploy({ firmware: plug, psk: PSK });
        const device = await t.start({ firmware: plug, ...options });
        await drop(td, device, psk);
        await assert.rejects(t.write('on', true), { code: 'unauthorized', message: advice });
        assert.deepEqual(device.commands(), []);
        await isLeft(device);
      });

    it('having no connection free, which is no wrong key', async () => {
      td ??= await t.deploy({ firmware: plug, psk: PSK });
      await drop(td, await t.start({ firmware: plug, psk: PSK, maxConnections: 0 }), PSK);
      await assert.rejects(t.read('on'), { code: 'unreachable', message: /no connection free/ });
    });
  });

  it('is described without a subscription, and left with a goodbye', async () => {
    const device = await t.start({ firmware: plugOf({ hasDeepSleep: true }), psk: PSK });
    await flow.deploy([
      { id: 'source', type: 'wot-source', ...device.source },
      { id: 'found', type: 'wot-discover', source: 'source' },
    ]);
    await flow.untilSent('found', 1);
    await isLeft(device);
    assert.deepEqual(
      device.received.map(([type]) => type),
      [HELLO, 3, 9, 11, DISCONNECT],
    );
    assert.equal(t.td()['tw:sleeps'], true);
  });

  it('serves all nodes on one connection, and pushes changes', async () => {
    const nodes = [node('level', 'observe', 'brightness'), node('on', 'observe', 'on')];
    await t.deploy({ firmware: defaultFirmware }, nodes, { thingId: 'urn:thingwire:esphome:020000e50001' });
    await flow.untilSent('level', 1);
    t.device.dim(25);
    assert.deepEqual(await flow.untilSent('level', 2), [80, 25]);
    await t.write('on', false);
    assert.deepEqual(await flow.untilSent('on', 2), [true, false]);
    assert.deepEqual([t.device.connections(), t.device.count(SUBSCRIBE), t.device.switches()], [1, 1, [false]]);
    await flow.stop();
    await isLeft(t.device);
    assert.equal(t.device.received.at(-1)[0], DISCONNECT);
  });

  it('works from a TD and a key in quotes, with the numeric keys of its present firmware', async () => {
    const td = await t.deploy({ firmware: plug, psk: PSK });
    const updated = await t.start({ firmware: plugOf({}, { key: 77 }), psk: PSK });
    await drop(td, updated, ` "${PSK}"`);
    await t.write('on', true);
    assert.deepEqual([updated.commands()[0].key, await t.read('on')], [77, true]);
  });

  it('is read with the value just written, though it reports late', async () => {
    await t.deploy({ firmware: plug });
    assert.equal(await t.read('on'), false);
    await t.write('on', true);
    assert.equal(await t.read('on'), true);
    await t.invoke('toggle');
    await t.invoke('toggle');
    assert.deepEqual(
      t.device.commands().map(({ state }) => state),
      [true, false, true],
    );
    assert.equal(await t.read('on'), true);
  });

  it('is read with its own value where a command had no effect', async () => {
    await t.deploy({ firmware: plug, intercept: (type) => type === 33 });
    await t.write('on', true);
    assert.equal(await t.read('on'), false);
  });

  it('gives null for an entity that never reports', async () => {
    await t.deploy({ firmware: firmwareOf([of('sensor', { name: 'Mute' }), of('sensor', { name: 'Count' }, {})]) });
    assert.deepEqual(await t.readAll(), { mute: null, count: 0 });
  });

  it('confirms no command and gives no value once it is frozen', async () => {
    let isFrozen = false;
    await t.deploy({ firmware: plug, intercept: () => isFrozen }, [], { timeout: 500 });
    await t.read('on');
    isFrozen = true;
    await Promise.all([assert.rejects(t.write('on', true), { code: 'timeout' }), assert.rejects(t.read('on'))]);
  });

  it('gets answers to its pings, its time requests and its goodbye', async () => {
    await t.deploy({ firmware: plug, psk: PSK }, [node('on', 'observe', 'on')]);
    await flow.untilSent('on', 1);
    const since = Math.floor(Date.now() / 1000);
    for (const type of [PING, TIME_REQUEST, DISCONNECT]) t.device.broadcast(type);
    await until(() => t.device.count(DISCONNECTED) === 1, 'the answers');
    const seconds = t.device.received.find(([type]) => type === TIME)[1].readUInt32LE(1);
    assert.ok(seconds >= since && seconds <= Date.now() / 1000);
    assert.equal(t.device.count(PONG), 1);
    t.device.report('Relay', { state: true });
    assert.deepEqual(await flow.untilSent('on', 2), [false, true]);
  });

  it('is described again when a connection finds other entities @slow', async () => {
    const nodes = [
      { id: 'source', type: 'wot-source' },
      { id: 'found', type: 'wot-discover', source: 'source' },
    ];
    const first = await t.start({ firmware: plug });
    const thing = { id: 'thing', type: 'wot-thing', thingId: THING, source: 'source' };
    await flow.deploy([{ ...nodes[0], ...first.source }, nodes[1], thing, byMessage('read')]);
    await flow.untilSent('found', 1);
    await isLeft(first);
    await first.stop();
    const second = await t.start({
      port: first.port,
      firmware: firmwareOf([of('sensor', { name: 'Count' }, { state: 3 })]),
    });
    await assert.rejects(t.read('on'), { code: 'unknown-affordance', message: /renamed or removed/ });
    await flow.untilSent('found', 2);
    assert.equal(await t.read('count'), 3);
    const hellos = second.count(HELLO);
    await sleep(1300);
    assert.equal(second.count(HELLO), hellos);
  });

  it('is refused if its listing has no end', async () => {
    const td = await t.deploy({ firmware: plug });
    await drop(td, await t.start({ firmware: firmwareOf(Array(2001).fill([[200, Buffer.alloc(0)]])) }), '');
    await assert.rejects(t.read('on'), { code: 'invalid-output', message: /more than 2000 entities/ });
  });
});
