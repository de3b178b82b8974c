const { once } = require('node:events');
const net = require('node:net');

/** A loopback port that nothing listens on. */
async function freePort() {
  const server = net.createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

function accepts(port, host = '127.0.0.1') {
  return new Promise((resolve) => {
    const socket = net.connect(port, host);
    socket.on('connect', () => resolve(true) ?? socket.destroy()).on('error', () => resolve(false));
  });
}

module.exports = { freePort, accepts };
