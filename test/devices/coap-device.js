// A CoAP server on bare datagrams, so that a test can make it misbehave in any way.
const dgram = require('node:dgram');
const { once } = require('node:events');
const { isIPv6 } = require('node:net');
const { generate, parse } = require('coap-packet');
const { freePort } = require('../support/ports');

const METHODS = ['ping', 'GET', 'POST', 'PUT', 'DELETE', 'FETCH', 'PATCH', 'iPATCH'];
const JSON_FORMAT = 50;

function uint(value) {
  const hex = value ? value.toString(16) : '';
  return Buffer.from(hex.padStart(hex.length + (hex.length % 2), '0'), 'hex');
}

/** `{ Observe: 3, 'Location-Path': ['a', 'b'] }` as coap-packet wants it. */
function optionList(options) {
  return Object.entries(options).flatMap(([name, values = []]) =>
    [values].flat().map((value) => ({ name, value: typeof value === 'number' ? uint(value) : Buffer.from(value) })),
  );
}

const blockValue = (number, more, size) => number * 16 + (more ? 8 : 0) + Math.log2(size) - 4;

function toRequest(packet, sender) {
  const texts = (name) => packet.options.filter((option) => option.name === name).map(({ value }) => String(value));
  const number = (name) =>
    packet.options.find((option) => option.name === name)?.value.reduce((a, b) => a * 256 + b, 0);
  const block = (name, value = number(name)) =>
    value === undefined ? undefined : { number: value >> 4, more: Boolean(value & 8), size: 16 << (value & 7) };
  return {
    ...packet,
    sender,
    texts,
    number,
    method: METHODS[Number(packet.code.slice(2))],
    path: `/${texts('Uri-Path').join('/')}`,
    observe: number('Observe'),
    block1: block('Block1'),
    block2: block('Block2'),
    peer: `${sender.port} ${packet.token.toString('hex')}`,
  };
}

class CoapDevice {
  /** By path: a payload, which GET, PUT and Observe work on, or a function from a request to a reply or to nothing. */
  resources = new Map();
  /** Every request, block and ping that came, and the message ids that were reset or acknowledged. */
  requests = [];
  resets = [];
  acknowledgements = [];
  observers = new Map();
  sequence = 1;
  blockSize = 1024;
  /** Takes nothing in, as if frozen or cut off. */
  deaf = false;
  /** Acknowledges first, and responds in a message of its own. */
  separate = false;
  /** Gives each answer to a registration the next Observe number, as it does each notification. */
  countsAnswers = false;
  /** More options for the answers to a GET. */
  answerOptions = {};
  #uploads = new Map();
  #downloads = new Map();
  #messageId = 0;

