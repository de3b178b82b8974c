// What makes the consumer check a Thing's subscriptions, or retry them early.
const assert = require('node:assert/strict');
const { ThingLink } = require('../../../dist/src/consumer/link/thing-link');
const { Registry } = require('../../../dist/src/discovery/registry');
const { watchLiveness } = require('../../../dist/src/net/liveness');
const { systemNetwork } = require('../../../dist/src/net/network');
const { emptyKeyring } = require('../../../dist/src/security/keyring');
const { parseAddress } = require('../../../dist/src/support/address');
const { eventStream, useDevices } = require('../../support/routes');
const { td } = require('../../support/things');
const { sleep, until } = require('../../support/wait');

describe('signs that a Thing has restarted', () => {
  const serve = useDevices();
  const OTHER_ADDRESS = 'coap://127.0.0.1:9/other';
  let routes, device, registry, document, link, watch, probes, states;

  beforeEach(async () => {
    routes = { 'GET /sse': eventStream() };
    device = await serve(routes);
    const forms = [{ href: '/level' }, { href: '/sse', op: 'observeproperty', subprotocol: 'sse' }];
    const properties = { level: { observable: true, forms }, other: { forms: [{ href: OTHER_ADDRESS }] } };
    document = td({ base: device.url, properties });
    registry = new Registry(assert.fail);
    const access = { keyring: emptyKeyring, network: systemNetwork };
    const settings = { protocol: 'auto', timeout: 10000, heartbeat: 0, pause: 0, concurrency: 4, warn: assert.fail };
    link = new ThingLink({ ...settings, td: document, access }, { things: registry });
    link.start();
    [probes, states] = [0, []];
    // Counts the checks of a subscription at the Thing's other address, and sends nothing there.
    watch = watchLiveness(parseAddress(OTHER_ADDRESS), { heartbeat: 0, timeout: 1000, probe: async () => probes++ });
  });
  afterEach(() => {
    watch.stop();
    return link.close();
  });

  const observe = () =>
    link.consumed.observeProperties(() => ['level'], {}, { error() {}, state: ({ state }) => states.push(state) });

  it('include a request that loses its connection, but not one that is refused', async () => {
    await assert.rejects(link.consumed.readProperty('level'), { code: 'rejected' });
    await sleep(30);
    assert.equal(probes, 0);
    routes['GET /level'] = () => device.hangUp();
    await assert.rejects(link.consumed.readProperty('level'), { code: 'unreachable' });
    await until(() => probes === 1);
  });

  it('include a stream that is cut', async () => {
    observe();
    await until(() => states.includes('connected'));
    assert.equal(probes, 0);
    device.hangUp();
    await until(() => probes === 1);
  });

  it('include an announcement, which also ends the wait for a retry', async () => {
    const stream = routes['GET /sse'];
    routes['GET /sse'] = (_request, response) => response.json({}, 503, { 'retry-after': '25' });
    observe();
    await until(() => states.includes('disconnected'));
    routes['GET /sse'] = stream;
    registry.announced(document.id);
    await until(() => states.at(-1) === 'connected' && probes === 1);
  });

  it('include a changed entry of a source, but neither its first listing nor an equal one', async () => {
    let listed;
    const list = (members) => {
      const discovered = { document: { ...document, ...members } };
      const entry = { id: document.id, source: 'directory', discovered, foundAt: 0, availability: {} };
      registry.add(entry, listed);
      listed = entry;
    };
    list({});
    list({ registration: { retrieved: '2026-01-01T00:00:00Z' } });
    await sleep(30);
    assert.equal(probes, 0);
    list({ version: { instance: '2' } });
    await until(() => probes === 1);
  });
});
