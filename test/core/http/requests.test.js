const assert = require('node:assert/strict');
const zlib = require('node:zlib');
const { WotError } = require('../../../dist/src/errors');
const { configureLimits } = require('../../../dist/src/limits');
const { Abort } = require('../../../dist/src/net/abort');
const { failureOf, useHarness } = require('./harness');

describe('HTTP requests', () => {
  const { open, serve } = useHarness();
  const echo = () => serve((_request, response) => response.json(1));

  describe('methods and headers', () => {
    const methods = [
      ['readproperty', undefined, 'GET'],
      ['writeproperty', undefined, 'PUT'],
      ['invokeaction', undefined, 'POST'],
      ['queryaction', undefined, 'GET'],
      ['cancelaction', undefined, 'DELETE'],
      ['writemultipleproperties', undefined, 'PUT'],
      ['readproperty', 'post', 'POST'],
      ['invokeaction', 'GET', 'GET'],
      [['readproperty', 'writeproperty'], 'POST', 'GET'],
      [['writeproperty', 'readproperty'], 'POST', 'POST'],
      [['writeproperty', 'readproperty'], 'GET', 'PUT'],
      [['cancelaction', 'invokeaction'], 'POST', 'DELETE'],
    ];
    for (const [op, named, method] of methods) {
      it(`uses ${method} for ${op} with ${named ?? 'no'} method named`, async () => {
        const device = await echo();
        await open({ href: device.url, op, 'htv:methodName': named }).request();
        assert.equal(device.requests[0].method, method);
      });
    }

    it('takes Accept and Content-Type from the form, and gives an action without input no type', async () => {
      const device = await echo();
      const form = {
        href: device.url,
        contentType: 'application/a+json',
        response: { contentType: 'application/b+json' },
      };
      await open({ ...form, op: 'writeproperty' }).request({ value: 5 });
      await open({ ...form, op: 'readproperty' }).request();
      await open({ ...form, op: 'invokeaction' }).request();
      assert.deepEqual(
        device.requests.map(({ headers, body }) => [headers.accept, headers['content-type'], body]),
        [
          ['application/b+json', 'application/a+json', '5'],
          ['application/b+json', 'application/a+json', ''],
          ['application/b+json', undefined, ''],
        ],
      );
    });

    for (const lenient of [false, true]) {
      it(`sends the body of a GET${lenient ? ' when lenient' : ''}`, async () => {
        const device = await echo();
        await open({ href: device.url, op: 'readmultipleproperties' }, { lenient }).request({ value: ['a', 'b'] });
        assert.deepEqual([device.requests[0].method, device.requests[0].body], ['GET', '["a","b"]']);
      });
    }

    const withHeaders = (href, fields) => ({
      href,
      op: 'writeproperty',
      'htv:headers': fields.map(([name, value]) => ({ 'htv:fieldName': name, 'htv:fieldValue': value })),
    });

    it('sends htv:headers, but for those that frame the request', async () => {
      const device = await echo();
      const fields = [
        ['X-Mode', 'a'],
        ['x-mode', 2],
        ['Accept', 'text/x'],
        ['Content-Length', '0'],
        ['Transfer-Encoding', 'chunked'],
      ];
      await open(withHeaders(device.url, [...fields, ['constructor', 'c']])).request({ value: 12 });
      const { headers, body } = device.requests[0];
      assert.deepEqual([headers['x-mode'], headers.accept, headers.constructor, body], ['a, 2', 'text/x', 'c', '12']);
    });

    it('refuses a method, header or type that would break out of its line', () => {
      const href = 'http://127.0.0.1:1/';
      const forms = [
        withHeaders(href, [['X-A', 'a\r\nX-B: b']]),
        withHeaders(href, [['X-A: a\r\nX-B', 'b']]),
        { href, op: 'readproperty', 'htv:methodName': 'GET / HTTP/1.1\r\n' },
        { href, op: 'writeproperty', contentType: 'text/plain\r\nX-B: b' },
      ];
      for (const form of forms) assert.throws(() => open(form), { code: 'invalid-td' });
    });

    it('encodes spaces and other alphabets in a path', async () => {
      const device = await echo();
      await open(device.url).request({ url: `${device.url}/Küche 1?a=%20\r\n#part` });
      assert.equal(device.requests[0].url, '/K%C3%BCche%201?a=%20%0D%0A');
    });
  });

  describe('replies', () => {
    it('says that an invocation was accepted, and where', async () => {
      const headers = { location: '../jobs/1', link: ['</a>; rel=next', '</b>; rel=last'] };
      const device = await serve((_request, response) => response.json({}, 201, headers));
      const reply = await open({ href: `${device.url}/actions/print`, op: 'invokeaction' }).request();
      assert.deepEqual(
        [reply.accepted, reply.location, reply.link, reply.contentType],
        [true, `${device.url}/jobs/1`, '</a>; rel=next, </b>; rel=last', 'application/json'],
      );
    });

    it('skips early hints', async () => {
      const device = await serve((_request, response) =>
        response.writeEarlyHints({ link: '</a>; rel=preload' }, () => response.json(7)),
      );
      assert.equal(await open(device.url).value(), 7);
    });

    const statuses = [
      [400, {}, 'rejected', {}],
      [401, {}, 'unauthorized', {}],
      [403, {}, 'unauthorized', {}],
      ...[404, 405, 501].map((status) => [status, {}, 'rejected', { absent: true }]),
      [429, { 'retry-after': '2' }, 'rejected', { retryAfter: 2000 }],
      [
        503,
        { 'retry-after': 'Thu, 01 Jan 1970 00:00:13 GMT', date: 'Thu, 01 Jan 1970 00:00:10 GMT' },
        'rejected',
        { retryAfter: 3000 },
      ],
      ...[429, 503].map((status) => [status, {}, 'rejected', { busy: true }]),
      [500, { 'retry-after': '2' }, 'rejected', {}],
    ];
    for (const [status, headers, code, details] of statuses) {
      it(`turns ${status} ${Object.keys(headers)} into ${code}`, async () => {
        const body = { title: 'Jammed', detail: 'Open tray 2' };
        const device = await serve((_request, response) => response.json(body, status, headers));
        const error = await failureOf(open(device.url).request());
        assert.deepEqual([error.code, error.details], [code, { cause: { status, body }, ...details }]);
        assert.match(error.message, new RegExp(`${status} .*Jammed: Open tray 2`));
      });
    }

    it('leaves out a title that only repeats the status', async () => {
      const device = await serve((_request, response) => response.json({ title: 'Conflict', detail: 'In use' }, 409));
      assert.equal((await failureOf(open(device.url).request())).message, 'the Thing answered 409 Conflict (In use)');
    });

    it('takes a status for success where additionalResponses says so', async () => {
      const device = await serve(({ url }, response) => response.json('as it was', Number(url.slice(1))));
      const additionalResponses = [{ success: true, 'htv:statusCodeValue': 409 }, { success: true }];
      const read = (status) =>
        open({ href: `${device.url}/${status}`, op: 'readproperty', additionalResponses }).value();
      assert.equal(await read(409), 'as it was');
      await assert.rejects(read(500), { code: 'rejected' });
    });

    const codings = [
      ['gzip', zlib.gzipSync],
      ['deflate', zlib.deflateSync],
      ['deflate', zlib.deflateRawSync],
      ['br', zlib.brotliCompressSync],
      ['deflate, gzip', (text) => zlib.gzipSync(zlib.deflateSync(text))],
    ];
    for (const [coding, compress] of codings) {
      it(`decompresses ${coding}, and limits the size that results`, async () => {
        const text = 'a'.repeat(100000);
        const device = await serve((_request, response) =>
          response.setHeader('content-encoding', coding).end(compress(`"${text}"`)),
        );
        assert.equal(await open(device.url).value(), text);
        configureLimits({ replySize: 50000 });
        await assert.rejects(open(device.url).value(), { code: 'invalid-output', message: /limits\.replySize/ });
      });
    }

    it('refuses what is damaged, cut short or in an unknown coding', async () => {
      const whole = zlib.gzipSync(JSON.stringify(Array.from({ length: 500 }, (_, index) => index)));
      for (const [coding, body] of [
        ['gzip', 'plain'],
        ['gzip', whole.subarray(0, 200)],
        ['lzma', 'x'],
      ]) {
        const device = await serve((_request, response) => response.setHeader('content-encoding', coding).end(body));
        await assert.rejects(open(device.url).request(), { code: 'invalid-output' });
      }
    });

    it('stops a reply that never ends', async () => {
      configureLimits({ replySize: 200000 });
      const device = await serve((_request, response) => {
        const write = () => response.write(Buffer.alloc(65536), (error) => error || response.destroyed || write());
        write();
      });
      await assert.rejects(open(device.url).request(), { code: 'invalid-output' });
    });
  });

  it('sends nothing once aborted', async () => {
    const device = await echo();
    const abort = new Abort();
    abort.abort(new WotError('timeout', 'late'));
    assert.equal(await failureOf(open(device.url).request({}, abort)), abort.reason);
    assert.equal(device.connections, 0);
  });
});
