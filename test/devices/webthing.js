// A lamp served by the npm package `webthing`, which speaks the legacy WebThings API.
const { randomUUID } = require('node:crypto');
const { once } = require('node:events');
const { Action, Event, Property, SingleThing, Thing, Value, WebThingServer } = require('webthing');

class Fade extends Action {
  constructor(thing, input) {
    super(randomUUID(), thing, 'fade', input);
  }

  performAction() {
    const { level, duration } = this.getInput();
    return new Promise((resolve) => {
      this.timer = setTimeout(() => resolve(this.getThing().setProperty('level', level)), duration).unref();
    });
  }

  cancel() {
    clearTimeout(this.timer);
  }
}

function createLamp() {
  const thing = new Thing('urn:example:webthing-lamp', 'Legacy lamp', ['Light']);
  const level = { type: 'integer', minimum: 0, maximum: 100 };
  thing.addProperty(new Property(thing, 'on', new Value(false), { '@type': 'OnOffProperty', type: 'boolean' }));
  thing.addProperty(new Property(thing, 'level', new Value(50), level));
  thing.addAvailableAction(
    'fade',
    { input: { type: 'object', properties: { level, duration: { type: 'integer' } } } },
    Fade,
  );
  thing.addAvailableEvent('overheated', { type: 'number' });
  return thing;
}

/** Resolves with `{ url, port, thing, emit(name, data), stop() }`. The TD is at `url`. */
async function startWebthing({ host = '127.0.0.1', port = 0 } = {}) {
  const thing = createLamp();
  // `start` would also announce it on every interface, so only its HTTP server is started.
  const { server } = new WebThingServer(new SingleThing(thing), port, null, null, null, '/', true);
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket.on('close', () => sockets.delete(socket))));
  await once(server.listen(port, host), 'listening');
  return {
    thing,
    port: server.address().port,
    url: `http://${host}:${server.address().port}/`,
    emit: (name, data) => thing.addEvent(new Event(thing, name, data)),
    stop() {
      for (const socket of sockets) socket.destroy();
      return new Promise((resolve) => server.close(resolve));
    },
  };
}

module.exports = { startWebthing };
