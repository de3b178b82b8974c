// node-opcua's server, in a process of its own.
const path = require('node:path');
const { freePort } = require('../support/ports');
const { requireSlowTier, startProcess, temporaryFolder } = require('../support/programs');

class OpcuaServer {
  #calls = new Map();
  #lastCall = 0;

  /**
   * `modes` are of `None`, `Sign` and `SignAndEncrypt`, and `users` has passwords by name. `fill` makes the address
   * space, as a function for `evaluate`, before the server listens. `folder` holds its certificate. `server` has further
   * options of the library's OPCUAServer.
   */
  static async start({ host = '127.0.0.1', port, folder = temporaryFolder(), ...options } = {}) {
    requireSlowTier("node-opcua's server");
    const server = new OpcuaServer();
    server.options = { host, port: port ?? (await freePort()), folder, ...options };
    server.port = server.options.port;
    server.url = `opc.tcp://${host}:${server.port}${options.path ?? ''}`;
    await server.resume();
    return server;
  }

  /** Starts it again after `stop`, with the same certificate unless `folder` changes. */
  async resume(changes = {}) {
    const { fill = () => {}, ...options } = Object.assign(this.options, changes);
    const script = path.join(__dirname, 'opcua-server-process.js');
    const stdio = ['ignore', 'pipe', 'pipe', 'ipc'];
    const child = startProcess(process.execPath, [script], { stdio, serialization: 'advanced' });
    this.child = child;
    child.on('message', ({ id, error, result }) => this.#calls.get(id)(error, result));
    child.on('exit', () => this.#calls.forEach((settle) => settle(`the OPC UA server ended: ${child.log}`)));
    /** DER. */
    this.certificate = Buffer.from(await this.#call({ options, source: String(fill), args: options.args ?? [] }));
  }

  /** Runs a function there, with `{ ua, server, addressSpace, state }` and these arguments. */
  evaluate(work, ...args) {
    return this.#call({ source: String(work), args });
  }

  /** How many of each request it has had, such as `{ ReadRequest: 2 }`, since the last call. */
  takeRequests() {
    return this.evaluate(({ state }) => [state.requests, (state.requests = {})][0]);
  }

  sessionCount() {
    return this.evaluate(({ server }) => server.currentSessionCount);
  }

  /** For a server that was started with `trustsClients: false`. */
  trustClient(der) {
    return this.evaluate(
      ({ server }, bytes) => server.serverCertificateManager.trustCertificate(Buffer.from(bytes)),
      der,
    );
  }

  stop() {
    return this.child.stop();
  }

  #call(message) {
    const id = ++this.#lastCall;
    return new Promise((resolve, reject) => {
      this.#calls.set(id, (error, result) => {
        this.#calls.delete(id);
        return error ? reject(new Error(error)) : resolve(result);
      });
      this.child.send({ id, ...message });
    });
  }
}

module.exports = { OpcuaServer };
