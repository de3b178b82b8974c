// Targets that are whole exchanges: the bindings talk to a peer on loopback that answers with the input.
const dgram = require('node:dgram');
const { once } = require('node:events');
const net = require('node:net');
const { setImmediate: nextTurn, setTimeout: sleep } = require('node:timers/promises');
const { generate, parse } = require('coap-packet');
const { MessageLayer } = require('../../dist/src/bindings/coap/message-layer');
const { Observers } = require('../../dist/src/host/coap/observers');
const { keyOf } = require('../../dist/src/host/coap/peer');
const { Requests } = require('../../dist/src/host/coap/requests');
const { openGuard } = require('../../dist/src/host/guard');
const { HostedThing } = require('../../dist/src/host/hosted-thing');
const { Keyring } = require('../../dist/src/security/keyring');
const { plainForm } = require('../../dist/src/td/plain-form');
const { Channels } = require('../support/channels');

const LOOPBACK = '127.0.0.1';
/** A mutated redirect may name any host. */
const network = {
  lookup: (_host, _options, done) => done(Object.assign(new Error('no such host'), { code: 'ENOTFOUND' })),
  permits: (address) => address === LOOPBACK,
};
/** The ms for which an exchange may go on that has no end of its own. */
const LINGER = 5;
/** The bindings turn whatever is thrown into an error of their own, so a slip shows only in the text. */
const SLIP =
  /Cannot (read|set|convert)|is not (a function|iterable|defined)|out of range|bounds|must be of type|URI malformed/;

function checkErrors(...errors) {
  const slip = errors.find((error) => error && SLIP.test(error.message));
  if (slip) throw new Error(slip.message);
}

function securityFor(url, credentials) {
  return new Keyring({ credentials, network }).securityFor(plainForm(url, 'readproperty'));
}

/** Makes one request or subscription, and lets go of it. `heard` settles when it has reached the peer. */
async function consume(url, op, route, { body, heard }) {
  const channels = new Channels();
  try {
    const channel = channels.open(url, op, { network, ...route });
    if (!/^(observe|subscribe)/.test(op)) return await channel.request({ body }, 5000);
    const watch = Object.assign(channel.subscribe(), { declined() {} });
    await Promise.race([heard, sleep(1000, undefined, { ref: false })]);
    await sleep(LINGER);
    checkErrors(watch.error, ...watch.drops);
  } catch (error) {
    checkErrors(error);
    // The peer ends every request, by a reset or by hanging up.
    if (error.code === 'timeout') throw new Error('the request never ended', { cause: error });
    throw error;
  } finally {
    channels.close();
  }
}

/** Stands between the messages of an input. */
const BREAK = '\n--\n';
/** More could overflow a socket's buffer, and the reset that ends a request would be lost. */
const MOST_MESSAGES = 16;
const script = (...messages) => Buffer.from(messages.map((each) => each.toString('latin1')).join(BREAK), 'latin1');
const messagesOf = (input) =>
  input
    .toString('latin1')
    .split(BREAK, MOST_MESSAGES)
    .map((text) => Buffer.from(text, 'latin1'));

/** Numbers in `options` are single bytes. */
function datagram(header, code, options = {}, payload = '') {
  const list = Object.entries(options).flatMap(([name, values]) =>
    [values].flat().map((value) => ({ name, value: Buffer.from(typeof value === 'number' ? [value] : value) })),
  );
  return generate({
    messageId: 1,
    token: Buffer.alloc(4),
    ...header,
    code,
    options: list,
    payload: Buffer.from(payload),
  });
}

async function withUdpPeer(answer, use) {
  const socket = dgram.createSocket('udp4');
  socket.on('message', (request, { port }) => answer(request).forEach((reply) => socket.send(reply, port, LOOPBACK)));
  await once(socket.bind(0, LOOPBACK), 'listening');
  try {
    return await use(`${LOOPBACK}:${socket.address().port}`, once(socket, 'message'));
  } finally {
    socket.close();
  }
}

/** With another token or message id, a datagram would be dropped before most of the code saw it. */
function addressedTo(request, reply) {
  const copy = Buffer.from(reply);
  if (copy[0] & 0x20) request.copy(copy, 2, 2, 4);
  if ((copy[0] & 0x0f) === 4) request.copy(copy, 4, 4, 8);
  return copy;
}

