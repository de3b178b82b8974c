const assert = require('node:assert/strict');
const { WotError } = require('../../../dist/src/errors');
const { Abort } = require('../../../dist/src/net/abort');
const { startSerialDevice } = require('../../devices/http-device');
const { selfSignedCertificate } = require('../../support/certificates');
const { freePort } = require('../../support/ports');
const { needProgram } = require('../../support/programs');
const { sleep, until } = require('../../support/wait');
const { failureOf, useHarness } = require('./harness');

const LATE = new WotError('timeout', 'late');

const lookupOf = (address) => (_host, options, done) =>
  options.all ? done(null, [{ address, family: 4 }]) : done(null, address, 4);

describe('HTTP connections', () => {
  const { changeClock, keep, open, serve, serveRaw } = useHarness();

  it('closes a kept-alive connection that blocks all others', async () => {
    const device = await keep(startSerialDevice((_request, response) => response.end('1')));
    const { value } = open(device.url);
    assert.deepEqual(await Promise.all([value(), value(), value(), value()]), [1, 1, 1, 1]);
  });

  it('keeps the connections of a server that is only slow', async () => {
    const device = await serve(() => {});
    const { value } = open(device.url);
    for (const count of [2, 4]) {
      const values = [value(), value()];
      await until(() => device.requests.length === count);
      await sleep(700);
      for (const { response } of device.requests.slice(-2)) response.json(1);
      await Promise.all(values);
    }
    assert.equal(device.connections, 2);
  });

  it('shares one kept-alive connection between channels, and closes it with the last', async () => {
    const device = await serve((_request, response) => response.json(1));
    const channels = [open(`${device.url}/a`), open(`${device.url}/b`)];
    for (const channel of [...channels, ...channels]) await channel.request();
    assert.equal(device.connections, 1);
    for (const { channel } of channels) channel.close();
    await until(() => device.sockets.size === 0, 'the connection to close', 2000);
  });

  it('keeps a connection between polls, for as long as the server does @slow', async () => {
    const answer = (_request, response) => response.json(1);
    const [unlimited, fiveSeconds] = [await serve(answer), await serve(answer)];
    unlimited.server.keepAliveTimeout = 0;
    const channels = [unlimited, fiveSeconds].map(({ url }) => open(url));
    await Promise.all(channels.map(({ request }) => request()));
    await sleep(5000);
    await Promise.all(channels.map(({ request }) => request()));
    assert.deepEqual([unlimited.connections, fiveSeconds.connections], [1, 1]);
  });

  for (const [serverTimeout, limit] of [
    [0, 4000],
    [20000, 19000],
  ]) {
    it(`takes a new connection for a command, but not for a read, after ${limit} idle ms`, async () => {
      const device = await serve((_request, response) => response.json(1));
      device.server.keepAliveTimeout = serverTimeout;
      const [read, command] = [open(device.url), open({ href: device.url, op: 'invokeaction' })];
      let time = performance.now();
      changeClock(() => time);
      const connectionsAfter = async (idle, { request }) => {
        time += idle;
        await request();
        return device.connections;
      };
      assert.equal(await connectionsAfter(0, read), 1);
      assert.equal(await connectionsAfter(limit - 100, command), 1);
      assert.equal(await connectionsAfter(limit + 100, read), 1);
      assert.equal(await connectionsAfter(limit + 100, command), 2);
      await until(() => device.sockets.size === 1);
    });
  }

  it('answers requests while many streams are open', async () => {
    const device = await serve(({ url }, response) => (url === '/read' ? response.json(1) : response.flushHeaders()));
    const streams = Array.from({ length: 30 }, () =>
      open({ href: device.url, op: 'subscribeevent', subprotocol: 'sse' }).subscribe(),
    );
    await until(() => streams.every(({ opened }) => opened));
    assert.equal(await open(`${device.url}/read`).value(), 1);
  });

  describe('a kept-alive connection that has gone stale', () => {
    const closesAtSecondUse = () =>
      serve(({ socket }, response) => (socket.used ? socket.destroy() : response.json((socket.used = true))));

    it('costs a read nothing', async () => {
      const device = await closesAtSecondUse();
      const { value } = open(device.url);
      assert.deepEqual([await value(), await value(), device.requests.length], [true, true, 3]);
    });

    it('never has a command sent twice, even by GET', async () => {
      const device = await closesAtSecondUse();
      const { request } = open({ href: device.url, op: 'invokeaction', 'htv:methodName': 'GET' });
      await request();
      const error = await failureOf(request());
      assert.deepEqual([error.code, error.details.unsent, device.requests.length], ['unreachable', false, 2]);
    });

    it('costs a command nothing when it was closed during a stall of this process', async () => {
      const device = await serve((_request, response) => response.json(1));
      const { request } = open({ href: device.url, op: 'invokeaction' });
      await request();
      // Immediates of one turn run with no look at the sockets between them.
      await new Promise(setImmediate);
      setImmediate(() => {
        device.hangUp();
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 400);
      });
      await request();
      assert.deepEqual([device.connections, device.requests.length], [2, 2]);
    });
  });

  for (const lenient of [false, true]) {
    describe(lenient ? 'when lenient' : 'when strict', () => {
      it('says that nothing was sent to a closed port', async () => {
        const error = await failureOf(open(`http://127.0.0.1:${await freePort()}/`, { lenient }).request());
        assert.deepEqual([error.code, error.details.unsent], ['unreachable', true]);
        assert.match(error.message, /refused the connection/);
      });

      it('does not say so once the request has left', async () => {
        const device = await serve(({ socket }) => socket.destroy());
        const error = await failureOf(open(device.url, { lenient }).request());
        assert.deepEqual([error.code, error.details.unsent, device.requests.length], ['unreachable', false, 1]);
      });

      it('fails a reply that is cut short', async () => {
        const device = await serveRaw(() => 'HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\n12');
        await assert.rejects(open(device.url, { lenient }).request(), { code: 'unreachable' });
      });

      it('never sends a command whose connection is ready only after the abort', async () => {
        const device = await serve((_request, response) => response.end());
        const waiting = [];
        const network = { lookup: (...query) => waiting.push(query) };
        const abort = new Abort();
        const failure = failureOf(
          open({ href: `http://lamp.local:${device.port}/`, op: 'invokeaction' }, { lenient, network }).request(
            {},
            abort,
          ),
        );
        await until(() => waiting.length > 0);
        abort.abort(LATE);
        lookupOf('127.0.0.1')(...waiting[0]);
        assert.equal(await failure, LATE);
        await open(`${device.url}/after`).request();
        assert.deepEqual([device.connections, device.requests.length], [1, 1]);
      });

      it('resets the connection of an aborted command, so that the kernel will not deliver it later', async () => {
        let ending;
        const device = await serveRaw((_text, socket) => void socket.on('error', ({ code }) => (ending = code)));
        const abort = new Abort();
        const failure = failureOf(open({ href: device.url, op: 'invokeaction' }, { lenient }).request({}, abort));
        await until(() => [...device.sockets][0]?.bytesRead);
        abort.abort(LATE);
        assert.equal(await failure, LATE);
        assert.equal(await until(() => ending), 'ECONNRESET');
        await sleep(50);
        assert.equal(device.connections, 1);
      });

      it("resolves names with the network's lookup, and reaches IPv6 with a zone", async () => {
        const answer = ({ headers }, response) => response.json(headers.host);
        const [four, six] = [await serve(answer), await serve(answer, { host: '::1' })];
        const network = { lookup: lookupOf('127.0.0.1') };
        assert.equal(
          await open(`http://lamp.local:${four.port}/`, { lenient, network }).value(),
          `lamp.local:${four.port}`,
        );
        assert.equal(await open(`http://[::1%25lo]:${six.port}/`, { lenient }).value(), `[::1]:${six.port}`);
      });
    });
  }

  describe('malformed replies', () => {
    const replies = {
      'bare line feeds': 'HTTP/1.1 200 OK\nContent-Type: application/json\nContent-Length: 2\n\n21',
      'spaces after a chunk size': 'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2  \r\n21\r\n0\r\n\r\n',
      'a space before a colon': 'HTTP/1.1 200 OK\r\nContent-Type : application/json\r\nContent-Length : 2\r\n\r\n21',
      'an unrequested 100 Continue': 'HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\n21',
    };
    for (const [fault, reply] of Object.entries(replies)) {
      it(`names the lenient option for ${fault}, and reads the value with it`, async () => {
        const device = await serveRaw(() => reply);
        await assert.rejects(open(device.url).request(), { code: 'invalid-output', message: /"lenient"/ });
        assert.equal(await open(device.url, { lenient: true }).value(), 21);
      });
    }

    it('accepts a stray line end after the body', async () => {
      const device = await serveRaw(() => 'HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\n21\r\n\0');
      assert.equal(await open(device.url, { lenient: true }).value(), 21);
    });
  });

  describe('TLS', () => {
    let tls;
    before(function () {
      needProgram(this, 'openssl');
      tls = selfSignedCertificate();
    });

    for (const lenient of [false, true]) {
      it(`never shares a trusted connection with a Thing without the CA${lenient ? ' when lenient' : ''}`, async () => {
        const device = await serve((_request, response) => response.json(1), { tls });
        assert.equal(await open(device.url, { lenient, network: { tls: { ca: tls.cert } } }).value(), 1);
        const error = await failureOf(open(device.url, { lenient }).request());
        assert.match(error.message, /self-signed certificate.*TLS setting/);
        assert.equal(error.details.unsent, true);
      });
    }

    it('says so where the port speaks plain HTTP', async () => {
      const device = await serve((_request, response) => response.json(1));
      await assert.rejects(open(device.url.replace('http', 'https')).request(), /check that this port speaks TLS/);
    });

    it('shows a client certificate, and checks the name', async () => {
      const named = selfSignedCertificate();
      const device = await serve(({ socket }, response) => response.json(socket.authorized), {
        tls: { ...named, ca: tls.cert, requestCert: true },
        host: '127.0.0.2',
      });
      const setting = { ...tls, ca: named.cert };
      await assert.rejects(open(device.url, { network: { tls: setting } }).request(), /another name/);
      assert.equal(await open(device.url, { network: { tls: { ...setting, servername: 'localhost' } } }).value(), true);
    });
  });

  it('connects only to permitted addresses, by literal, name or redirect', async () => {
    const outside = await serve((_request, response) => response.json(2), { host: '127.0.0.2' });
    const inside = await serve((_request, response) => response.writeHead(302, { location: outside.url }).end());
    await open(outside.url).request();
    const network = { lookup: lookupOf('127.0.0.2'), permits: (address) => address === '127.0.0.1' };
    for (const url of [outside.url, `http://lamp.local:${outside.port}/`, inside.url]) {
      await assert.rejects(open(url, { network }).request(), /outside the network/);
    }
    assert.deepEqual([outside.connections, outside.requests.length, inside.requests.length], [1, 1, 1]);
  });
});
