// A made-up make, to try the interface for devices apart from any real one: a lamp that speaks lines of JSON over TCP.
const { once } = require('node:events');
const net = require('node:net');
const { createInterface } = require('node:readline');
const { registerIntegration } = require('../../dist/src/api/register');
const { capabilities, PendingReplies, TdBuilder, WotError } = require('../../dist/src');

async function startAcme({ id = 'a1', host = '127.0.0.1', port = 0, password, sleeps = false } = {}) {
  const sockets = new Set();
  const state = { id, sleeps, parts: { lamp: { on: true, level: 40 }, plug: { on: false } } };
  const lamp = { state, sockets, requests: [], accepted: 0, isFrozen: false, resets: 0 };
  const send = (socket, message) => socket.write(`${JSON.stringify(message)}\n`);
  lamp.push = (message = {}) => sockets.forEach((socket) => send(socket, { state, ...message }));
  const server = net.createServer((socket) => {
    lamp.accepted++;
    sockets.add(socket.on('close', () => sockets.delete(socket)));
    createInterface({ input: socket })
      .on('error', () => lamp.resets++)
      .on('line', (line) => {
        const request = JSON.parse(line);
        lamp.requests.push(request);
        if (lamp.isFrozen) return;
        if (request.password !== password) return send(socket, { number: request.number, isLocked: true });
        if (request.set) Object.assign(state.parts[request.part], request.set);
        send(socket, { number: request.number, state });
      });
  });
  await once(server.listen(port, host), 'listening');
  lamp.port = server.address().port;
  lamp.url = `acme://${host}:${lamp.port}`;
  lamp.commands = () => lamp.requests.filter(({ set }) => set).map(({ part, set }) => [part, set]);
  lamp.stop = () => {
    for (const socket of sockets) socket.destroy();
    return new Promise((resolve) => server.close(() => resolve()));
  };
  return lamp;
}

const protocol = {
  name: 'acme',
  label: 'Acme',
  credentials: ['password'],
  async connect(context, signal) {
    const replies = new PendingReplies();
    let [text, number, state] = ['', 0];
    const receive = (message) => {
      state = message.state ?? state;
      replies.resolve(message.number, message);
      context.changed();
      if (message.pressed) context.emit('lamp', 'pressed', message.pressed);
      if (message.isReconfigured) context.outdated();
    };
    const socket = await context.openSocket((chunk) => {
      const lines = (text + chunk).split('\n');
      text = lines.pop();
      for (const line of lines) receive(JSON.parse(line));
    }, signal);
    const ask = async (request, signal) => {
      const line = JSON.stringify({ ...request, number: ++number, password: context.credentials.password });
      const reply = await replies.request(number, signal, () => socket.send(`${line}\n`));
      if (reply.isLocked) throw new WotError('unauthorized', 'the password is wrong');
    };
    await ask({}, signal);
    return {
      device: `acme:${state.id}`,
      state: () => state,
      refresh: (_resources, signal) => ask({}, signal),
      probe: (signal) => ask({}, signal),
      checkAvailable(part) {
        if (!state.parts[part] || state.parts[part].isAway) throw new WotError('unreachable', `${part} is away`);
      },
      valueOf: (part, member) => state.parts[part][member],
      write: (part, set, signal) => ask({ part, set }, signal),
      invoke: (part, _member, _input, signal) => ask({ part, set: { on: !state.parts[part].on } }, signal),
    };
  },
};

const kind = {
  name: 'acme',
  label: 'Acme lamp',
  credentials: ['password'],
  origin: ({ port = 7000 }) => ({ scheme: 'acme', port }),
  services: ['_acme._tcp'],
  matchAnnouncement: ({ name, txt }) =>
    txt.has('id')
      ? { device: txt.get('id') ? `acme:${txt.get('id')}` : undefined, title: name, isLocked: txt.has('locked') }
      : undefined,
  recognise: async (context) => ({ device: (await context.connect(protocol)).device, title: 'Acme' }),
  async describe(context, signal) {
    const connection = await context.connect(protocol);
    await connection.refresh([], signal);
    const { id, parts, sleeps } = connection.state();
    const td = new TdBuilder({
      id: `acme:${id}`,
      title: 'Acme',
      device: connection.device,
      form: { href: '', subprotocol: 'acme' },
      members: { base: `${context.url}/`, 'tw:sleeps': sleeps || undefined },
    });
    const access = 'read-write';
    for (const part of Object.keys(parts))
      td.addProperty(part, { title: part, capability: capabilities.on, access, target: [part, 'on'] });
    td.addProperty('level', { title: 'Level', capability: capabilities.brightness, access, target: ['lamp', 'level'] });
    td.addAction('toggle', { title: 'Toggle', target: ['lamp', 'toggle'] });
    td.addEvent('pressed', { title: 'Pressed', members: { data: { type: 'integer' } }, target: ['lamp', 'pressed'] });
    await context.add(td.build());
  },
};

/** Call in a `describe`. The kind that it gives may be changed by a test, and is restored after each. */
function useAcme() {
  const own = { ...kind, provesIdentity: false };
  let unregister;
  before(() => {
    unregister = registerIntegration({ name: 'acme', apiVersion: 2, deviceKinds: [own], deviceProtocols: [protocol] });
  });
  afterEach(() => (own.provesIdentity = false));
  after(() => unregister());
  return own;
}

module.exports = { startAcme, useAcme };
