// An HTTP server of documents by path, for whatever discovery reads.
const { once } = require('node:events');
const http = require('node:http');
const https = require('node:https');
const { freePort } = require('../support/ports');

/**
 * `routes` maps a path to a JSON value or a request handler, and may be changed at any time.
 * Resolves with `{ url, port, routes, requests, stop() }`.
 */
async function serveDocuments(routes = {}, { host = '127.0.0.1', port = 0, tls } = {}) {
  const requests = [];
  const handle = (request, response) => {
    requests.push(request);
    const route = routes[request.url] ?? routes[request.url.split('?')[0]];
    if (typeof route === 'function') route(request, response);
    else if (route === undefined) response.writeHead(404).end();
    else response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(route));
  };
  const server = tls ? https.createServer(tls, handle) : http.createServer(handle);
  await once(server.listen(port || (await freePort()), host), 'listening');
  return {
    routes,
    requests,
    port: server.address().port,
    url: `${tls ? 'https' : 'http'}://${host}:${server.address().port}`,
    async stop() {
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await closed;
    },
  };
}

const answer = (status, headers, body) => (_request, response) => response.writeHead(status, headers).end(body);

module.exports = { answer, serveDocuments };
