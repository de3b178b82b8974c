// HTTP servers that do as a test tells them, and note what they were asked.
const { once } = require('node:events');
const http = require('node:http');
const https = require('node:https');
const net = require('node:net');
const { freePort } = require('../support/ports');

class Listening {
  sockets = new Set();
  /** Connections accepted so far. */
  connections = 0;

  async listen(server, { host = '127.0.0.1', port = 0, scheme = 'http' }) {
    this.server = server.on('connection', (socket) => {
      this.connections++;
      this.sockets.add(socket.on('close', () => this.sockets.delete(socket)).on('error', () => {}));
    });
    await once(server.listen(port || (await freePort()), host), 'listening');
    this.port = server.address().port;
    this.url = `${scheme}://${net.isIPv6(host) ? `[${host}]` : host}:${this.port}`;
    return this;
  }

  hangUp() {
    for (const socket of this.sockets) socket.destroy();
  }

  async stop() {
    const closed = new Promise((resolve) => this.server.close(resolve));
    this.hangUp();
    await closed;
  }
}

class HttpDevice extends Listening {
  /** Each has `method`, `url`, `headers`, `body` (text) and `response`. */
  requests = [];

  /**
   * `handle(request, response)` runs once `request.body` has been read, and `response.json(value, status, headers)`
   * answers in JSON. Options: `host`, `port`, `tls` (the options of an HTTPS server).
   */
  static start(handle, { tls, ...where } = {}) {
    const device = new HttpDevice();
    const serve = (request, response) => {
      const chunks = [];
      request.on('data', (chunk) => chunks.push(chunk));
      request.on('end', () => {
        Object.assign(request, { body: Buffer.concat(chunks).toString(), response });
        response.json = (value, status = 200, headers = {}) =>
          response.writeHead(status, { 'content-type': 'application/json', ...headers }).end(JSON.stringify(value));
        device.requests.push(request);
        handle(request, response);
      });
    };
    const server = tls ? https.createServer(tls, serve) : http.createServer(serve);
    return device.listen(server, { ...where, scheme: tls ? 'https' : 'http' });
  }
}

/** Firmware that writes its own HTTP: `answer(text, socket)` gives the bytes for what was received, if any. */
function startRawDevice(answer, where = {}) {
  const server = net.createServer((socket) => {
    let received = '';
    socket.on('data', (bytes) => {
      const reply = answer((received += bytes.toString('latin1')), socket);
      if (reply !== undefined) socket.end(reply, 'latin1');
    });
  });
  return new Listening().listen(server, where);
}

/** Attends to one connection until that closes, as Python's HTTPServer does. */
function startSerialDevice(handle) {
  const inner = http.createServer({ keepAliveTimeout: 600000 }, handle);
  let turn = Promise.resolve();
  const server = net.createServer({ pauseOnConnect: true }, (socket) => {
    const closed = new Promise((resolve) => socket.once('close', resolve));
    turn = turn.then(() => {
      if (!socket.destroyed) inner.emit('connection', socket.resume());
      return closed;
    });
  });
  return new Listening().listen(server, {});
}

module.exports = { HttpDevice, startRawDevice, startSerialDevice };
