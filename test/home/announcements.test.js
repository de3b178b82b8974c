// Devices that are known by their make's own announcement: found, locked, asleep and moved.
const assert = require('node:assert/strict');
const { ThingLink } = require('../../dist/src/consumer/link/thing-link');
const { Keyring } = require('../../dist/src/security/keyring');
const { useDiscovery } = require('../core/discovery/fixture');
const { startAcme, useAcme } = require('../devices/acme');
const { serviceRecords, startMdnsDevice } = require('../devices/mdns-device');
const { freePort } = require('../support/ports');
const { sleep, until } = require('../support/wait');

const THING = 'urn:thingwire:acme:a1';
const password = 'hunter2';

describe('announced devices', () => {
  const kind = useAcme();
  const t = useDiscovery();
  let mdns;
  const recordsOf = ({ port, url }, { txt = [], name = 'Desk', host = 'desk.local', ...rest } = {}) => {
    const address = new URL(url).hostname;
    return serviceRecords({ type: '_acme._tcp', name, host, port, address, txt: ['id=a1', ...txt], ...rest });
  };
  const announce = (lamp, options) => mdns.send(recordsOf(lamp, options));
  const locked = () => t.source('mdns').refused.flatMap((entry) => entry.locked ?? []);
  const start = (options) => t.keep(startAcme(options));

  function link(fields, credentials = {}) {
    const network = { lookup: t.discovery.lookup };
    const access = { network, keyring: new Keyring({ credentials, network }) };
    const usual = { label: 'Desk', placeholders: {}, protocol: 'auto', timeout: 500, heartbeat: 0, pause: 0 };
    const rest = { concurrency: 4, validation: 'outgoing', trustMoves: false, warn() {} };
    const made = new ThingLink({ ...usual, ...rest, access, ...fields }, t.discovery);
    made.start();
    t.keep({ stop: () => made.close() });
    const level = () => made.consumed.readProperty('level').then(({ value }) => value, String);
    return Object.assign(made, { level, reads: (value) => until(async () => (await level()) === value, 'the value') });
  }

  /** Gives the lamp at its new address, where it has another level. */
  async function move(lamp, options) {
    await lamp.stop();
    const moved = await start({ host: '127.0.0.2', port: lamp.port, ...options });
    moved.state.parts.lamp.level = 77;
    await announce(moved, { txt: options?.password ? ['locked'] : [] });
    return moved;
  }

  /** A locked lamp, and the TD that its source wrote. */
  async function describeLocked() {
    const lamp = await start({ password });
    const remove = t.add('acme', lamp.url, { credentials: { password } });
    await t.lists(THING);
    return { lamp, remove, td: t.get(THING).document };
  }

  beforeEach(async () => {
    const settings = { interface: '127.0.0.1', port: await freePort() };
    mdns = await t.keep(startMdnsDevice(settings));
    t.discovery.start({ mdns: settings });
    await t.reaches('ready', 'mdns');
  });

  it('describes a device once for all its names, keeps no connection, and hears its goodbye', async () => {
    const lamp = await start();
    const records = [...recordsOf(lamp), ...recordsOf(lamp, { name: 'acme-a1' })];
    await mdns.send(records);
    await t.lists(THING);
    const { byMulticast, needsEveryKind } = t.get(THING);
    assert.deepEqual([byMulticast, needsEveryKind, lamp.accepted], [true, true, 1]);
    await until(() => lamp.sockets.size === 0, 'the connection to close');
    assert.ok(mdns.queries.some(({ questions }) => questions[0].name === '_acme._tcp.local'));
    await mdns.goodbye(records);
    await t.lists();
  });

  it('follows a device once, though it announces a second host name that does not say which it is @slow', async () => {
    const lamp = await start({ password });
    const nameless = serviceRecords({
      type: '_acme._tcp',
      name: 'Given',
      host: 'given.local',
      port: lamp.port,
      txt: ['id='],
    });
    await mdns.send(nameless);
    await until(() => locked()[0]?.title === 'Given', 'the device');
    await announce(lamp);
    await until(() => locked().some(({ device }) => device === 'acme:a1'), 'its id');
    await mdns.send(nameless);
    await sleep(100);
    assert.deepEqual([locked().map(({ title }) => title), lamp.accepted], [['Desk'], 2]);
  });

  it('contacts no service that is of no known make, and no address outside the subnet', async () => {
    const lamp = await start();
    await mdns.send(serviceRecords({ type: '_acme._tcp', name: 'Other', port: lamp.port, txt: [] }));
    await announce(lamp, { address: '192.0.2.1', name: 'Far', host: 'far.local' });
    await sleep(700);
    assert.deepEqual([lamp.accepted, t.ids(), t.source('mdns').refused], [0, [], []]);
  });

  it('lists a device as locked, by its records or by its answer, until a source has it', async () => {
    const [told, asked] = [await start({ password }), await start({ id: 'b2', password })];
    await announce(told, { txt: ['locked'] });
    await mdns.send(serviceRecords({ type: '_acme._tcp', name: 'Bed', port: asked.port, txt: ['id=b2'] }));
    await until(() => locked().length === 2, 'two locked devices');
    assert.deepEqual(locked()[0], { kind: 'acme', url: told.url, title: 'Desk', device: 'acme:a1' });
    assert.deepEqual([told.accepted, asked.accepted], [0, 1]);
    const remove = t.add('acme', `127.0.0.1:${told.port}`, { credentials: { password } });
    await t.lists(THING);
    assert.ok(!t.get(THING).needsEveryKind);
    assert.deepEqual(locked().length, 1);
    remove();
    assert.deepEqual(locked().length, 2);
  });

  it('keeps a sleeper listed as asleep, and awake again once it announces itself @slow', async () => {
    const lamp = await start({ sleeps: true });
    await announce(lamp);
    await t.lists(THING);
    await lamp.stop();
    await mdns.goodbye(recordsOf(lamp));
    await until(() => t.get(THING).asleep, 'it to sleep');
    assert.deepEqual(t.source('mdns').refused, []);
    await announce(await start({ sleeps: true, port: lamp.port }));
    await until(() => !t.get(THING).asleep, 'it to wake');
    assert.ok(!t.changes.includes(`removed ${THING}`));
  });

  it('checks a subscription at once when its device announces itself, whatever the heartbeat', async () => {
    const { lamp, remove, td } = await describeLocked();
    remove();
    const values = [];
    const watcher = { next: ({ value }) => values.push(value), error() {}, state() {} };
    link({ td }, { password }).consumed.observeProperties(() => ['level'], { initial: true }, watcher);
    await until(() => values.length === 1, 'the first value');
    lamp.state.parts.lamp.level = 77;
    await announce(lamp, { txt: ['locked'] });
    await until(() => values.length === 2, 'the value that the check brings');
    assert.deepEqual(values, [40, 77]);
  });

  describe('that move @slow', () => {
    it('are followed by a Thing that has only their TD', async () => {
      const { lamp, remove, td } = await describeLocked();
      remove();
      await t.lists();
      const thing = link({ td });
      await move(lamp);
      await thing.reads(77);
    });

    it('are followed to another port, and never leave the list', async () => {
      const lamp = await start();
      await announce(lamp);
      await t.lists(THING);
      const moved = await move(lamp, { port: 0 });
      await until(() => t.get(THING).document.base.startsWith(moved.url), 'the new address');
      await sleep(400);
      assert.deepEqual(t.changes, [`added ${THING}`, `updated ${THING}`]);
    });

    it("get no source's password unasked", async () => {
      const { lamp, td } = await describeLocked();
      const thing = link({ td, source: 'source' });
      const moved = await move(lamp, { password });
      await until(() => thing.sourceMoved === moved.url, 'the move to wait');
      assert.equal(t.source().moved, moved.url);
      assert.notEqual(await thing.level(), 77);
      assert.equal(moved.accepted, 0);
    });

    it('do not displace a source that answers', async () => {
      kind.provesIdentity = true;
      const { lamp } = await describeLocked();
      const impostor = await start({ host: '127.0.0.2', password });
      await announce(impostor, { txt: ['locked'] });
      await until(() => lamp.accepted === 2, 'the source to ask its device again');
      await sleep(300);
      assert.deepEqual([t.source().url, t.source().moved, impostor.accepted], [lamp.url, undefined, 0]);
    });

    for (const [reason, trustMoves] of [
      ['its Thing trusts moves', true],
      ['the device proves who it is', false],
    ]) {
      it(`are followed by a source where ${reason}, also after a deploy`, async () => {
        kind.provesIdentity = !trustMoves;
        const { lamp, remove, td } = await describeLocked();
        const thing = link({ td, source: 'source', trustMoves });
        const moved = await move(lamp, { password });
        await thing.reads(77);
        assert.deepEqual([t.source().url, locked()], [moved.url, []]);
        remove();
        t.add('acme', lamp.url, { credentials: { password } });
        assert.equal(await link({ td, source: 'source' }).level(), 77);
      });

      it(`are followed by a Thing with its own password where ${reason}`, async () => {
        kind.provesIdentity = !trustMoves;
        const { lamp, remove, td } = await describeLocked();
        remove();
        await t.lists();
        const thing = link({ td, trustMoves }, { password });
        await move(lamp, { password });
        await thing.reads(77);
      });
    }

    it('are found by a source that never reached them, from the TD of its Thing', async () => {
      kind.provesIdentity = true;
      const { lamp, remove, td } = await describeLocked();
      remove();
      await t.lists();
      await move(lamp, { password });
      t.add('acme', lamp.url, { credentials: { password } });
      await link({ td, source: 'source' }).reads(77);
    });

    it('wait to be accepted by a Thing with its own password', async () => {
      const { lamp, remove, td } = await describeLocked();
      remove();
      await t.lists();
      const thing = link({ td }, { password });
      const moved = await move(lamp, { password });
      await until(async () => (await thing.level()) && thing.moved, 'the move to wait');
      assert.equal(moved.accepted, 0);
      thing.acceptMove();
      await thing.reads(77);
    });
  });
});
