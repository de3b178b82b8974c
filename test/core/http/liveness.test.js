const assert = require('node:assert/strict');
const { httpProxy } = require('../../../dist/src/net/http-proxy');
const { checkLiveness } = require('../../../dist/src/net/liveness');
const { parseAddress } = require('../../../dist/src/support/address');
const { startSerialDevice } = require('../../devices/http-device');
const { needProgram, startProcess } = require('../../support/programs');
const { sleep, until } = require('../../support/wait');
const { useHarness } = require('./harness');

const STREAMING = `
  require('http').createServer(({ url }, response) => url === '/sse' && response.flushHeaders())
    .listen(0, '127.0.0.1', function () { console.log(String(this.address().port)); });`;

/** Python's own server, which takes no second connection while it holds a stream. */
const ONE_AT_A_TIME = `
import http.server, time
class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200); self.end_headers(); time.sleep(60)
server = http.server.HTTPServer(('127.0.0.1', 0), Handler)
print(server.server_port, flush=True); server.serve_forever()`;

describe('The liveness of HTTP streams', () => {
  const { keep, open, serve } = useHarness();
  const holdStreams = ({ url }, response) => url.endsWith('/sse') && response.flushHeaders();

  /** `probes` gets the trace's line for each probe that has ended. */
  function clientOf(url, { network, ...options }) {
    const probes = [];
    const trace = { enabled: true, log: (kind, text) => kind === 'probe' && probes.push(text) };
    const form = (subprotocol) => ({ href: `${url}/${subprotocol}`, op: 'subscribeevent', subprotocol });
    const channel = (subprotocol) => open(form(subprotocol), { ...options, network: { ...network, trace } });
    return { probes, channel, subscribe: (subprotocol) => channel(subprotocol).subscribe() };
  }

  async function start(options, command, ...args) {
    const child = await keep(startProcess(command, args));
    const [port] = await until(() => /^\d+/.exec(child.log));
    return { child, ...clientOf(`http://127.0.0.1:${port}`, options) };
  }

  const allOpen = (streams) => until(() => streams.every(({ opened }) => opened));
  const endings = (streams) => streams.flatMap(({ ended }) => ended);

  it('probes a quiet device once a heartbeat, for all its streams', async () => {
    const device = await serve(holdStreams);
    const { subscribe, probes } = clientOf(device.url, { heartbeat: 200 });
    const streams = ['sse', 'sse', 'sse', 'longpoll', 'longpoll', 'longpoll'].map(subscribe);
    await allOpen(streams);
    const nextProbes = (count, seen = probes.length) => until(() => probes.length >= seen + count);
    await nextProbes(2);
    const [before, startedAt] = [device.connections, performance.now()];
    await nextProbes(3);
    assert.ok(device.connections - before <= (performance.now() - startedAt) / 200 + 1);
    assert.deepEqual([device.requests.length, endings(streams)], [6, []]);
  });

  it('takes a comment for a sign of life', async () => {
    const device = await serve(holdStreams);
    const { subscribe, probes } = clientOf(device.url, { heartbeat: 1000 });
    await subscribe('sse').open();
    const comments = setInterval(() => device.requests[0].response.write(':\n'), 20);
    keep({ stop: () => clearInterval(comments) });
    await sleep(1300);
    assert.deepEqual([device.connections, probes.length], [2, 1]);
  });

  it('does not probe again for a stream that reconnects', async () => {
    const device = await serve(holdStreams);
    const { channel, probes } = clientOf(device.url, {});
    const { subscribe } = channel('sse');
    const first = subscribe();
    await until(() => probes.length === 1);
    device.hangUp();
    await until(() => first.ended.length > 0);
    await subscribe().open();
    await sleep(100);
    assert.equal(device.connections, 3);
  });

  it('never probes with a heartbeat of 0', async () => {
    const device = await serve(holdStreams);
    await allOpen(['sse', 'longpoll'].map(clientOf(device.url, { heartbeat: 0 }).subscribe));
    await sleep(100);
    assert.equal(device.connections, 2);
  });

  it('never probes behind a proxy', async () => {
    const [device, proxy] = [await serve(holdStreams), await serve(holdStreams)];
    const network = { proxy: httpProxy({ url: proxy.url, bypass: [] }) };
    await allOpen(['sse', 'longpoll'].map(clientOf(device.url, { heartbeat: 50, network }).subscribe));
    await sleep(200);
    assert.deepEqual([device.connections, proxy.connections], [0, 2]);
  });

  for (const subprotocol of ['sse', 'longpoll']) {
    it(`keeps ${subprotocol} open to a device that serves one connection at a time`, async () => {
      const held = [];
      const device = await keep(startSerialDevice((...exchange) => [held.push(exchange), holdStreams(...exchange)]));
      const { subscribe, probes } = clientOf(device.url, { heartbeat: 100, timeout: 600 });
      const stream = subscribe(subprotocol);
      await until(() => probes.filter((line) => /does not answer/.test(line)).length >= 2);
      assert.deepEqual([stream.opened, stream.ended, held.length], [1, [], 1]);
    });
  }

  it('keeps the streams of a device that has no socket left for a probe', async () => {
    const device = await serve(holdStreams);
    const { subscribe, probes } = clientOf(device.url, {});
    const streams = [subscribe('sse')];
    await until(() => probes.length === 1);
    device.server.on('request', () => device.server.close());
    streams.push(subscribe('sse'));
    await until(() => probes.length === 2);
    checkLiveness(parseAddress(device.url));
    await until(() => probes.length === 3);
    assert.match(probes[2], /refused/);
    assert.deepEqual(endings(streams), []);
  });

  it("keeps the stream of Python's server @slow", async function () {
    const python = needProgram(this, 'python3');
    const { subscribe, probes } = await start({ heartbeat: 50, timeout: 200 }, python, '-c', ONE_AT_A_TIME);
    const stream = subscribe('sse');
    await stream.open();
    // More than its backlog of five holds.
    await until(() => probes.length >= 9);
    assert.deepEqual(stream.ended, []);
  });

  it('ends the streams of a frozen device, and opens no new ones @slow', async () => {
    const { child, subscribe, probes } = await start(
      { heartbeat: 100, timeout: 800 },
      process.execPath,
      '-e',
      STREAMING,
    );
    const lost = ['sse', 'longpoll'].map(subscribe);
    await allOpen(lost);
    const seen = probes.length;
    await until(() => probes.length >= seen + 2);
    child.kill('SIGSTOP');
    // A subscription that keeps trying has a probe under way at all times, which must not hide the freeze.
    const late = [];
    await until(() => {
      if (late.every(({ ended }) => ended.length > 0)) late.push(subscribe('longpoll'));
      return lost.every(({ ended }) => ended.length > 0);
    });
    assert.match(lost[0].ended[0].message, /does not answer/);
    late.push(subscribe('sse'), subscribe('longpoll'));
    await until(() => late.every(({ ended }) => ended.length > 0));
    assert.deepEqual(
      late.filter(({ opened }) => opened),
      [],
    );
  });
});
