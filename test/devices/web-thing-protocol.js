// A lamp that speaks the Web Thing Protocol, as its draft of October 2025 describes. One socket serves any Thing id.
const { randomUUID } = require('node:crypto');
const { once } = require('node:events');
const http = require('node:http');
const https = require('node:https');
// The pack's own `ws`: the one among the test peers is an older version.
const { WebSocketServer } = require('../../node_modules/ws');
const { freePort } = require('../support/ports');

const DEFAULT_ID = 'urn:example:wtp-lamp';
const EVENTS = ['overheated', 'pressed'];

function problem(status, detail) {
  return Object.assign(new Error(detail), { status });
}

class WebThingDevice {
  properties = { on: false, level: 50 };
  /** Every request so far, and every handshake's HTTP request. */
  requests = [];
  handshakes = [];
  /** The statuses of `fade`, by id. One runs until `finish`, or for its input's `duration` in ms. */
  invocations = new Map();
  /** While true, requests are taken and never answered. */
  silent = false;
  #notifications = [];
  #timers = [];

  /** Options: `host`, `port`, `tls` (`{ cert, key }`), `accepts(request)`, `challenge`, `autoPong`. */
  static async start({ host = '127.0.0.1', port = 0, tls, accepts = () => true, challenge, autoPong = true } = {}) {
    const device = new WebThingDevice();
    const verifyClient = ({ req }, done) => {
      device.handshakes.push(req);
      done(accepts(req), 401, undefined, challenge && { 'WWW-Authenticate': challenge });
    };
    device.server = tls ? https.createServer(tls) : http.createServer();
    device.sockets = new WebSocketServer({ server: device.server, verifyClient, autoPong });
    device.sockets.on('connection', (socket) => device.#serve(socket));
    await once(device.server.listen(port || (await freePort()), host), 'listening');
    device.port = device.server.address().port;
    device.url = `${tls ? 'wss' : 'ws'}://${host}:${device.port}/things`;
    return device;
  }

  td(id = DEFAULT_ID) {
    const forms = (...op) => [{ href: this.url, subprotocol: 'webthingprotocol', op }];
    const property = { observable: true, forms: forms('readproperty', 'writeproperty', 'observeproperty') };
    const event = { data: { type: 'number' }, forms: forms('subscribeevent') };
    return {
      '@context': 'https://www.w3.org/2022/wot/td/v1.1',
      id,
      title: 'Socket lamp',
      securityDefinitions: { none: { scheme: 'nosec' } },
      security: 'none',
      properties: { on: { type: 'boolean', ...property }, level: { type: 'integer', ...property } },
      actions: {
        toggle: { output: { type: 'boolean' }, synchronous: true, forms: forms('invokeaction') },
        fade: {
          input: { type: 'object', properties: { level: { type: 'integer' }, duration: { type: 'integer' } } },
          output: { type: 'integer' },
          synchronous: false,
          forms: forms('invokeaction', 'queryaction', 'cancelaction'),
        },
      },
      events: Object.fromEntries(EVENTS.map((name) => [name, event])),
      forms: forms(
        ...['readallproperties', 'writeallproperties', 'readmultipleproperties', 'writemultipleproperties'],
        ...['observeallproperties', 'subscribeallevents', 'queryallactions'],
      ),
    };
  }

  set(name, value, thingID = DEFAULT_ID) {
    this.properties[name] = value;
    this.#notify({ thingID, name, value });
  }

  emit(name, data, thingID = DEFAULT_ID) {
    this.#notify({ thingID, name, data });
  }

  finish(actionID, outcome = { state: 'completed' }) {
    const status = this.invocations.get(actionID);
    if (status) Object.assign(status, outcome, { timeEnded: new Date().toISOString() });
  }

  dropConnections() {
    for (const socket of this.sockets.clients) socket.terminate();
  }

  async stop() {
    this.#timers.forEach(clearTimeout);
    this.dropConnections();
    await new Promise((resolve) => this.server.close(resolve));
  }

  #notify(members) {
    const notification = {
      ...members,
      messageID: randomUUID(),
      messageType: 'notification',
      timestamp: new Date().toISOString(),
    };
    this.#notifications = [...this.#notifications.slice(-99), notification];
    for (const socket of this.sockets.clients) this.#push(socket, notification);
  }

