const assert = require('node:assert/strict');
const { ModbusDevice } = require('../../devices/modbus-device');
const { Channels } = require('../../support/channels');
const { freePort } = require('../../support/ports');
const { sleep, until } = require('../../support/wait');

describe('Modbus connections', () => {
  const channels = new Channels();
  let device;
  const open = (path, op, terms) =>
    channels.open(device.url + path, op, { form: { terms: { 'modv:entity': 'HoldingRegister', ...terms } } });
  const read = async (path, timeout, terms) => (await open(path, 'readproperty', terms).request({}, timeout)).value;
  const write = (path, value, timeout) => open(path, 'writeproperty').request({ value }, timeout);

  beforeEach(async () => {
    device = await ModbusDevice.start();
    device.put(1, '000100020003');
  });
  afterEach(async () => {
    channels.close();
    await device.stop();
  });

  it('shares one connection, sends one request at a time and in order, and closes it', async () => {
    let open = 0;
    let most = 0;
    device.handle = async (_request, reply) => {
      most = Math.max(most, ++open);
      await sleep(2);
      open--;
      reply();
    };
    const addresses = Array.from({ length: 12 }, (_, index) => index);
    await Promise.all(addresses.map((address) => write(`/${1 + (address % 3)}/${address}`, address)));
    assert.deepEqual([device.accepted, most, device.requests.map(({ address }) => address)], [1, 1, addresses]);
    channels.close();
    await until(() => device.sockets.size === 0);
  });

  it('writes once each to a device that hangs up after every reply', async () => {
    device.handle = (_request, _reply, { socket, framed }) => socket.writableEnded || socket.end(framed());
    await Promise.all([write('/1/1', 7), write('/1/2', 8), read('/1/3'), write('/1/3', 9)]);
    assert.deepEqual([device.at(1, 3), device.requests.filter(({ code }) => code === 6).length], ['000700080009', 3]);
  });

  it('never takes a late reply for that of a later request', async () => {
    let late;
    device.handle = ({ address }, reply) => {
      if (address === 1) return (late = reply);
      if (address === 3) late();
      reply();
    };
    const timedOut = assert.rejects(read('/1/1', 1500), { code: 'timeout' });
    assert.equal(await read('/2/2'), 2);
    await timedOut;
    assert.deepEqual([await read('/1/3'), device.accepted], [3, 1]);
  });

  it('never sends a request that was given up in the queue', async () => {
    let release;
    device.handle = ({ address }, reply) => (address === 1 ? (release = reply) : reply());
    const first = read('/1/1');
    await assert.rejects(write('/1/2', 9, 100), { code: 'timeout' });
    await until(() => release);
    release();
    assert.deepEqual([await first, await read('/1/2')], [1, 2]);
    assert.ok(device.requests.every(({ code }) => code === 3));
  });

  it('serves the other units while one is dead @slow', async () => {
    device.handle = ({ unit }, reply) => unit === 9 || reply();
    let failures = 0;
    const dead = [1, 2, 3].map(() =>
      assert.rejects(
        read('/9/1', 2500).finally(() => failures++),
        { code: 'timeout' },
      ),
    );
    assert.deepEqual([await read('/1/1'), await read('/2/2'), failures], [1, 2, 0]);
    await Promise.all(dead);
  });

  it('gives up at modv:timeout, and leaves a connection that has fallen silent', async () => {
    device.handle = (_request, reply) => device.accepted > 1 && reply();
    await assert.rejects(read('/1/1', 10000, { 'modv:timeout': 100 }), { code: 'timeout', message: /modv:timeout/ });
    assert.equal(await read('/1/1'), 1);
  });

  it('repeats a read that met a dropped connection, but never a write', async () => {
    await read('/1/1');
    device.handle = (_request, reply, { socket }) => (device.requests.length % 2 === 0 ? socket.destroy() : reply());
    assert.equal(await read('/1/2'), 2);
    const error = await write('/1/2', 9).catch((thrown) => thrown);
    assert.deepEqual([error.code, Boolean(error.details.unsent), device.requests.length], ['unreachable', false, 4]);
  });

  it('knows that nothing reached a closed port', async () => {
    const channel = channels.open(`modbus+tcp://127.0.0.1:${await freePort()}/1/1`, 'writeproperty');
    await assert.rejects(channel.request({ value: true }), { code: 'unreachable', details: { unsent: true } });
  });

  it('reads a reply that comes a byte at a time', async () => {
    device.handle = async (_request, _reply, { socket, framed }) => {
      for (const byte of framed()) await sleep(1, socket.write(Buffer.of(byte)));
    };
    assert.equal(await read('/1/3'), 3);
  });

  it('asks for a retry when the device is busy', async () => {
    device.handle = ({ code }, reply) => reply(Buffer.of(code | 0x80, 6));
    await assert.rejects(write('/1/1', 1, 1000), ({ code, details }) => code === 'rejected' && details.retryAfter > 0);
    assert.ok(device.requests.length > 1);
  });

  it('refuses replies that are short, for another function, or not Modbus', async () => {
    for (const [handle, message] of [
      [(_request, reply) => reply(Buffer.of(3, 2, 0)), /1 bytes of data/],
      [(_request, reply) => reply(Buffer.of(4, 2, 0, 0)), /another function/],
      [(_request, _reply, { socket }) => socket.write('HTTP/1.1 400 Bad Request\r\n'), /does not speak Modbus TCP/],
    ]) {
      device.handle = handle;
      await assert.rejects(read('/1/1'), { code: 'invalid-output', message });
    }
  });
});
