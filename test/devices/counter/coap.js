// The Counter over CoAP, and over coaps through libcoap's server.
const dgram = require('node:dgram');
const { once } = require('node:events');
const { createInterface } = require('node:readline');
const { generate } = require('coap-packet');
const { findProgram } = require('../../support/programs');
const { CoapDevice } = require('../coap-device');
const { startLibcoap } = require('../libcoap');
const { affordances, resourceAffordances } = require('./counter');

const KEY = 'counter-key';
const CODES = { 200: '2.05', 201: '2.01', 204: '2.04', 404: '4.04', 405: '4.05' };
const REMEMBERED = 2000;

/** CoAP repeats a request until it is acknowledged, and has the server act on one message id only once. */
function deduplicator() {
  const results = new Map();
  return (key, act) => {
    if (!results.has(key)) results.set(key, act());
    if (results.size > REMEMBERED) results.delete(results.keys().next().value);
    return results.get(key);
  };
}

async function coap(counter, { host, port, root, observeNumber }) {
  const device = await CoapDevice.start({ host, port });
  if (observeNumber) device.sequence = observeNumber;
  const onlyOnce = deduplicator();
  const answer = ({ method, path, payload }) => {
    const input = payload.length > 0 ? JSON.parse(payload) : undefined;
    const { status, body, location } = counter.answer(method, path.slice(root.length + 2), input);
    if (location) device.resources.set(`/${root}/${location}`, serve);
    const options = { 'Content-Format': 50, 'Location-Path': location && [root, ...location.split('/')] };
    return { code: CODES[status], payload: JSON.stringify(body), options };
  };
  const serve = (request) => {
    device.requests.length = device.acknowledgements.length = 0;
    if (request.observe === 0) device.observers.set(request.peer, request);
    if (request.method !== 'GET') return onlyOnce(`${request.peer} ${request.messageId}`, () => answer(request));
    const reply = request.path.endsWith('/tick') ? { payload: '0', options: {} } : answer(request);
    return { ...reply, options: { ...reply.options, Observe: request.observe === 0 ? device.sequence : undefined } };
  };
  for (const name of ['level', 'limit', 'count', 'run', 'log', 'tick']) {
    const path = `/${root}/${name}`;
    device.resources.set(path, serve);
    counter.follow(name, (value) =>
      device.notify(path, { payload: String(value), options: { Observe: ++device.sequence } }),
    );
  }
  const base = `${device.url}/${root}`;
  return { members: resourceAffordances(base, (name) => ({ href: `${base}/${name}` })), stop: () => device.stop() };
}

/** libcoap only stores what is PUT, so the Counter feeds it over plain CoAP, and finds its commands in its log. */
async function coaps(counter, { host, port, root }) {
  const server = await startLibcoap(findProgram('coap-server-openssl'), { host, port, key: KEY });
  const feeder = dgram.createSocket('udp4').on('error', () => {});
  await once(feeder.bind(0, host), 'listening');
  let messageId = 0;
  const put = (name, value) => {
    const options = [root, name].map((segment) => ({ name: 'Uri-Path', value: Buffer.from(segment) }));
    const message = { code: 'PUT', messageId: ++messageId % 0x10000, options, payload: Buffer.from(String(value)) };
    feeder.send(generate(message), server.port, host);
  };
  for (const [name, value] of Object.entries({ ...counter.properties, count: 0, tick: 0 })) {
    put(name, value);
    await once(feeder, 'message');
  }
  for (const name of ['level', 'tick']) counter.follow(name, (value) => put(name, value));

  const onlyOnce = deduplicator();
  createInterface(server.stdout).on('line', (line) => {
    server.log = '';
    const [, method, id, name, value] =
      /t:CON c:(PUT|POST) (i:\w+ \{\w*\}).*Uri-Path:(\w+).*:: '(\d+)'/.exec(line) ?? [];
    if (!method || !line.includes(`Uri-Path:${root},`)) return;
    onlyOnce(id, () => {
      if (name === 'count') return counter.count(Number(value));
      counter.properties[name] = Number(value);
      counter.emit('command', Number(value));
    });
  });

  const form = (name, ...op) => [{ href: `${server.secureUrl}/${root}/${name}`, op }];
  return {
    members: {
      securityDefinitions: { key: { scheme: 'psk', identity: 'tester' } },
      security: 'key',
      ...affordances({
        property: (name) => form(name, 'readproperty', 'writeproperty', 'observeproperty'),
        count: form('count', 'invokeaction'),
        tick: form('tick', 'subscribeevent'),
      }),
    },
    credentials: { psk: KEY },
    stop: () => Promise.all([server.stop(), new Promise((resolve) => feeder.close(resolve))]),
  };
}

module.exports = { coap, coaps };