  static async start({ host = '127.0.0.1', port = 0, group, resources = {} } = {}) {
    const device = new CoapDevice();
    device.resources = new Map(Object.entries(resources));
    device.socket = dgram.createSocket({ type: isIPv6(host) ? 'udp6' : 'udp4', reuseAddr: Boolean(group) });
    device.socket.on('message', (datagram, sender) => device.deaf || device.#receive(parse(datagram), sender));
    await once(device.socket.bind(port || (await freePort()), group ? undefined : host), 'listening');
    if (group) device.socket.addMembership(group, host);
    device.port = device.socket.address().port;
    device.url = `coap://${isIPv6(host) ? `[${host.replace('%', '%25')}]` : host}:${device.port}`;
    return device;
  }

  /** Changes a resource and notifies its observers. `reply` overrides members of the notification. */
  set(path, payload, reply = {}) {
    this.resources.set(path, payload);
    this.notify(path, { payload, ...reply, options: { Observe: ++this.sequence, ...reply.options } });
  }

  notify(path, reply) {
    for (const observer of this.observers.values()) {
      if (observer.path !== path) continue;
      observer.lastId = this.send(observer, { confirmable: true, ...this.#blockOf(observer, reply) });
    }
  }

  /** Loses its memory too quickly for anybody to see it gone. */
  reboot() {
    this.observers.clear();
    this.sequence = 1;
    this.#messageId = 0;
  }

  /** Sends any message to the sender of a request, and returns its id. */
  send({ sender, token }, { code = '2.05', payload = '', options = {}, ...rest }) {
    const messageId = rest.messageId ?? ++this.#messageId % 0x10000;
    const content = code === '0.00' ? {} : { token, payload: Buffer.from(payload), options: optionList(options) };
    this.socket.send(generate({ code, ...content, ...rest, messageId }, 65000), sender.port, sender.address);
    return messageId;
  }

  acknowledge(request) {
    this.send(request, { code: '0.00', ack: true, messageId: request.messageId });
  }

  async stop() {
    if (this.stopped) return;
    this.stopped = true;
    await new Promise((resolve) => this.socket.close(resolve));
  }

  #receive(packet, sender) {
    if (packet.ack) return this.acknowledgements.push(packet.messageId);
    if (packet.reset) {
      for (const [peer, { lastId }] of this.observers) if (lastId === packet.messageId) this.observers.delete(peer);
      return this.resets.push(packet.messageId);
    }
    const request = toRequest(packet, sender);
    const { messageId, confirmable } = request;
    this.requests.push(request);
    const reply = request.method === 'ping' ? { code: '0.00', reset: true } : this.#transfer(request);
    if (reply?.reset) this.send(request, { ...reply, messageId });
    else if (reply && confirmable && !this.separate) this.send(request, { ...reply, ack: true, messageId });
    else if (reply) {
      if (confirmable) this.acknowledge(request);
      this.send(request, { ...reply, confirmable });
    }
  }

  #transfer(request) {
    const { block1, block2, peer } = request;
    if (block2?.number > 0 && this.#downloads.has(peer)) return this.#blockOf(request, this.#downloads.get(peer));
    let payload = request.payload;
    let options = {};
    if (block1) {
      const before = block1.number === 0 ? Buffer.alloc(0) : this.#uploads.get(peer);
      if (before?.length !== block1.number * block1.size) return { code: '4.08' };
      this.#uploads.set(peer, (payload = Buffer.concat([before, payload])));
      options = { Block1: blockValue(block1.number, block1.more, Math.min(block1.size, this.blockSize)) };
      if (block1.more) return { code: '2.31', options };
    }
    const reply = this.#serve({ ...request, payload });
    if (reply && request.method === 'POST') this.#downloads.set(peer, reply);
    return reply && this.#blockOf(request, { ...reply, options: { ...reply.options, ...options } });
  }

  #serve(request) {
    const { path, method, observe, peer } = request;
    const resource = this.resources.get(path);
    if (observe === 1) this.observers.delete(peer);
    if (resource === undefined) return { code: '4.04' };
    if (typeof resource === 'function') return resource(request);
    if (method === 'PUT') {
      this.set(path, String(request.payload));
      return { code: '2.04' };
    }
    if (method !== 'GET') return { code: '4.05' };
    if (observe === 0) this.observers.set(peer, request);
    if (observe === 0 && this.countsAnswers) this.sequence++;
    const Observe = observe === 0 ? this.sequence : undefined;
    const options = { 'Content-Format': JSON_FORMAT, Observe, ...this.answerOptions };
    return { payload: resource, options };
  }

  #blockOf({ block2 }, reply) {
    const payload = Buffer.from(reply.payload ?? '');
    const size = Math.min(block2?.size ?? Infinity, this.blockSize);
    if (payload.length <= size || reply.options?.Block2 !== undefined) return reply;
    const start = block2 ? block2.number * block2.size : 0;
    const Block2 = blockValue(start / size, start + size < payload.length, size);
    return { ...reply, payload: payload.subarray(start, start + size), options: { ...reply.options, Block2 } };
  }
}

/** A loopback UDP port that nothing listens on. */
async function freeUdpPort() {
  const device = await CoapDevice.start();
  await device.stop();
  return device.port;
}

module.exports = { blockValue, CoapDevice, freeUdpPort, optionList };
