// The nodes of the Modbus benchmark.
const { once } = require('node:events');
const net = require('node:net');

/** `time(repeats)` gives the mean ms from sending a message until each node on its wires has answered. */
function stopwatch(node, { wires }) {
  let [left, done] = [0, undefined];
  node.on('input', () => --left === 0 && done());
  node.time = async (repeats) => {
    const start = performance.now();
    for (let repeat = 0; repeat < repeats; repeat++) {
      left = wires[0].length;
      await new Promise((resolve) => ((done = resolve), node.send({ payload: 21 })));
    }
    return (performance.now() - start) / repeats;
  };
}

/** Gives the registers as raw words. */
function modbus(node, { port, quantity }) {
  const socket = net.connect({ host: '127.0.0.1', port, noDelay: true });
  node.on('input', async (msg) => {
    socket.write(Buffer.of(0, 1, 0, 0, 0, 6, 1, 3, 0, 0, 0, quantity));
    const [reply] = await once(socket, 'data');
    msg.payload = Array.from({ length: quantity }, (_, index) => reply.readUInt16BE(9 + index * 2));
    node.send(msg);
  });
  node.on('close', () => socket.destroy());
}

module.exports = { modbus, stopwatch };
