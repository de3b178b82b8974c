// Servers that announce a path, or no usable host, or whose companion package is not installed.
const assert = require('node:assert/strict');
const { once } = require('node:events');
const makeMdns = require('multicast-dns');
const { ThingLink } = require('../../dist/src/consumer/link/thing-link');
const { emptyKeyring } = require('../../dist/src/security/keyring');
const { useDiscovery } = require('../core/discovery/fixture');
const { registerPlant, startPlant } = require('../devices/acme-plant');
const { serviceRecords, startMdnsDevice } = require('../devices/mdns-device');
const { freePort } = require('../support/ports');
const { td } = require('../support/things');
const { until } = require('../support/wait');

/** What node-opcua 2.182 gives as its host. */
const PLACEHOLDER = 'TODO-find how to extract hostname';

describe('announced servers', () => {
  const t = useDiscovery();
  const register = (members) => t.keep({ stop: registerPlant(members) });
  const recordsOf = ({ port }, more) => serviceRecords({ type: '_acme-plant._tcp', port, txt: ['path=/'], ...more });
  const press = (place = '127.0.0.1/') => `urn:example:Press:${place}`;
  let settings, mdns, plant;

  async function sendFrom(address, answers) {
    const sender = makeMdns({ ...settings, bind: address });
    await once(sender, 'ready');
    await new Promise((resolve) => sender.respond(answers, resolve));
    await new Promise((resolve) => sender.destroy(resolve));
  }

  beforeEach(async () => {
    settings = { interface: '127.0.0.1', port: await freePort() };
    [mdns, plant] = await Promise.all([t.keep(startMdnsDevice(settings)), t.keep(startPlant())]);
    t.discovery.start({ mdns: settings });
    await t.reaches('ready', 'mdns');
  });

  it('are reached at their senders where they give a placeholder for a host, and stay two @slow', async () => {
    register();
    await t.keep(startPlant({ host: '127.0.0.2', port: plant.port }));
    for (const [name, address] of Object.entries({ one: '127.0.0.1', two: '127.0.0.2' })) {
      await sendFrom(address, recordsOf(plant, { name, address, host: PLACEHOLDER }));
    }
    await t.lists(press(), press('127.0.0.2/'));
    assert.deepEqual(plant.requests, [
      { wants: 'things', path: '/', options: { security: 'auto' }, isAnnounced: true },
    ]);
  });

  it('are reached at their sender where their host has no address', async () => {
    register();
    await mdns.send(recordsOf(plant).slice(0, 3));
    await t.lists(press());
    assert.ok(mdns.queries.some(({ questions }) => questions[0].name === 'lamp.local'));
  });

  it('are told apart by their path, which stays a path', async () => {
    register();
    const paths = ['/', 'hall/2', '/?x#y'];
    await mdns.send(paths.flatMap((path, index) => recordsOf(plant, { name: `n${index}`, txt: [`path=${path}`] })));
    await t.lists(press(), press('127.0.0.1/hall/2'));
    await until(() => plant.requests.some(({ path }) => path === '/%3Fx%23y'), 'the third');
  });

  it('show their progress at the mDNS source, until they are described', async () => {
    register();
    plant.holds = true;
    await mdns.send(recordsOf(plant, { name: 'Hall' }));
    await until(() => t.source('mdns').progress === 'Hall: starting', 'the progress');
    plant.say({ thing: 'Press', isLast: true });
    await until(() => t.source('mdns').progress === undefined, 'its end');
  });

  it('do not replace the TD of a Thing whose source has chosen its security', async () => {
    register();
    const access = { keyring: emptyKeyring, network: {} };
    const options = { security: 'encrypt' };
    t.discovery.addSource('source', { kind: 'plant', url: `127.0.0.1:${await freePort()}`, options, ...access });
    const stored = td({ id: press(), description: 'secured by encrypt' });
    const [guarded, other] = ['source', undefined].map((source) => {
      const link = new ThingLink(
        { td: stored, source, access, protocol: 'auto', placeholders: {}, warn() {} },
        t.discovery,
      );
      link.start();
      t.keep({ stop: () => link.close() });
      return () => link.consumed.thing.document.description;
    });
    await mdns.send(recordsOf(plant));
    await until(() => other() === 'secured by auto', 'the announced TD');
    assert.equal(guarded(), 'secured by encrypt');
  });

  it('are followed to their new address and path by a source that trusts moves, with its options', async () => {
    register();
    const old = { kind: 'plant', url: `127.0.0.1:${await freePort()}/hall/1`, device: 'plant:Hall' };
    const source = { ...old, options: { security: 'encrypt' }, keyring: emptyKeyring, network: {} };
    t.discovery.addSource('source', source);
    await mdns.send(recordsOf(plant, { name: 'Hall', txt: ['path=/hall/2'] }));
    await until(() => t.source().moved === `${plant.url}/hall/2`, 'the move to wait');
    t.discovery.addSource('source', { ...source, trustMoves: true });
    await t.reaches('ready');
    assert.equal(t.get(press('127.0.0.1/hall/2')).document.description, 'secured by encrypt');
  });

  it('are listed, and not contacted, until their companion is installed', async () => {
    const records = recordsOf(plant, { type: '_opcua-tcp._tcp', name: 'urn:line:1', host: PLACEHOLDER });
    const listed = () => t.source('mdns').refused.map(({ locked, error }) => [locked.title, locked.url, error.message]);
    await mdns.send(records);
    await until(() => listed().length > 0, 'the server');
    const advice = 'for OPC UA, install @thingwire/node-red-wot-opcua under Manage palette';
    assert.deepEqual(listed(), [['urn:line:1', `opc.tcp://127.0.0.1:${plant.port}`, advice]]);
    assert.deepEqual([plant.sockets.size, plant.requests, t.ids()], [0, [], []]);

    const uninstall = registerPlant({ name: 'opcua', services: ['_opcua-tcp._tcp'] });
    t.keep({ stop: uninstall });
    await t.lists(press());
    assert.deepEqual(listed(), []);
    uninstall();
    await t.lists();
    assert.equal(listed().length, 1);
    await mdns.goodbye(records);
    await until(() => listed().length === 0, 'its goodbye');
  });
});
