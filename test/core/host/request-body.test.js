const assert = require('node:assert/strict');
const { once } = require('node:events');
const http = require('node:http');
const { SiteExchange } = require('../../../dist/src/host/http/exchange');
const { useServers } = require('../../support/servers');

describe('the body of a request to a hosted Thing, after a middleware', () => {
  const keep = useServers();

  /** A PUT of `190`, of which the first byte has been sent. */
  async function halfSent() {
    const server = http.createServer();
    await once(server.listen(0, '127.0.0.1'), 'listening');
    await keep({ stop: () => server.close().closeAllConnections() });
    const options = { host: '127.0.0.1', port: server.address().port, method: 'PUT', agent: false };
    const client = http.request({ ...options, headers: { 'content-length': 3 } }).on('error', () => {});
    client.write('1');
    const [request, response] = await once(server, 'request');
    return { client, request, read: () => new SiteExchange(request, response).readPayload() };
  }

  it('is refused, and not waited for, once the client has left', async () => {
    const { client, request, read } = await halfSent();
    client.destroy();
    await new Promise((resolve) => request.on('close', resolve));
    await assert.rejects(read(), { status: 400 });
  });

  it('is refused where the middleware has taken a part of it', async () => {
    const { client, request, read } = await halfSent();
    await once(request, 'data');
    client.end('90');
    await assert.rejects(read(), { status: 400 });
  });

  it('is read where the middleware has set an encoding', async () => {
    const { client, request, read } = await halfSent();
    request.setEncoding('utf8');
    client.end('90');
    assert.equal(String((await read()).body), '190');
  });
});
