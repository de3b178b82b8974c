const assert = require('node:assert/strict');
const { freePort } = require('../../support/ports');
const { failureOf, useHarness } = require('./harness');

const KEY = 'marker+key/1';

describe('HTTP redirects', () => {
  const { open, serve } = useHarness();
  const redirecting = (status, locationOf) =>
    serve((request, response) =>
      request.url.startsWith('/new')
        ? response.json(1)
        : response.writeHead(status, { location: locationOf(request) }).end(),
    );

  const cases = [
    [301, 'invokeaction', 'POST', '5'],
    [302, 'invokeaction', 'GET', ''],
    [302, 'writeproperty', 'PUT', '5'],
    [303, 'writeproperty', 'GET', ''],
    [307, 'invokeaction', 'POST', '5'],
    [308, 'writeproperty', 'PUT', '5'],
  ];
  for (const [status, op, method, body] of cases) {
    it(`follows ${status} of ${op} by ${method}, with credentials on the same origin`, async () => {
      const device = await redirecting(status, () => 'new');
      const options = { security: { scheme: 'bearer' }, credentials: { token: KEY } };
      const reply = await open({ href: `${device.url}/old`, op }, options).request({ value: 5 });
      const last = device.requests[1];
      assert.deepEqual(
        [reply.url, last.method, last.body, last.headers.authorization],
        [`${device.url}/new`, method, body, `Bearer ${KEY}`],
      );
    });
  }

  it('gives up on a loop, and on another protocol', async () => {
    for (const location of ['/again', 'file:///etc/hostname']) {
      await assert.rejects(open((await redirecting(302, () => location)).url).request(), { code: 'rejected' });
    }
  });

  it('never allows a second try at a command that was carried out', async () => {
    const busy = await serve((_request, response) => response.json({}, 503, { 'retry-after': '1' }));
    for (const location of [busy.url, `http://127.0.0.1:${await freePort()}/`]) {
      const device = await redirecting(303, () => location);
      const { details } = await failureOf(open({ href: device.url, op: 'invokeaction' }).request());
      assert.deepEqual([details.retryAfter, Boolean(details.unsent)], [undefined, false]);
    }
  });

  it('sends a key in the query once, and leaves it out of the URL that it reports', async () => {
    const device = await redirecting(307, ({ url }) => url.replace('old', 'new'));
    const options = { security: { scheme: 'apikey', name: 'key' }, credentials: { apiKey: KEY } };
    const reply = await open(`${device.url}/old?a=1`, options).request();
    assert.deepEqual(
      [device.requests[1].url, reply.url],
      [`/new?a=1&key=${encodeURIComponent(KEY)}`, `${device.url}/new?a=1`],
    );
  });

  describe('to another origin', () => {
    const credentials = { username: 'user', password: KEY, token: KEY, apiKey: KEY };
    const schemes = [
      { scheme: 'basic' },
      { scheme: 'digest' },
      { scheme: 'bearer' },
      { scheme: 'auto' },
      ...['header', 'query', 'cookie'].map((place) => ({ scheme: 'apikey', in: place, name: 'key' })),
    ];
    const challenging = () =>
      serve((_request, response) =>
        response.json({}, 401, { 'www-authenticate': 'Digest realm="r", nonce="n", Basic' }),
      );

    for (const security of schemes) {
      it(`carries nothing of ${security.scheme} ${security.in ?? ''}`, async () => {
        const stranger = await challenging();
        const device = await redirecting(307, ({ url }) => `${stranger.url}${url}&next=${encodeURIComponent(url)}`);
        const form = {
          href: `${device.url}/old?a=1`,
          op: 'readproperty',
          'htv:headers': [{ 'htv:fieldName': 'X-Own', 'htv:fieldValue': 'marker' }],
        };
        await assert.rejects(open(form, { security, credentials }).request(), {
          code: 'unauthorized',
          message: /redirect/,
        });
        assert.equal(stranger.requests.length, 1);
        const [{ url, rawHeaders }] = stranger.requests;
        assert.match(url, /^\/old\?a=1/);
        assert.doesNotMatch(url + rawHeaders, /marker|authorization/i);
      });
    }

    for (const [place, path] of [
      ['body', '/old'],
      ['uri', '/{key}/old'],
    ]) {
      it(`does not go with a key in the ${place}`, async () => {
        const stranger = await challenging();
        const device = await redirecting(307, ({ url }) => stranger.url + url);
        const security = { scheme: 'apikey', in: place, name: 'key' };
        const { request } = open({ href: device.url + path, op: 'invokeaction' }, { security, credentials });
        await assert.rejects(request({ value: {} }), { code: 'unauthorized', message: /another origin/ });
        assert.equal(stranger.connections, 0);
      });
    }

    it('gives no credentials to a URL that the Thing handed out, nor on the way back', async () => {
      const device = await redirecting(307, () => stranger.url);
      const stranger = await redirecting(307, () => `${device.url}/new`);
      const { request } = open(device.url, { security: { scheme: 'bearer' }, credentials });
      await request();
      await request({ url: `${stranger.url}/new` });
      const authorized = ({ requests }) => requests.map(({ headers }) => 'authorization' in headers);
      assert.deepEqual(
        [authorized(device), authorized(stranger)],
        [
          [true, false],
          [false, false],
        ],
      );
    });
  });

  it('knows the own origin of a form whose port or path is a variable', async () => {
    const device = await serve(({ headers }, response) => response.json(headers.authorization ?? null));
    for (const href of [
      'http://127.0.0.1:{port}/a',
      `${device.url}{+path}`,
      `${device.url}{/port}`,
      `${device.url}{?port}`,
    ]) {
      const { value } = open(href, { security: { scheme: 'bearer' }, credentials: { token: 't' } });
      assert.equal(await value({ variables: { port: device.port, path: '/a' } }), 'Bearer t', href);
    }
  });
});
