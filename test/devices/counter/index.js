const { needProgram } = require('../../support/programs');
const { td } = require('../../support/things');
const { Counter } = require('./counter');

/**
 * The ways to serve a Counter, and what sets each apart: `pushesOnly`, `noEvents`, `tokens` (it can ask for a bearer
 * token), `relayed` (another process acknowledges its commands), `skips` (it may pass over an event by design).
 */
const BINDINGS = {
  sse: { file: './http', title: 'HTTP with SSE', tokens: true },
  longpoll: { file: './http', title: 'HTTP with long polling', tokens: true, skips: true },
  webhook: { file: './http', title: 'HTTP with webhooks', tokens: true },
  coap: { file: './coap', title: 'CoAP' },
  coaps: { file: './coap', title: 'coaps', relayed: true, skips: true },
  mqtt: { file: './mqtt', title: 'MQTT', relayed: true },
  wtp: { file: './ws', title: 'Web Thing Protocol', tokens: true },
  websocket: { file: './ws', title: 'plain WebSocket', tokens: true, pushesOnly: true },
  webthing: { file: './webthing', title: 'legacy WebThings', tokens: true },
  modbus: { file: './modbus', title: 'Modbus', noEvents: true },
};

/** The same for those that need a companion package. A device serves them only where it is asked to. */
const COMPANION_BINDINGS = {
  opcua: { file: './opcua', title: 'OPC UA', noEvents: true },
  opcuaEncrypted: { file: './opcua', title: 'OPC UA with encryption and a password', noEvents: true },
};

const ALL_BINDINGS = { ...BINDINGS, ...COMPANION_BINDINGS };

/** Call from a `before` hook with its `this`. */
function needCounterPrograms(context, bindings = Object.keys(BINDINGS)) {
  if (bindings.includes('mqtt')) needProgram(context, 'mosquitto');
  if (bindings.includes('coaps')) needProgram(context, 'coap-server-openssl', 'libcoap3-bin');
  if (bindings.some((binding) => binding in COMPANION_BINDINGS)) needProgram(context, 'openssl');
}

/**
 * Resolves with `{ counter, td, credentials, pin, controls, stop() }`; `pin` is a certificate to trust.
 * Options: `host`, `port` (coaps takes the next one
 * too), `id`, `revision` (each has its own paths, topics and registers), `pollingTime`, `guard(httpServer)`,
 * `showsHooks` (a webhook's subscription can be read with GET), `observeNumber` (CoAP's first), `keys` (OPC UA's).
 */
async function serveCounter(binding, options = {}) {
  const { host = '127.0.0.1', id = `urn:example:counter:${binding}`, revision = 1 } = options;
  const counter = new Counter();
  const serve = require(ALL_BINDINGS[binding].file)[binding];
  const { members, ...served } = await serve(counter, { ...options, host, id, revision, root: `v${revision}` });
  return { ...served, counter, td: td({ id, title: 'Counter', ...members }) };
}

module.exports = { ALL_BINDINGS, BINDINGS, COMPANION_BINDINGS, needCounterPrograms, serveCounter };
