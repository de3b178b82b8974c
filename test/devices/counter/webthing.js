// The Counter as a legacy WebThing, served by the npm package `webthing`.
const { randomUUID } = require('node:crypto');
const { once } = require('node:events');
const { Action, Event, Property, SingleThing, Thing, Value, WebThingServer } = require('webthing');

const KEPT = 200;
const integer = { type: 'integer', minimum: 0 };

function addAction(thing, name, metadata, perform, cancel) {
  class Performance extends Action {
    constructor(_thing, input) {
      super(randomUUID(), thing, name, input);
      // The package keeps every invocation and event for ever.
      thing.actions[name].splice(0, thing.actions[name].length - KEPT);
    }

    async performAction() {
      await perform(this);
    }

    cancel() {
      cancel?.(this);
    }
  }
  thing.addAvailableAction(name, metadata, Performance);
}

function thingFor(counter, id) {
  const thing = new Thing(id, 'Counter', []);
  for (const [name, initial] of Object.entries(counter.properties)) {
    const value = new Value(initial, (next) => counter.write(name, next));
    counter.follow(name, (next) => value.notifyOfExternalUpdate(next));
    thing.addProperty(new Property(thing, name, value, integer));
  }
  addAction(thing, 'count', { input: integer }, (action) => counter.count(action.getInput()));
  const run = (action) => (action.run = counter.run()) && once(counter, 'finish');
  addAction(thing, 'run', {}, run, (action) => counter.runs.delete(action.run));
  thing.addAvailableEvent('tick', { ...integer });
  counter.follow('tick', (data) => {
    thing.events.splice(0, thing.events.length - KEPT);
    thing.addEvent(new Event(thing, 'tick', data));
  });
  return thing;
}

async function webthing(counter, { host, port = 0, root, guard, id }) {
  const thing = thingFor(counter, id);
  // `start` would also announce it on every interface, so only its HTTP server is started.
  const { server } = new WebThingServer(new SingleThing(thing), port, null, null, null, `/${root}`, true);
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket.on('close', () => sockets.delete(socket))));
  await once(server.listen(port, host), 'listening');
  const base = `http://${host}:${server.address().port}/${root}`;
  const members = await (await fetch(base, { headers: { connection: 'close' } })).json();
  guard?.(server);
  return {
    members,
    stop() {
      for (const socket of sockets) socket.destroy();
      return new Promise((resolve) => server.close(resolve));
    },
  };
}

module.exports = { webthing };
