// Serves whatever documents and values a test gives it, and notes every request.
const { once } = require('node:events');
const http = require('node:http');
const { text } = require('node:stream/consumers');

const CONTEXT = 'https://www.w3.org/2022/wot/td/v1.1';

/** A TD in which every affordance without forms is at its own name below `base`. */
function tdOf(title, base, members) {
  const withForms = (affordances) =>
    affordances &&
    Object.fromEntries(
      Object.entries(affordances).map(([name, affordance], index) => {
        const href = /^\w+$/.test(name) ? name : `other${index}`;
        return [name, { forms: [{ href }], ...affordance }];
      }),
    );
  return {
    '@context': CONTEXT,
    id: `urn:example:${title.replace(/\W/g, '')}`,
    title,
    base,
    securityDefinitions: { open: { scheme: 'nosec' } },
    security: 'open',
    ...members,
    properties: withForms(members.properties),
    actions: withForms(members.actions),
    events: withForms(members.events),
  };
}

class TdServer {
  /** By path: a JSON value, or `(request, response) => …`. A PUT replaces the value. */
  paths = new Map();
  requests = [];

  static async start() {
    const server = new TdServer();
    server.http = http.createServer((request, response) => void server.#answer(request, response));
    await once(server.http.listen(0, '127.0.0.1'), 'listening');
    server.url = `http://127.0.0.1:${server.http.address().port}`;
    return server;
  }

  async #answer(request, response) {
    const { method, url, headers } = request;
    const body = await text(request).catch(() => '');
    this.requests.push({ method, url, headers, body });
    const path = url.replace(/\?.*/, '');
    const served = this.paths.get(path);
    if (typeof served === 'function') return served(request, response);
    if (method === 'PUT') this.paths.set(path, JSON.parse(body));
    if (method !== 'GET') return response.writeHead(204).end();
    if (served === undefined) return response.writeHead(404).end();
    response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(served));
  }

  /** Returns the URL. */
  serve(path, served) {
    this.paths.set(path, served);
    return this.url + path;
  }

  async stop() {
    const closed = once(this.http.close(), 'close');
    this.http.closeAllConnections();
    await closed;
  }
}

module.exports = { CONTEXT, TdServer, tdOf };
