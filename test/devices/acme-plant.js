// A made-up kind of server, with a path, an option and a long description. The test says each line of that description.
const { once } = require('node:events');
const net = require('node:net');
const { createInterface } = require('node:readline');

/** Each path in `halls` lists one Thing at once, unless `holds` is set. */
async function startPlant({ host = '127.0.0.1', port = 0, halls = ['/', '/hall/2'] } = {}) {
  const sockets = new Set();
  const plant = { sockets, requests: [], holds: false };
  const send = (socket, message) => socket.write(`${JSON.stringify(message)}\n`);
  plant.say = (message) => sockets.forEach((socket) => send(socket, message));
  const server = net.createServer((socket) => {
    sockets.add(socket.on('close', () => sockets.delete(socket)));
    createInterface({ input: socket })
      .on('error', () => {})
      .on('line', (line) => {
        if (!line.startsWith('{')) return socket.destroy();
        const request = JSON.parse(line);
        plant.requests.push(request);
        if (!halls.includes(request.path)) send(socket, { isAbsent: true });
        else if (request.wants === 'name' || !plant.holds) send(socket, { thing: 'Press', isLast: true });
        else send(socket, { progress: 'starting' });
      });
  });
  await once(server.listen(port, host), 'listening');
  plant.port = server.address().port;
  plant.url = `acme.tcp://${host}:${plant.port}`;
  plant.descriptions = () => plant.requests.filter(({ wants }) => wants === 'things');
  plant.stop = () => {
    for (const socket of sockets) socket.destroy();
    return new Promise((resolve) => server.close(() => resolve()));
  };
  return plant;
}

/** Resolves with the last line. */
function converse(context, wants, signal, onLine = () => {}) {
  const { url, options, isAnnounced, credentials } = context;
  const request = { wants, path: new URL(url).pathname, options, isAnnounced, password: credentials.password };
  return new Promise((resolve, reject) => {
    signal.addEventListener('abort', () => reject(signal.reason));
    const receive = (chunk) => {
      for (const line of String(chunk).trim().split('\n').map(JSON.parse)) {
        onLine(line);
        if (line.isLast || line.isAbsent) resolve(line);
      }
    };
    context.openSocket(receive, signal).then((socket) => socket.send(`${JSON.stringify(request)}\n`), reject);
  });
}

function tdOf({ url, options }, title) {
  const { hostname, pathname } = new URL(url);
  return {
    '@context': 'https://www.w3.org/2022/wot/td/v1.1',
    id: `urn:example:${title}:${hostname}${pathname}`,
    title,
    description: `secured by ${options.security}`,
    securityDefinitions: { none: { scheme: 'nosec' } },
    security: 'none',
  };
}

const kind = {
  name: 'plant',
  label: 'Acme plant',
  example: 'acme.tcp://192.168.1.20/hall/2',
  credentials: ['password'],
  origin: ({ port = 7001 }) => ({ scheme: 'acme.tcp', port }),
  path: (typed) => typed || '/',
  options: [
    {
      name: 'security',
      label: 'Security',
      hint: 'How the <b>connection</b> is secured.',
      choices: [
        { value: 'auto', label: 'Automatic' },
        { value: 'encrypt', label: 'Sign and encrypt' },
      ],
    },
  ],
  services: ['_acme-plant._tcp'],
  matchAnnouncement: ({ name, txt }) => ({ title: name, device: `plant:${name}`, path: txt.get('path') }),
  recognise: async (context, signal) =>
    (await converse(context, 'name', signal)).isAbsent ? undefined : { title: 'Plant' },
  async describe(context, signal) {
    await converse(context, 'things', signal, ({ progress, thing }) => {
      if (progress) context.progress(progress);
      if (thing) void context.add(tdOf(context, thing));
    });
  },
};

/** Returns the function that unregisters it. It also works inside a real Node-RED. */
function registerPlant(members = {}) {
  const { registerIntegration } = require('../../dist/src/api/register');
  return registerIntegration({ name: 'plant', apiVersion: 3, deviceKinds: [{ ...kind, ...members }] });
}

module.exports = { registerPlant, startPlant };
