const dgram = require('node:dgram');
const { once } = require('node:events');
const net = require('node:net');

// Each of the runner's processes has a range of its own, below the ports that the system hands out. So no other test
// takes a port between its choice and its use, or while a device is off.
const FIRST_PORT = 12_000;
const PORTS_PER_SLOT = 1600;
const MOST_SLOTS = 12;

const slot = Number(process.env.THINGWIRE_SLOT ?? process.pid % MOST_SLOTS);
let offset = 2 * Math.floor((Math.random() * PORTS_PER_SLOT) / 2);

async function canBind(socket) {
  try {
    await once(socket, 'listening');
    return true;
  } catch {
    return false;
  } finally {
    await new Promise((resolve) => socket.close(resolve));
  }
}

/** A loopback port that nothing listens on, by TCP or UDP. It is even, since libcoap takes the next one too. */
async function freePort() {
  for (let tries = 0; tries < PORTS_PER_SLOT / 2; tries++) {
    offset = (offset + 2) % PORTS_PER_SLOT;
    const port = FIRST_PORT + slot * PORTS_PER_SLOT + offset;
    const isFree =
      (await canBind(net.createServer().listen(port, '127.0.0.1'))) &&
      (await canBind(dgram.createSocket('udp4').bind(port, '127.0.0.1')));
    if (isFree) return port;
  }
  throw new Error('No port is free on 127.0.0.1. Is the loopback interface up?');
}

function accepts(port, host = '127.0.0.1') {
  return new Promise((resolve) => {
    const socket = net.connect(port, host);
    socket.on('connect', () => resolve(true) ?? socket.destroy()).on('error', () => resolve(false));
  });
}

module.exports = { MOST_SLOTS, freePort, accepts };
