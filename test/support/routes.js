const { HttpDevice } = require('../devices/http-device');

/**
 * Call inside `describe`. Gives a function that starts an HTTP device, which is stopped after the test. `routes` is
 * keyed by "METHOD /path"; a value is sent as JSON, and a function gets the request and the response.
 */
function useDevices() {
  const started = [];
  afterEach(() => Promise.all(started.splice(0).map((device) => device.stop())));
  return async (routes, where) => {
    const device = await HttpDevice.start((request, response) => {
      const route =
        routes[`${request.method} ${request.url}`] ?? routes[`${request.method} ${request.url.split('?')[0]}`];
      if (typeof route === 'function') route(request, response);
      else if (route === undefined) response.writeHead(404).end();
      else response.json(route);
    }, where);
    /** What was asked, as "METHOD /path body". */
    device.asked = () => device.requests.map(({ method, url, body }) => `${method} ${url} ${body}`.trim());
    started.push(device);
    return device;
  };
}

const noContent = (_request, response) => response.writeHead(204).end();

/** A route that serves SSE, with `emit` to send to its open `streams`. */
function eventStream() {
  const route = (_request, response) => {
    response.writeHead(200, { 'content-type': 'text/event-stream' }).flushHeaders();
    route.streams.add(response.on('close', () => route.streams.delete(response)));
  };
  route.streams = new Set();
  route.emit = (data, { event, id } = {}) => {
    const text = `${event ? `event: ${event}\n` : ''}${id ? `id: ${id}\n` : ''}data: ${JSON.stringify(data)}\n\n`;
    for (const stream of route.streams) stream.write(text);
  };
  return route;
}

module.exports = { eventStream, noContent, useDevices };