  #push(socket, notification) {
    const subscription = socket.subscriptions.get(`${notification.thingID} ${notification.name}`);
    if (subscription) socket.send(JSON.stringify({ ...notification, ...subscription }));
  }

  #serve(socket) {
    socket.subscriptions = new Map();
    socket.on('error', () => {});
    socket.on('message', (text) => {
      const request = JSON.parse(text);
      const { thingID, operation, name, correlationID } = request;
      this.requests.push(request);
      if (this.silent) return;
      let members;
      try {
        members = /observe|subscribe/.test(operation) ? this.#subscribe(socket, request) : this.#answer(request);
      } catch ({ status = 500, message, values }) {
        members = { error: { status, title: http.STATUS_CODES[status], detail: message }, values };
      }
      const response = { thingID, messageID: randomUUID(), messageType: 'response', operation, name, correlationID };
      socket.send(JSON.stringify({ ...response, ...members }));
      this.#replay(socket, request);
    });
  }

  #subscribe({ subscriptions }, { thingID, operation, name, correlationID }) {
    const known = operation.includes('observe') ? Object.keys(this.properties) : EVENTS;
    if (!operation.includes('all') && !known.includes(name)) throw problem(404, `Nothing is named ${name}`);
    for (const each of operation.includes('all') ? known : [name]) {
      if (operation.startsWith('un')) subscriptions.delete(`${thingID} ${each}`);
      else subscriptions.set(`${thingID} ${each}`, { operation, correlationID });
    }
  }

  #replay(socket, { lastNotificationID, name }) {
    const last = this.#notifications.findIndex(({ messageID }) => messageID === lastNotificationID);
    for (const missed of last < 0 ? [] : this.#notifications.slice(last + 1)) {
      if (name === undefined || name === missed.name) this.#push(socket, missed);
    }
  }

  #answer({ thingID, operation, name, names, value, values, input, actionID }) {
    const read = (key) => {
      if (!Object.hasOwn(this.properties, key)) throw problem(404, `No property is named ${key}`);
      return this.properties[key];
    };
    const write = (changes) => {
      const taken = {};
      for (const [key, next] of Object.entries(changes)) {
        if (typeof read(key) !== typeof next)
          throw Object.assign(problem(400, `${key} cannot be ${next}`), values && { values: taken });
        this.set(key, (taken[key] = next), thingID);
      }
      return taken;
    };
    const invocation = () => {
      if (!this.invocations.has(actionID)) throw problem(404, 'No such invocation');
      return this.invocations.get(actionID);
    };
    return {
      readproperty: () => ({ value: read(name) }),
      writeproperty: () => ({ value: write({ [name]: value })[name] }),
      readallproperties: () => ({ values: this.properties }),
      readmultipleproperties: () => ({ values: Object.fromEntries(names.map((key) => [key, read(key)])) }),
      writeallproperties: () => ({ values: write(values) }),
      writemultipleproperties: () => ({ values: write(values) }),
      invokeaction: () => (name === 'fade' ? { status: this.#fade(input) } : { output: write({ on: !read('on') }).on }),
      queryaction: () => ({ name: 'fade', status: invocation() }),
      cancelaction: () => this.invocations.delete(invocation().actionID) && { actionID },
      queryallactions: () => ({ statuses: { fade: [...this.invocations.values()].reverse() } }),
    }[operation]();
  }

  #fade({ level, duration } = {}) {
    const status = { actionID: randomUUID(), state: 'running', timeRequested: new Date().toISOString() };
    const complete = () => this.finish(status.actionID, { state: 'completed', output: level });
    this.invocations.set(status.actionID, status);
    if (duration !== undefined) this.#timers.push(setTimeout(complete, duration));
    return { ...status, state: 'pending' };
  }
}

module.exports = { WebThingDevice };
