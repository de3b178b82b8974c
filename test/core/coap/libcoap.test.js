const assert = require('node:assert/strict');
const { systemNetwork } = require('../../../dist/src/net/network');
const { freeUdpPort } = require('../../devices/coap-device');
const { needLibcoap, startLibcoap } = require('../../devices/libcoap');
const { Channels } = require('../../support/channels');
const { startUdpRelay } = require('../../devices/udp-relay');
const { useServers } = require('../../support/servers');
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
    const keep = useServers();
    let program, server;
    const open = (path, op, route) =>
      channels.open((scheme === 'coap' ? server.url : server.secureUrl) + path, op, { ...withKey(KEY), ...route });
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

    it('takes a separate response, and a 4.04 @slow', async () => {
      assert.equal(await read('/async?1'), 'done');
      await assert.rejects(read('/missing'), { code: 'rejected', message: /4\.04/ });
    });

    it('goes on observing after the server was killed and restarted @slow', async () => {
      const clock = await open('/time', 'observeproperty', { heartbeat: 1500, timeout: 2000 }).subscribe().standing();
      await restart();
      const before = clock.values.length;
      // On a slow machine a check may meet the closed port, which rightly ends the observation.
      await until(() => clock.values.length >= before + 2 || clock.error);
      assert.ok(!clock.error || clock.error.code === 'unreachable');
    });

    /** Observes five resources through a relay, which counts datagrams and hides a closed port. */
    async function observeFive(route) {
      const relay = await keep(startUdpRelay(server.port + (scheme === 'coap' ? 0 : 1)));
      const paths = ['/a', '/b', '/c', '/d', '/e'];
      const put = (path, text) =>
        channels.open(server.url + path, 'writeproperty').request({ body: Buffer.from(text) });
      for (const path of paths) await put(path, '0');
      const observe = (path) =>
        channels
          .open(`${scheme}://127.0.0.1:${relay.port}${path}`, 'observeproperty', { ...withKey(KEY), ...route })
          .subscribe();
      const watches = await Promise.all(paths.map((path) => observe(path).standing()));
      return { relay, watches, putAll: (text) => Promise.all(paths.map((path) => put(path, text))) };
    }

    it('has all five observations back after a silent restart @slow', async () => {
      const [heartbeat, timeout] = [1500, 2000];
      const { watches, putAll } = await observeFive({ heartbeat, timeout });
      const idleSince = performance.now();
      await restart();
      await putAll('1');
      await Promise.all(watches.map((watch) => watch.received(2)));
      assert.ok(performance.now() - idleSince < heartbeat + timeout);
      await putAll('2');
      for (const watch of watches) assert.deepEqual(await watch.received(3), ['0', '1', '2']);
    });

    if (scheme === 'coap') return;

    it('checks five observations with one datagram, since the session shows that the server runs', async () => {
      const { relay } = await observeFive({ heartbeat: 200 });
      const [before, since] = [relay.seen.length, performance.now()];
      const sent = () => relay.seen.slice(before).filter(({ from }) => from === 'client').length;
      await until(() => sent() >= 3);
      assert.ok(sent() <= (performance.now() - since) / 200 + 1, `${sent()} datagrams`);
    });

    it('shows the handshake in the trace', async () => {
      const lines = [];
      const network = { ...systemNetwork, trace: { enabled: true, log: (_kind, text) => lines.push(text) } };
      await open('/time', 'readproperty', { network }).request();
      assert.deepEqual([lines[0], lines.at(-1)], ['DTLS handshake started', 'DTLS handshake finished']);
      assert.ok(!lines.join().includes(KEY));
    });

    it('reads again after the server has lost the session @slow', async () => {
      await read('/time');
      await restart();
      assert.match(await read('/time'), /\d\d:\d\d/);
    });

    it('reports a wrong key, a missing key and a closed port @slow', async () => {
      const attempt = (url, route) => channels.open(`${url}/time`, 'invokeaction', route).request();
      const refused = { code: 'unauthorized', message: /pre-shared key/, details: { unsent: true } };
      await assert.rejects(attempt(server.secureUrl, withKey('wrong')), refused);
      await assert.rejects(attempt(server.secureUrl), refused);
      const closed = attempt(`coaps://127.0.0.1:${await freeUdpPort()}`, withKey(KEY));
      await assert.rejects(closed, { code: 'unreachable', details: { unsent: true } });
    });
  });
}
