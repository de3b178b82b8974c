// The Counter over HTTP, pushing by SSE, long poll or webhook.
const { randomUUID } = require('node:crypto');
const { HttpDevice } = require('../http-device');
const { post } = require('../webhook-thing');
const { resourceAffordances } = require('./counter');

function sse(counter, name, _request, response) {
  response.writeHead(200, { 'content-type': 'text/event-stream' }).flushHeaders();
  const stop = counter.follow(name, (value) => response.write(`data: ${value}\n\n`));
  response.on('close', stop);
}

function longpoll(counter, name, _request, response) {
  const stop = counter.follow(name, (value) => stop() && response.json(value));
  response.on('close', stop);
}

function webhook(counter, name, request, response, hooks) {
  const path = `${request.url}/${randomUUID()}`;
  const { callbackURL } = JSON.parse(request.body);
  const deliver = async (value) => {
    const answer = await post(callbackURL, String(value)).catch(() => undefined);
    if (answer?.status === 410) hooks.get(path)?.remove();
  };
  const stop = counter.follow(name, deliver);
  hooks.set(path, { registration: { callbackURL }, remove: () => stop() && hooks.delete(path) });
  response.writeHead(201, { location: path }).end();
}

const serveBy = (push) =>
  async function serve(counter, { host, port, root, guard, showsHooks }) {
    const hooks = new Map();
    const handle = (request, response) => {
      const { method, url, body } = request;
      const [, top, ...path] = url.split('/');
      device.requests.length = 0;
      if (method === 'DELETE' && hooks.get(url)?.remove()) return response.writeHead(204).end();
      if (method === 'GET' && showsHooks && hooks.has(url)) return response.json(hooks.get(url).registration);
      if (top !== root) return response.writeHead(404).end();
      if (path[0] === 'push' && path.length === 2) return push(counter, path[1], request, response, hooks);
      const answer = counter.answer(method, path.join('/'), body ? JSON.parse(body) : undefined);
      response.json(answer.body, answer.status, answer.location && { location: `/${root}/${answer.location}` });
    };
    const device = await HttpDevice.start(handle, { host, port });
    guard?.(device.server);
    const base = `${device.url}/${root}`;
    return {
      members: resourceAffordances(base, (name) => ({ href: `${base}/push/${name}`, subprotocol: push.name })),
      stop: () => device.stop(),
    };
  };

module.exports = { sse: serveBy(sse), longpoll: serveBy(longpoll), webhook: serveBy(webhook) };
