// The Counter over the Web Thing Protocol, and over a plain socket for each affordance.
const { randomUUID } = require('node:crypto');
// The pack's own `ws`: the one among the test peers is an older version.
const { WebSocketServer } = require('../../../node_modules/ws');
const { HttpDevice } = require('../http-device');
const { affordances } = require('./counter');

/** Calls `accept` with each socket, and its path below the root. */
async function serveSockets({ host, port, root, guard }, accept) {
  const device = await HttpDevice.start((_request, response) => response.writeHead(426).end(), { host, port });
  const verifyClient = ({ req }, done) => done(req.url.startsWith(`/${root}/`), 404);
  new WebSocketServer({ server: device.server, verifyClient }).on('connection', (socket, { url }) => {
    socket.on('error', () => {});
    accept(socket, url.slice(root.length + 2));
  });
  guard?.(device.server);
  return { base: `ws://${host}:${device.port}/${root}/`, stop: () => device.stop() };
}

const formsWith = (form) => ({
  property: (name) => form(name, 'readproperty', 'writeproperty', 'observeproperty'),
  count: form('count', 'invokeaction'),
  run: form('run', 'invokeaction', 'queryaction', 'cancelaction'),
  tick: form('tick', 'subscribeevent', 'readpastevents'),
});

/** Its TD lists every operation, as node-wot's does, though such a socket can only push. */
async function websocket(counter, where) {
  const { base, stop } = await serveSockets(where, (socket, name) => {
    const unfollow = counter.follow(name, (value) => socket.send(String(value)));
    socket.on('close', unfollow);
  });
  return { members: affordances(formsWith((name, ...op) => [{ href: base + name, op }])), stop };
}

function speakWebThingProtocol(counter, socket) {
  const subscriptions = new Map();
  socket.on('close', () => subscriptions.forEach((unfollow) => unfollow()));
  socket.on('message', (text) => {
    const { thingID, operation, name, correlationID, value, input, actionID } = JSON.parse(text);
    const send = (messageType, members) =>
      socket.send(
        JSON.stringify({ thingID, messageID: randomUUID(), messageType, operation, name, correlationID, ...members }),
      );
    const status = (id) =>
      counter.runs.has(id) ? { status: { actionID: id, state: counter.runs.get(id) } } : { error: { status: 404 } };
    const unsubscribe = () => void subscriptions.get(name)?.();
    const subscribe = (member) => {
      unsubscribe();
      const notify = (next) => send('notification', { [member]: next });
      subscriptions.set(name, counter.follow(name, notify));
    };
    const operations = {
      readproperty: () => ({ value: counter.properties[name] }),
      writeproperty: () => counter.write(name, value) ?? { value },
      observeproperty: () => subscribe('value'),
      subscribeevent: () => subscribe('data'),
      unobserveproperty: unsubscribe,
      unsubscribeevent: unsubscribe,
      invokeaction: () => (name === 'run' ? status(counter.run()) : { output: counter.count(input) }),
      queryaction: () => status(actionID),
      cancelaction: () => (counter.runs.delete(actionID) ? { actionID } : status(actionID)),
    };
    send('response', operations[operation]());
  });
}

async function wtp(counter, where) {
  const { base, stop } = await serveSockets(where, (socket) => speakWebThingProtocol(counter, socket));
  const forms = formsWith((_name, ...op) => [{ href: base, subprotocol: 'webthingprotocol', op }]);
  return { members: affordances({ ...forms, answers: true }), stop };
}

module.exports = { websocket, wtp };