/** An acknowledgement waits for a request, and the other datagrams follow the one before them at once. */
function coapClient(op, body) {
  return (input) => {
    const replies = messagesOf(input);
    const answer = (request) => {
      if (request[1] === 0) return [];
      const count = 1 + [...replies.slice(1), [0x20]].findIndex(([first]) => first & 0x20);
      const reset = op.startsWith('observe') ? [] : [Buffer.of(0x70, 0, 0, 0)];
      return [...replies.splice(0, count), ...reset].map((reply) => addressedTo(request, reply));
    };
    const form = { terms: { 'cov:blockwise': { 'cov:block1Size': 32 } } };
    return withUdpPeer(answer, (peer, heard) => consume(`coap://${peer}/p`, op, { form }, { body, heard }));
  };
}

function dtlsClient(input) {
  const flights = messagesOf(input);
  return withUdpPeer(
    () => flights.splice(0, 1),
    (peer, heard) => {
      const url = `coaps://${peer}/p`;
      return consume(url, 'observeproperty', { security: securityFor(url, { username: 'i', psk: 'k' }) }, { heard });
    },
  );
}

function handshakeRecord(sequence, type, hex) {
  const body = Buffer.from(hex, 'hex');
  const record = [22, 254, 253, 0, 0, 0, 0, 0, 0, 0, sequence, 0, body.length + 12];
  return Buffer.of(...record, type, 0, 0, body.length, 0, sequence, 0, 0, 0, 0, 0, body.length, ...body);
}

function hostedBox() {
  const thing = new HostedThing({ slug: 'box', id: 'urn:example:box', title: 'Box' });
  const onInvoke = (id) => thing.invocations.complete(id, 1);
  thing.add({ kind: 'property', name: 'p', schema: { type: 'string', default: 'x'.repeat(40) }, onWrite() {} });
  thing.add({ kind: 'action', name: 'a', synchronous: true, timeout: 1000, input: { type: 'integer' }, onInvoke });
  thing.add({ kind: 'action', name: 'job', synchronous: false, timeout: 1000, onInvoke() {}, onCancel() {} });
  thing.add({ kind: 'event', name: 'e' });
  return thing;
}

/** The server has no socket, so that what it sends is known as soon as it has been sent. */
async function coapServer(input) {
  const thing = hostedBox();
  const sent = [];
  const context = {
    publication: { thing, guard: openGuard, endpoints: [] },
    listener: { scheme: 'http', address: LOOPBACK, port: 1880, mount: '/' },
    network,
  };
  const messages = new MessageLayer({
    keyOf,
    send: (reply) => sent.push(reply),
    serve: (...call) => requests.serve(...call),
  });
  const observers = new Observers(messages);
  const requests = new Requests(new Map([['box', context]]), observers, 5683);
  try {
    for (const request of messagesOf(input)) {
      messages.receive(request, { address: LOOPBACK, port: 5683 });
      await nextTurn();
      thing.emitEvent('e');
    }
    const failure = sent.map(parse).find(({ code }) => code === '5.00');
    if (failure) throw new Error(String(failure.payload));
  } finally {
    thing.close();
    observers.close();
    messages.close();
  }
}

/** Each reply takes a connection of its own. */
function httpClient(op, { lenient = false, subprotocol } = {}) {
  return async (input) => {
    const replies = messagesOf(input);
    const sockets = [];
    const server = net.createServer((socket) => {
      sockets.push(socket.on('error', () => {}));
      socket.once('data', () => socket.end(replies.shift() ?? 'HTTP/1.1 204 No Content\r\n\r\n'));
    });
    await once(server.listen(0, LOOPBACK), 'listening');
    const url = `http://${LOOPBACK}:${server.address().port}/p`;
    const route = { lenient, form: { subprotocol }, security: securityFor(url, { username: 'u', password: 'p' }) };
    try {
      await consume(url, op, route, { heard: once(server, 'connection') });
    } finally {
      for (const socket of sockets) socket.destroy();
      server.close();
    }
  };
}

const ACK = { ack: true };
const BLOCK = 'x'.repeat(16);
const request = (messageId, method, path, options, payload) =>
  datagram(
    { confirmable: true, messageId },
    method,
    { 'Uri-Path': `things/box${path}`.split('/'), ...options },
    payload,
  );
const reply = (status, headers, body = '') =>
  Buffer.from(`HTTP/1.1 ${status} X\r\n${[...headers, 'Connection: close'].join('\r\n')}\r\n\r\n${body}`, 'latin1');
