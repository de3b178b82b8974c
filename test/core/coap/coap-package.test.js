// Why the hosted server is not built on the `coap` package: each test shows its server breaking a promise that
// test/core/host/coap.test.js holds ours to. When these fail after an upgrade, the package is worth another look.
const assert = require('node:assert/strict');
const { createSocket } = require('node:dgram');
const { once } = require('node:events');
const coap = require('coap');
const { generate, parse } = require('coap-packet');
const { limits } = require('../../../dist/src/limits');
const { blockValue, freeUdpPort, optionList } = require('../../devices/coap-device');
const { until } = require('../../support/wait');

describe('the server of the coap package', () => {
  let server, port, client, calls, received, messageId;

  beforeEach(async () => {
    [port, calls, received, messageId] = [await freeUdpPort(), [], [], 0];
    server = coap.createServer((request, response) => calls.push({ request, response }));
    await new Promise((resolve) => server.listen(port, '127.0.0.1', resolve));
    client = createSocket('udp4').on('message', (datagram) => received.push(parse(datagram)));
    await once(client.bind(0, '127.0.0.1'), 'listening');
  });
  afterEach(() => {
    client.close();
    server.close();
  });

  const request = (code, options = {}, members = {}) => ({
    code,
    confirmable: true,
    messageId: ++messageId,
    token: Buffer.from('t'),
    options: optionList(options),
    ...members,
  });
  const send = (packet) => client.send(generate(packet), port, '127.0.0.1');
  const exchange = async (packet) => {
    send(packet);
    return parse((await once(client, 'message'))[0]);
  };

  it('runs a slow action twice when its request is retransmitted', async () => {
    const invoke = request('POST');
    assert.equal((await exchange(invoke)).code, '0.00');
    await exchange(invoke);
    assert.equal(calls.length, 2);
  });

  it('stores an upload beyond hostRequestSize before the application can refuse it @slow', async () => {
    const payload = Buffer.alloc(1024);
    for (let number = 0; number * 1024 <= limits.hostRequestSize; number++) {
      const { code } = await exchange(request('PUT', { Block1: blockValue(number, true, 1024) }, { payload }));
      assert.equal(code, '2.31');
    }
    assert.equal(calls.length, 0);
  });

  it('fails an upload whose blocks have different tokens, which RFC 7959 allows', async () => {
    const block = (number, more) =>
      request('PUT', { Block1: blockValue(number, more, 16) }, { payload: Buffer.alloc(16), token: Buffer.of(number) });
    assert.equal((await exchange(block(0, true))).code, '2.31');
    assert.equal((await exchange(block(1, false))).code, '5.00');
    // It acknowledges the block too, and would throw if it had been closed by then.
    await until(() => received.some(({ code }) => code === '0.00'));
  });

  it('cannot send a notification that needs blocks', async () => {
    send(request('GET', { Observe: 0 }));
    const { response } = await until(() => calls[0]);
    const failed = once(response, 'error');
    response.write('x'.repeat(2500));
    assert.match((await failed)[0].message, /Max packet size/);
  });
});
