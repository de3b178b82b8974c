// A Thing that delivers by webhook: by the HTTP Webhook profile, or by `subscription` and `cancellation` schemas.
const { randomUUID } = require('node:crypto');
const http = require('node:http');
const { HttpDevice } = require('./http-device');

/** Resolves with the status, headers and body of the answer. */
function post(url, body, headers = {}, method = 'POST') {
  return new Promise((resolve, reject) => {
    const options = { method, agent: false, headers: { 'content-type': 'application/json', ...headers } };
    const request = http.request(url, options, (response) => {
      let text = '';
      response.on('data', (chunk) => (text += chunk));
      response.on('end', () => resolve({ status: response.statusCode, headers: response.headers, body: text }));
    });
    request.on('error', reject).end(body);
  });
}

class WebhookThing {
  /** By id: `{ path, callbackURL, body }`. */
  subscriptions = new Map();
  level = 1;
  /** Requests are ignored. */
  isSilent = false;
  #count = 0;

  /**
   * Options: `host`, `port`, `schemas` (the id is in the reply's body, and is cancelled by POST /unsubscribe),
   * `countedIds` (1, 2, 3 from each start), `readable` (a subscription answers GET; 'status' for no body),
   * `confirmsAny` (cancelling an unknown id succeeds), `keepAlive` (true).
   */
  static async start(options = {}) {
    const thing = new WebhookThing();
    thing.options = { keepAlive: true, ...options };
    await thing.resume();
    return thing;
  }

  /** A restart that closes no connection. */
  forget() {
    this.subscriptions.clear();
    this.#count = 0;
  }

  /** Starts listening again, having forgotten all subscriptions. */
  async resume() {
    this.forget();
    const { host, port } = this.options;
    this.device = await HttpDevice.start((request, response) => this.#serve(request, response), { host, port });
    this.options.port = this.device.port;
    this.url = this.device.url;
  }

  stop() {
    return this.device.stop();
  }

  async restart() {
    await this.stop();
    await this.resume();
  }

  #serve({ method, url, body }, response) {
    const { keepAlive, readable, confirmsAny } = this.options;
    if (this.isSilent) return;
    if (!keepAlive) response.setHeader('connection', 'close');
    const id =
      url === '/unsubscribe' ? String(JSON.parse(body).subscriptionID) : /^\/subscriptions\/(.+)/.exec(url)?.[1];
    if (id && method !== 'GET') response.writeHead(this.subscriptions.delete(id) || confirmsAny ? 204 : 404).end();
    else if (readable === 'status' && this.subscriptions.has(id)) response.end();
    else if (readable && this.subscriptions.has(id)) response.json(this.subscriptions.get(id).body);
    else if (method === 'POST') this.#subscribe(url, JSON.parse(body), response);
    else if (url === '/properties/level') response.json(this.level);
    else response.writeHead(404).end();
  }

  #subscribe(path, body, response) {
    const { schemas, countedIds } = this.options;
    const id = schemas || countedIds ? ++this.#count : randomUUID();
    this.subscriptions.set(String(id), { path, callbackURL: body.callbackURL ?? body.targetURL, body });
    if (schemas) response.json({ subscriptionID: id });
    else response.writeHead(201, { location: `/subscriptions/${id}` }).end();
  }

  /** Sends a body to those who subscribed to the path or to its collection. Resolves with their answers. */
  deliver(path, body, headers = { link: `<${this.url}${path}>; rel="self"` }) {
    const subscribers = [...this.subscriptions.values()].filter((subscription) => path.startsWith(subscription.path));
    return Promise.all(subscribers.map(({ callbackURL }) => post(callbackURL, body, headers)));
  }

  #event(name, members) {
    const href = `events/${name}`;
    if (!this.options.schemas) {
      return { ...members, forms: [{ href, op: ['subscribeevent', 'unsubscribeevent'], subprotocol: 'webhook' }] };
    }
    const targetURL = { type: 'string', format: 'uri', writeOnly: true };
    return {
      ...members,
      subscription: { type: 'object', properties: { targetURL, subscriptionID: { type: 'integer', readOnly: true } } },
      cancellation: { type: 'object', properties: { subscriptionID: { type: 'integer', writeOnly: true } } },
      forms: [
        { href, op: 'subscribeevent', 'htv:methodName': 'POST' },
        { href: 'unsubscribe', op: 'unsubscribeevent', 'htv:methodName': 'POST' },
      ],
    };
  }

  get td() {
    const webhook = (href, op) => ({ href, op: [op, `un${op}`], subprotocol: 'webhook' });
    const jam = { type: 'object', properties: { tray: { type: 'integer' } } };
    const acknowledgement = { type: 'object', properties: { ...jam.properties, seen: { const: true } } };
    return {
      '@context': 'https://www.w3.org/2022/wot/td/v1.1',
      id: 'urn:example:webhook-thing',
      title: 'Webhook Thing',
      base: `${this.url}/`,
      securityDefinitions: { nosec: { scheme: 'nosec' } },
      security: 'nosec',
      properties: {
        level: {
          type: 'number',
          readOnly: true,
          observable: true,
          forms: [{ href: 'properties/level' }, webhook('properties/level', 'observeproperty')],
        },
      },
      events: {
        overheated: this.#event('overheated', { data: { type: 'number' } }),
        pressed: this.#event('pressed', {}),
        jammed: this.#event('jammed', { data: jam, dataResponse: acknowledgement }),
      },
      forms: [webhook('events', 'subscribeallevents'), webhook('properties', 'observeallproperties')],
    };
  }
}

module.exports = { WebhookThing, post };