const GZIPPED = require('node:zlib').gzipSync('[1]').toString('latin1');
const HTTP_REPLIES = [
  reply(
    201,
    ['Content-Type: text/plain;charset=latin1', 'Location: a/1?b', 'Link: <b>;rel=next', 'Content-Length: 1'],
    '1',
  ),
  reply(200, ['Transfer-Encoding: chunked', 'Content-Type: text/event-stream'], 'e\r\nid:1\ndata: 1\n\n\r\n0\r\n\r\n'),
  reply(200, ['Content-Encoding: gzip'], GZIPPED),
  reply(307, ['Location: ../q?a=%20#b', 'Content-Length: 0']),
  reply(401, ['WWW-Authenticate: Digest realm="r", nonce="n=", qop="auth-int", algorithm=SHA-256-sess, opaque=o']),
  reply(503, ['Retry-After: Thu, 01 Jan 2026 00:00:00 GMT', 'Content-Type: application/problem+json'], '{"title":"t"}'),
  Buffer.from('HTTP/1.1 100 Continue\r\n\r\nHTTP/1.0 200 OK\nContent-Length : 1\n\n1'),
];

module.exports = {
  'CoAP replies': [
    [
      script(
        datagram(ACK, '2.05', { ETag: 1, 'Content-Format': 50, Block2: 0x08, Size2: 17 }, BLOCK),
        datagram(ACK, '2.05', { ETag: 1, Block2: 0x10 }, 'x'),
      ),
      script(Buffer.of(0x60, 0, 0, 0), datagram({ confirmable: true }, '2.05', { 'Content-Format': 0 }, '1')),
      datagram(ACK, '4.29', { 'Content-Format': 50, 'Max-Age': 1 }, '{"detail":"d"}'),
    ],
    coapClient('readproperty'),
  ],
  'CoAP replies to an upload': [
    [
      script(
        datagram(ACK, '2.31', { Block1: 0x08 }),
        datagram(ACK, '2.01', { 'Location-Path': ['a', '1'], 'Location-Query': 'b=c', Block1: 0x20 }),
      ),
      script(datagram(ACK, '4.13', { Block1: 0 }), datagram(ACK, '2.31', { Block1: 0x08 })),
    ],
    coapClient('invokeaction', Buffer.alloc(40)),
  ],
  'CoAP notifications': [
    [
      script(
        datagram(ACK, '2.05', { Observe: 1 }, '1'),
        datagram({ confirmable: true, messageId: 2 }, '2.05', { Observe: 2 }, '2'),
        datagram({ messageId: 3 }, '2.05', { Observe: 3, Block2: 0x08 }, BLOCK),
        datagram(ACK, '2.05', { Block2: 0x10 }, 'x'),
      ),
    ],
    coapClient('observeproperty'),
  ],
  'DTLS handshakes': [
    [
      script(
        handshakeRecord(0, 3, 'fefd0401020304'),
        Buffer.concat([
          handshakeRecord(1, 2, `fefd${'ab'.repeat(32)}00c0a800`),
          handshakeRecord(2, 12, '000168'),
          handshakeRecord(3, 14, ''),
        ]),
        Buffer.from('14fefd0000000000000004000101', 'hex'),
      ),
    ],
    dtlsClient,
  ],
  'CoAP requests to a hosted Thing': [
    [
      script(request(1, 'GET', '', { Block2: 0x02 }), request(2, 'GET', '', { Block2: 0x12 })),
      script(
        request(1, 'PUT', '/properties/p', { 'Content-Format': 50, Block1: 0x08 }, `"${BLOCK.slice(1)}`),
        request(2, 'PUT', '/properties/p', { Block1: 0x10 }, '"'),
      ),
      script(
        request(1, 'GET', '/properties', { Observe: 0, Block2: 0 }),
        request(2, 'PUT', '/properties', {}, '{"p":""}'),
      ),
      script(
        request(1, 'GET', '/events/e', { Observe: 0, Accept: 50 }),
        request(2, 'GET', '/events/e', { Observe: 1 }),
      ),
      script(
        request(1, 'POST', '/actions/a', {}, '1'),
        request(2, 'POST', '/actions/job'),
        request(3, 'GET', '/actions'),
      ),
      datagram({}, 'GET', { 'Uri-Path': ['.well-known', 'core'], 'Uri-Query': 'rt=wot.*' }),
    ],
    coapServer,
  ],
  'HTTP replies': [HTTP_REPLIES, httpClient('readproperty')],
  'HTTP replies, leniently': [HTTP_REPLIES, httpClient('readproperty', { lenient: true })],
  'HTTP replies to a stream': [HTTP_REPLIES, httpClient('subscribeevent', { subprotocol: 'sse' })],
};
