// A hosted Thing with one of each kind of affordance, on a server of its own.
const { once } = require('node:events');
const http = require('node:http');
const { openGuard } = require('../../../dist/src/host/guard');
const { Host } = require('../../../dist/src/host/host');
const { Site } = require('../../../dist/src/host/http/site');
const { Keyring } = require('../../../dist/src/security/keyring');
const { systemNetwork } = require('../../../dist/src/net/network');
const { until } = require('../../support/wait');

const keyringOf = (credentials = {}) => new Keyring({ credentials, network: systemNetwork });

function furnish(thing, seen) {
  const property = (name, schema) =>
    thing.add({ kind: 'property', name, schema, onWrite: (value) => seen.writes.push([name, value]) });
  const action = (name, members) => thing.add({ kind: 'action', name, synchronous: true, timeout: 15000, ...members });
  property('level', { type: 'integer', minimum: 0, maximum: 100, default: 10 });
  property('note', { type: 'string' });
  property('temperature', { type: 'number', unit: '°C', readOnly: true, default: 20 });
  property('pin', { type: 'string', writeOnly: true });
  const number = { type: 'number' };
  action('double', { input: number, output: number, onInvoke: (id, x) => thing.invocations.complete(id, x * 2) });
  action('beep', { onInvoke: (id) => thing.invocations.complete(id, undefined) });
  action('job', {
    synchronous: false,
    output: { type: 'string' },
    onInvoke: (id) => seen.jobs.push(id),
    onCancel: (id) => seen.cancelled.push(id),
  });
  thing.add({ kind: 'event', name: 'alarm', data: { type: 'string' } });
  thing.add({ kind: 'event', name: 'tick' });
}

/** `host(settings)` publishes a Thing, and `stop` ends them all. */
async function startSite(options = {}) {
  const site = new Site({ title: 'Test directory', ...options });
  const server = http.createServer((request, response) =>
    site.handle(request, response, () => response.writeHead(418).end()),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  const origin = `http://127.0.0.1:${port}`;
  const running = new Set();

  function host({ slug = 'box', id = `urn:example:${slug}`, ...settings } = {}) {
    const seen = { writes: [], jobs: [], cancelled: [], troubles: [] };
    const hosted = new Host(
      site,
      { scheme: 'http', address: '127.0.0.1', port, mount: '/' },
      {
        identity: { slug, id, title: `The ${slug}` },
        guard: openGuard,
        listed: true,
        network: systemNetwork,
        ...settings,
      },
      (service, trouble) => seen.troubles.push([service, trouble]),
    );
    const stop = (forGood = false) => running.delete(stop) && hosted.stop(forGood);
    running.add(stop);
    furnish(hosted.thing, seen);
    return { ...seen, thing: hosted.thing, url: `${origin}/things/${slug}`, stop };
  }

  async function stop() {
    await Promise.all([...running].map((stopHost) => stopHost()));
    server.close().closeAllConnections();
  }
  return { origin, port, host, stop };
}

/** Resolves with `{ status, headers, body }`. `json` is sent as the body; unlike `fetch`, this can set Host. */
async function call(method, url, { json, text = JSON.stringify(json), headers } = {}) {
  const type = text !== undefined && { 'content-type': 'application/json' };
  const request = http.request(url, { method, agent: false, headers: { ...type, ...headers } }).end(text);
  const [response] = await once(request, 'response');
  const body = Buffer.concat(await response.toArray()).toString();
  return { status: response.statusCode, headers: response.headers, body: body ? JSON.parse(body) : undefined };
}

/** An event stream, read by eventsource-parser. */
async function listen(url, headers = {}) {
  const request = http.get(url, { agent: false, headers: { accept: 'text/event-stream', ...headers } });
  const [response] = await once(request, 'response');
  const stream = { response, events: [], ended: false, close: () => request.destroy() };
  const parser = require('eventsource-parser').createParser({ onEvent: (event) => stream.events.push(event) });
  response.setEncoding('utf8').on('data', (text) => parser.feed(text));
  response.on('error', () => undefined).on('close', () => (stream.ended = true));
  stream.take = async (count) => {
    await until(() => stream.events.length >= count, `${count} events`);
    return stream.events.map(({ event, data }) => [event, JSON.parse(data)]);
  };
  return stream;
}

module.exports = { call, keyringOf, listen, startSite };
