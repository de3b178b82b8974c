const assert = require('node:assert/strict');
const zlib = require('node:zlib');
const fc = require('fast-check');
const { EventStream } = require('../../../dist/src/bindings/http/stream/event-stream');
const { configureLimits } = require('../../../dist/src/limits');
const { plainForm } = require('../../../dist/src/td/plain-form');
const { until } = require('../../support/wait');
const { useHarness } = require('./harness');

const STREAM = { 'content-type': 'text/event-stream' };

describe('Server-Sent Events', () => {
  const { changeClock, open, serve } = useHarness();
  const others = {
    events: { other: { forms: [{ href: 'http://127.0.0.1:1/' }] }, tür: { forms: [{ href: 'http://127.0.0.1:1/' }] } },
  };

  async function stream({ op = 'subscribeevent', headers = {}, lastId, ...options } = {}) {
    const device = await serve((_request, response) =>
      response.writeHead(200, { ...STREAM, ...headers }).flushHeaders(),
    );
    const heard = open({ href: device.url, op, subprotocol: 'sse' }, { td: others, ...options }).subscribe({ lastId });
    await heard.open();
    return { device, heard, request: device.requests[0], response: device.requests[0].response };
  }

  for (const lenient of [false, true]) {
    it(`delivers named and unnamed events, and no other affordance's${lenient ? ' when lenient' : ''}`, async () => {
      const { heard, request, response } = await stream({ lenient });
      response.write(': hello\n\nevent: it\ndata: 1\n\nevent: other\ndata: 2\n\nevent: ping\ndata: 3\n\n');
      response.write('data: "ü\r\ndata: x"\r\n\r\nevent: update\ndata: 5\n\n');
      await until(() => heard.texts.length === 3);
      assert.deepEqual([heard.texts, request.headers.accept], [['1', '"ü\nx"', '5'], 'text/event-stream']);
    });
  }

  it('delivers an event without data by its name alone, however the stream is cut up', () => {
    const { route } = open({ href: 'http://127.0.0.1:1/', op: 'subscribeevent', subprotocol: 'sse' }).channel;
    for (const lineEnd of ['\n', '\r\n']) {
      const lines = [': hi', '', '', 'event: it', '', 'event: update', '', 'id: 1', '', 'data: a', 'data: b', ''];
      const bytes = Buffer.from([...lines, 'event: it', 'data:', '', ''].join(lineEnd));
      for (let size = 1; size <= bytes.length; size++) {
        const seen = [];
        const sink = new EventStream(route, { heard() {}, deliver: ({ body }) => seen.push(String(body)) });
        for (let at = 0; at < bytes.length; at += size) sink.write(bytes.subarray(at, at + size));
        assert.deepEqual(seen, ['', 'a\nb', '']);
      }
    }
  });

  it('asks a script that ends each reply again, as one subscription', async () => {
    // On a busy machine a brief reply would otherwise look like a stream that was held.
    const start = performance.now();
    changeClock((now) => start + (now - start) / 50);
    const device = await serve(({ headers }, response) => {
      const id = Number(headers['last-event-id'] ?? 0) + 1;
      response.writeHead(200, STREAM).end(`${id === 1 ? 'retry: 100\n' : ''}id: ${id}\ndata: ${id}\n\n`);
    });
    const heard = open({ href: device.url, op: 'subscribeevent', subprotocol: 'sse' }).subscribe();
    await until(() => heard.texts.length >= 3 || heard.ended.length > 0);
    assert.deepEqual([heard.texts.slice(0, 3), heard.opened, heard.ended], [['1', '2', '3'], 1, []]);
    await device.stop();
    await until(() => heard.ended.length === 1);
  });

  it('names the events of a Thing-level stream', async () => {
    const { heard, response } = await stream({ op: 'subscribeallevents' });
    response.write('event: tür\ndata: 1\n\nevent: ping\ndata: 2\n\ndata: {"other":3}\n\n');
    await until(() => heard.texts.length === 2);
    assert.deepEqual(
      heard.notifications.map(({ name }) => name),
      ['tür', undefined],
    );
  });

  it('resumes after an id, and takes an id that is a time for the timestamp', async () => {
    const { heard, request, response } = await stream({ lastId: '41' });
    response.write('id: 42\ndata: 1\n\nid: 2024-05-01T10:00:00Z\ndata: 2\n\n');
    await until(() => heard.texts.length === 2);
    assert.equal(request.headers['last-event-id'], '41');
    assert.deepEqual(
      heard.notifications.map(({ id, timestamp }) => [id, timestamp]),
      [
        ['42', undefined],
        ['2024-05-01T10:00:00Z', '2024-05-01T10:00:00Z'],
      ],
    );
  });

  it('delivers from a compressed stream as it comes', async () => {
    const { heard, response } = await stream({ headers: { 'content-encoding': 'gzip' } });
    const gzip = zlib.createGzip({ flush: zlib.constants.Z_SYNC_FLUSH });
    gzip.pipe(response);
    for (const count of [1, 2]) {
      gzip.write(`data: ${count}\n\n`);
      await until(() => heard.texts.length === count);
    }
    assert.deepEqual(heard.texts, ['1', '2']);
  });

  it('drops each oversized event once and keeps the rest, however the stream is cut up', () => {
    configureLimits({ streamMessageSize: 20 });
    const data = fc.oneof(fc.stringMatching(/^[a-zü]{1,6}$/), fc.stringMatching(/^[a-z]{21,90}$/));
    const check = (events, lineEnd, size) => {
      const seen = [];
      const subscription = { heard() {}, deliver: ({ body }) => seen.push(String(body)), drop: () => seen.push('!') };
      const sink = new EventStream({ form: plainForm('http://127.0.0.1/', 'subscribeevent') }, subscription);
      const bytes = Buffer.from(events.map((text) => `data: ${text}${lineEnd}${lineEnd}`).join(''));
      for (let at = 0; at < bytes.length; at += size) sink.write(bytes.subarray(at, at + size));
      assert.deepEqual(
        seen,
        events.map((text) => (text.length > 20 ? '!' : text)),
      );
    };
    fc.assert(fc.property(fc.array(data), fc.constantFrom('\n', '\r\n'), fc.integer({ min: 1, max: 60 }), check), {
      seed: 1,
      numRuns: 500,
    });
  });

  it('ends once when the Thing closes the stream', async () => {
    const { heard, response } = await stream();
    response.end('data: 1\n\n');
    await until(() => heard.ended.length > 0);
    assert.deepEqual([heard.texts, heard.ended.map(({ code }) => code)], [['1'], ['unreachable']]);
  });

  it('closes its connection, and calls the listener no more', async () => {
    const { device, heard, response } = await stream();
    response.write('data: 1\n\n');
    heard.close();
    await until(() => device.sockets.size === 0);
    assert.deepEqual([heard.texts, heard.ended], [[], []]);
  });

  it('is never open if it is refused, or gets a page', async () => {
    for (const [status, code] of [
      [401, 'unauthorized'],
      [404, 'rejected'],
      [200, 'invalid-output'],
    ]) {
      const device = await serve((_request, response) =>
        response.writeHead(status, { 'content-type': 'text/html' }).end('<p>'),
      );
      const heard = open({ href: device.url, op: 'subscribeevent', subprotocol: 'sse' }).subscribe();
      await until(() => heard.ended.length > 0);
      assert.deepEqual([heard.opened, heard.ended[0].code], [0, code]);
    }
  });

  it('leaves a property that answers with its value to be polled', async () => {
    const device = await serve((_request, response) => response.json(1));
    const heard = open({ href: device.url, op: 'observeproperty', subprotocol: 'sse' }).subscribe();
    await until(() => heard.declined);
    assert.deepEqual(heard.ended, []);
  });

  it('opens with a server that sends its headers only with the first event', async () => {
    const device = await serve((_request, response) => response.writeHead(200, STREAM));
    const heard = open({ href: device.url, op: 'subscribeevent', subprotocol: 'sse' }, { timeout: 200 }).subscribe();
    await heard.open();
    device.requests[0].response.write('data: 1\n\n');
    await until(() => heard.texts.length > 0);
    assert.equal(heard.opened, 1);
  });
});
