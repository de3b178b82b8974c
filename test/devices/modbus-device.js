// A Modbus TCP server with holding registers, which a test can make late, silent or wrong.
const { once } = require('node:events');
const net = require('node:net');
const { freePort } = require('../support/ports');

class ModbusDevice {
  registers = Buffer.alloc(2000);
  /** `{ unit, code, address }` of each request, and the `quantity` of a read. */
  requests = [];
  sockets = new Set();
  accepted = 0;
  /** Replace it to misbehave. `reply` sends the right PDU, or the one that it is given. */
  handle = (_request, reply) => reply();

  static async start({ host = '127.0.0.1', port = 0 } = {}) {
    const device = new ModbusDevice();
    device.server = net.createServer({ noDelay: true }, (socket) => device.#serve(socket));
    await once(device.server.listen(port || (await freePort()), host), 'listening');
    device.port = device.server.address().port;
    device.url = `modbus+tcp://${host}:${device.port}`;
    return device;
  }

  /** As hexadecimal text. */
  at(address, quantity = 1) {
    return this.registers.toString('hex', address * 2, (address + quantity) * 2);
  }

  put(address, hex) {
    this.registers.write(hex, address * 2, 'hex');
  }

  async stop() {
    for (const socket of this.sockets) socket.destroy();
    await new Promise((resolve) => this.server.close(resolve));
  }

  #serve(socket) {
    let unread = Buffer.alloc(0);
    this.accepted++;
    this.sockets.add(socket);
    socket.on('error', () => {}).on('close', () => this.sockets.delete(socket));
    socket.on('data', (chunk) => {
      unread = Buffer.concat([unread, chunk]);
      while (unread.length > 6 && unread.length >= 6 + unread.readUInt16BE(4)) {
        const frame = unread.subarray(0, 6 + unread.readUInt16BE(4));
        unread = unread.subarray(frame.length);
        const request = { unit: frame[6], code: frame[7], address: frame.readUInt16BE(8) };
        if (request.code <= 4) request.quantity = frame.readUInt16BE(10);
        const framed = (pdu = this.#execute(frame.subarray(7))) =>
          Buffer.concat([frame.subarray(0, 4), Buffer.of(0, pdu.length + 1, request.unit), pdu]);
        this.requests.push(request);
        this.handle(request, (pdu) => socket.write(framed(pdu)), { socket, framed });
      }
    });
  }

  #execute(pdu) {
    const [code] = pdu;
    const start = pdu.readUInt16BE(1) * 2;
    if (code === 3) {
      const data = this.registers.subarray(start, start + pdu.readUInt16BE(3) * 2);
      return Buffer.concat([Buffer.of(code, data.length), data]);
    }
    if (code !== 6 && code !== 16) return Buffer.of(code | 0x80, 1);
    pdu.copy(this.registers, start, code === 6 ? 3 : 6);
    return pdu.subarray(0, 5);
  }
}

module.exports = { ModbusDevice };
