const assert = require('node:assert/strict');
const { until } = require('../../support/wait');
const { useHarness } = require('./harness');

describe('The trace of HTTP', () => {
  const { open, serve } = useHarness();

  function traced(form, options, enabled = true) {
    const lines = [];
    const trace = { enabled, log: (...parts) => lines.push(parts.join(' ')), conceal() {} };
    return { lines, ...open(form, { ...options, network: { trace } }) };
  }

  it("leaves an ordinary request to the channel's own line, and gives that the method and status", async () => {
    const device = await serve((_request, response) => response.writeHead(204).end());
    const { lines, channel, request } = traced({ href: device.url, op: 'writeproperty' });
    assert.deepEqual([(await request({ value: 1 })).status, channel.method, lines], [204, 'PUT', []]);
  });

  it('shows redirects, challenges and repeats, with no query or header value', async () => {
    const device = await serve(({ url, headers, socket }, response) => {
      if (device.requests.length === 4) socket.destroy();
      else if (url === '/old') response.writeHead(307, { location: '/new?session=marker' }).end();
      else response.json(1, headers.authorization ? 200 : 401, { 'www-authenticate': 'Digest nonce="marker"' });
    });
    const options = { security: { scheme: 'digest' }, credentials: { username: 'resident', password: 'marker' } };
    const { lines, request } = traced(`${device.url}/old`, options);
    await request();
    await request({ url: `${device.url}/new` });
    assert.deepEqual(lines, [
      `retry GET ${device.url}/old: 307, following the redirect to ${device.url}/new`,
      `retry GET ${device.url}/new: 401, answering the challenge`,
      `retry GET ${device.url}/new: the server had closed the connection; taking a new one`,
    ]);
  });

  it('shows a token request without its body or token, and nothing while it is off', async () => {
    const device = await serve((_request, response) => response.json({ access_token: 'marker' }));
    const security = { scheme: 'oauth2', flow: 'client', token: `${device.url}/token` };
    const options = { security, credentials: { clientId: 'id', clientSecret: 'marker' } };
    const [on, off] = [traced(device.url, options), traced(device.url, options, false)];
    await Promise.all([on.request(), off.request()]);
    assert.deepEqual(
      [on.lines, off.lines],
      [['state asking for an OAuth2 token (client_credentials)', `reply POST ${device.url}/token: 200`], []],
    );
  });

  it('shows each long poll, and the start of a stream', async () => {
    const device = await serve((_request, response) => {
      if (device.requests.length === 1) response.writeHead(204).end();
      else response.writeHead(200, { 'content-type': 'text/event-stream' }).flushHeaders();
    });
    const { lines, subscribe } = traced({ href: `${device.url}/it`, op: 'subscribeevent' }, { heartbeat: 0 });
    subscribe();
    await until(() => lines.length === 2);
    assert.deepEqual(lines, [`reply GET ${device.url}/it: 204`, `reply GET ${device.url}/it: 200, a stream`]);
  });
});
