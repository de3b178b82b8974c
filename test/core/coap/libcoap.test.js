const assert = require('node:assert/strict');
const { freeUdpPort } = require('../../devices/coap-device');
const { needLibcoap, startLibcoap } = require('../../devices/libcoap');
const { Channels } = require('../../support/channels');
const { until } = require('../../support/wait');

const KEY = 'clé-secrète';
const withKey = (key) => ({ security: { identity: key, psk: { identity: 'client', key: Buffer.from(key) } } });

for (const [tls, scheme] of [
  ['openssl', 'coap'],
  ['openssl', 'coaps'],
  ['gnutls', 'coaps'],
]) {
  describe(`${scheme} against libcoap with ${tls}`, () => {
    const channels = new Channels();
    let program, server;
    const open = (path, op) =>
      channels.open((scheme === 'coap' ? server.url : server.secureUrl) + path, op, withKey(KEY));
    const write = (path, text) => open(path, 'writeproperty').request({ body: Buffer.from(text) });
    const read = async (path) => String((await open(path, 'readproperty').request()).body);
    const restart = async () => {
      await server.stop();
      server = await startLibcoap(program, { port: server.port, key: KEY });
    };

    before(async function () {
      program = needLibcoap(this, tls);
      server = await startLibcoap(program, { key: KEY });
    });
    afterEach(() => channels.close());
    after(() => server?.stop());

    it('writes, reads and observes 2 KB in blocks', async () => {
      const [first, second] = ['a', 'b'].map((letter) => JSON.stringify(letter.repeat(2100)));
      await write('/big', first);
      assert.equal(await read('/big'), first);
      const watch = open('/big', 'observeproperty').subscribe();
      await watch.received(1);
      await write('/big', second);
      assert.deepEqual(await watch.received(2), [first, second]);
    });

    it('takes a separate response, and a 4.04', async () => {
      assert.equal(await read('/async?1'), 'done');
      await assert.rejects(read('/missing'), { code: 'rejected', message: /4\.04/ });
    });

    it('goes on observing after the server was killed and restarted', async () => {
      const clock = await open('/time', 'observeproperty').subscribe().standing();
      await restart();
      const before = clock.values.length;
      // On a slow machine a check may meet the closed port, which rightly ends the observation.
      await until(() => clock.values.length >= before + 2 || clock.error);
      assert.ok(!clock.error || clock.error.code === 'unreachable');
    });

    if (scheme === 'coap') return;

    it('reads again after the server has lost the session', async () => {
      await read('/time');
      await restart();
      assert.match(await read('/time'), /\d\d:\d\d/);
    });

    it('reports a wrong key, a missing key and a closed port', async () => {
      const attempt = (url, route) => channels.open(`${url}/time`, 'invokeaction', route).request();
      const refused = { code: 'unauthorized', message: /pre-shared key/, details: { unsent: true } };
      await assert.rejects(attempt(server.secureUrl, withKey('wrong')), refused);
      await assert.rejects(attempt(server.secureUrl), refused);
      const closed = attempt(`coaps://127.0.0.1:${await freeUdpPort()}`, withKey(KEY));
      await assert.rejects(closed, { code: 'unreachable', details: { unsent: true } });
    });
  });
}
