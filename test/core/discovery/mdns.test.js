const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const dgram = require('node:dgram');
const dns = require('node:dns');
const { once } = require('node:events');
const { mock } = require('node:test');
const { promisify } = require('node:util');
const { announce } = require('../../../dist/src/discovery/mdns/announce');
const { intervals } = require('../../../dist/src/discovery/intervals');
const { configureLimits } = require('../../../dist/src/limits');
const { lampDescription: lamp, startDirectory } = require('../../devices/directory');
const { answer, serveDocuments } = require('../../devices/documents');
const { serviceRecords, startMdnsDevice } = require('../../devices/mdns-device');
const { startWebthing } = require('../../devices/webthing');
const { freePort } = require('../../support/ports');
const { sleep, until } = require('../../support/wait');
const { useDiscovery } = require('./fixture');

describe('mDNS on loopback', () => {
  const t = useDiscovery();
  let mdns, device, server;
  const recordsOf = (options) => serviceRecords({ port: server.port, ...options });
  const lookup = (name, options = {}) => promisify(t.discovery.lookup)(name, options);
  const locked = () => until(() => t.source('mdns').refused[0]);

  async function browse() {
    t.discovery.start({ mdns });
    await t.reaches('ready', 'mdns');
  }

  beforeEach(async () => {
    mdns = { interface: '127.0.0.1', port: await freePort() };
    device = await t.keep(startMdnsDevice(mdns));
    server = await t.keep(serveDocuments({ '/td': lamp('a'), '/b': lamp('b') }));
  });
  afterEach(() => mock.restoreAll());

  it('loads no HTTP library and no security scheme until there is something to fetch', () => {
    const script = `
      const { Discovery } = require(${JSON.stringify(require.resolve('../../../dist/src/discovery/discovery'))});
      new Discovery({ warn: console.log }).start({ mdns: ${JSON.stringify(mdns)} });
      process.on('exit', () => console.log(Object.keys(require.cache).join()));`;
    const loaded = execFileSync(process.execPath, ['-e', script], { encoding: 'utf8' });
    assert.match(loaded, /multicast-dns/);
    assert.doesNotMatch(loaded, /undici|src.(bindings|security)/);
  });

  describe('browsing', () => {
    it('finds an announced Thing by a plain GET, reads it again when it announces again, and hears its goodbye', async () => {
      await browse();
      await device.send(recordsOf());
      await t.lists('a');
      const { url, byMulticast, source } = t.get('a');
      assert.deepEqual([url, byMulticast, source], [`${server.url}/td`, true, 'mdns']);
      server.routes['/td'] = lamp('a', { title: 'New' });
      await device.send(recordsOf());
      await until(() => t.get('a').title === 'New');
      await device.goodbye(recordsOf().slice(0, 1));
      await t.lists();
      assert.ok(server.requests.every(({ method, headers }) => method === 'GET' && !headers.authorization));
    });

    it('reports an announcement of an unchanged TD, and takes an answer to a query for none @slow', async () => {
      await browse();
      device.records = recordsOf();
      await device.send(device.records);
      await t.lists('a');
      // Past the time in which a new device's answers are followed too.
      const now = performance.now.bind(performance);
      await sleep(1100);
      mock.method(performance, 'now', () => now() + 31_000);
      let announcements = 0;
      t.discovery.things.watchAnnouncements(t.get('a').id, () => announcements++);
      const before = server.requests.length;

      device.heard.length = 0;
      device.ask([{ name: '_wot._tcp.local', type: 'PTR' }]);
      await until(() => device.heard.length > 0, 'the answer');
      await sleep(700);
      assert.deepEqual([server.requests.length, announcements], [before, 0]);

      await device.send(device.records);
      await until(() => announcements === 1, 'the announcement');
      assert.equal(server.requests.length, before + 1);
    });

    it('asks for each record that a device does not give unasked', async () => {
      device.records = recordsOf({ txt: ['TD=/b'] });
      await browse();
      await t.lists('b');
      assert.deepEqual(t.changes, ['added b']);
    });

    it('is listing until the TDs of the first answers have been read', async () => {
      intervals.answers = 1000;
      server.routes['/td'] = (_, response) => setTimeout(() => response.end(JSON.stringify(lamp('a'))), 1200);
      device.records = recordsOf();
      await browse();
      assert.deepEqual(t.ids(), ['a']);
    });

    it('puts together records that come in separate packets, in any order', async () => {
      await browse();
      for (const record of recordsOf().reverse()) await device.send([record]);
      await t.lists('a');
    });

    it('reads a TD only by its address where that comes after the other records', async () => {
      configureLimits({ announcementsPerSecond: 5 });
      device.records = recordsOf().slice(3);
      await browse();
      await device.send(recordsOf().slice(0, 3));
      await until(() => t.get('a')?.url === `${server.url}/td`);
      assert.deepEqual(t.changes, ['added a']);
    });

    it('keeps a Thing past its TTL while it answers, and drops it once it does not @slow', async () => {
      device.records = recordsOf({ ttl: 2 });
      await browse();
      await t.lists('a');
      await sleep(2_500);
      assert.deepEqual(t.changes, ['added a']);
      device.records = [];
      await t.lists();
    });

    it('follows a Thing to a new address without dropping it', async () => {
      await browse();
      await device.send(recordsOf());
      await t.lists('a');
      const moved = await t.keep(serveDocuments({ '/td': lamp('a') }, { host: '127.0.0.2', port: server.port }));
      await device.send(recordsOf({ address: '127.0.0.2' }).slice(3));
      await until(() => t.get('a').url === `${moved.url}/td`);
      assert.deepEqual(t.changes, ['added a', 'updated a']);
    });

    it("takes node-wot's answers: a TTL of 0, an IP literal for a target, and no first slash", async () => {
      await browse();
      await device.send(recordsOf({ host: '127.0.0.1', txt: ['td=td'], ttl: 0 }).slice(0, 3));
      await t.lists('a');
    });

    it('is not fooled by the repeated goodbye of another device on an IP literal', async () => {
      await browse();
      const records = recordsOf({ host: '127.0.0.1' }).slice(0, 3);
      await device.send(records);
      await t.lists('a');
      await device.goodbye(records);
      await t.lists();
      await device.goodbye(records);
      await device.send(recordsOf({ name: 'B', txt: ['td=/b'] }));
      await t.lists('b');
    });

    it('finds a Thing of the webthing package', async () => {
      await browse();
      const { port } = await t.keep(startWebthing());
      await device.send(recordsOf({ type: '_webthing._tcp', port, txt: ['path=/'] }));
      await t.lists('urn:example:webthing-lamp');
    });

    for (const td of ['/.well-known/wot', '/things', '/undescribed']) {
      it(`lists a directory that is announced with td=${td}, until it leaves`, async () => {
        await browse();
        const directory = await t.keep(startDirectory({ things: [lamp('a')] }));
        const records = recordsOf({ port: directory.port, txt: [`td=${td}`, 'type=Directory'] });
        await device.send(records);
        await t.lists('a');
        directory.put(lamp('b'));
        await t.lists('a', 'b');
        assert.ok(t.get('b').byMulticast);
        await device.goodbye(records);
        await t.lists();
        await until(() => directory.streams.size === 0);
      });
    }

    it('shows a protected TD as locked, with its URL, and tries a failing one again', async () => {
      server.routes['/td'] = answer(401, { 'www-authenticate': 'Basic' });
      await browse();
      await device.send(recordsOf());
      const { error, url } = await locked();
      assert.deepEqual([error.code, url], ['unauthorized', `${server.url}/td`]);
      server.routes['/td'] = lamp('a');
      await t.lists('a');
      await until(() => t.source('mdns').refused.length === 0);
    });

    it('keeps what a TXT record says from changing the host or leading to a file', async () => {
      await browse();
      await device.send(recordsOf({ txt: ['td=@127.0.0.2/a b'] }));
      await until(() => server.requests[0]?.url === '/@127.0.0.2/a%20b');
      await device.send(recordsOf({ txt: ['td=/td', 'scheme=file'] }));
      await until(() => t.source('mdns').refused[0]?.error.code === 'unsupported');
    });

    it('takes a burst past the limit in turns, with one warning @slow', async () => {
      configureLimits({ announcementsPerSecond: 5 });
      const ids = [...'abcdefg'];
      for (const id of ids) server.routes[`/${id}`] = lamp(id);
      await browse();
      device.records = ids.flatMap((name) => recordsOf({ name, txt: [`td=/${name}`] }));
      await device.send(device.records);
      await until(() => t.warnings.length > 0);
      await t.lists(...ids);
      assert.equal(t.warnings.length, 1);
      assert.match(t.warnings[0], /announcementsPerSecond/);
    });

    it('keeps the services that it has when its cache is full', async () => {
      configureLimits({ mdnsRecords: 3 });
      await browse();
      await device.send([...recordsOf(), ...recordsOf({ name: 'B', txt: ['td=/b'] })]);
      await t.lists('a');
      assert.match(t.warnings[0], /mdnsRecords/);
    });

    it('warns once while its port is taken, lets other sources work, and comes up later', async () => {
      mdns.port = await freePort();
      const holder = dgram.createSocket('udp4').bind(mdns.port);
      await once(holder, 'listening');
      try {
        t.discovery.start({ mdns, sources: [{ kind: 'url', url: `${server.url}/b` }] });
        await t.reaches('failed', 'mdns');
        await t.lists('b');
        await sleep(350);
      } finally {
        holder.close();
      }
      (await t.keep(startMdnsDevice(mdns))).records = recordsOf();
      await t.lists('a', 'b');
      await t.reaches('ready', 'mdns');
      assert.equal(t.warnings.length, 1);
      assert.match(t.warnings[0], /port \d+ cannot be used/);
    });
  });

  describe('looking names up', () => {
    it('resolves .local by mDNS, for a source too', async () => {
      device.records = recordsOf().slice(3);
      await browse();
      assert.deepEqual(await lookup('Lamp.local.', { all: true }), [{ address: '127.0.0.1', family: 4 }]);
      assert.equal(await lookup('lamp.local', { family: 4 }), '127.0.0.1');
      assert.equal(await lookup('localhost', { family: 4 }), '127.0.0.1');
      t.add('url', `lamp.local:${server.port}/td`);
      await t.lists('a');
    });

    it('falls back to the system, which is asked for one dead name at a time, and once @slow', async () => {
      let running = 0;
      const system = mock.method(dns.promises, 'lookup', async (name) => {
        assert.equal(running++, 0);
        await sleep(30);
        running--;
        return name === 'office.local' ? [{ address: '127.0.0.3', family: 4 }] : assert.fail('unknown');
      });
      await browse();
      const names = ['one.local', 'two.local', 'one.local', 'office.local'];
      const results = await Promise.all(names.map((name) => lookup(name).catch(({ code }) => code)));
      assert.deepEqual(results, ['ENOTFOUND', 'ENOTFOUND', 'ENOTFOUND', '127.0.0.3']);
      assert.equal(system.mock.callCount(), 3);
    });
  });

  describe('announcing', () => {
    const offer = (name, td, more) =>
      t.keep(
        announce({ name, protocol: 'tcp', port: server.port, txt: { td }, ...more }, { ...mdns, warn: assert.fail }),
      );

    it('is found, whatever its name, and says goodbye', async () => {
      const first = await offer(`v1.2 ${'ü'.repeat(80)}`, '/td');
      await offer(`v1.2 ${'ü'.repeat(80)}`, '/b');
      await browse();
      await t.lists('a', 'b');
      await first.stop();
      await t.lists('b');
    });

    it('takes another name where its own is in use', async () => {
      device.records = recordsOf();
      await browse();
      await t.lists('a');
      await offer('Lamp', '/b');
      await until(() => device.heard.some(({ name }) => /^Lamp \(\w+\)\./.test(name)));
      await t.lists('a', 'b');
    });

    it('answers a plain resolver by unicast', async () => {
      await offer('Lamp', '/td', { directory: true });
      const { data } = await until(() => device.heard.find(({ type }) => type === 'SRV'));
      await device.stop();
      const resolver = new dns.promises.Resolver({ timeout: 1_000 });
      resolver.setServers([`127.0.0.1:${mdns.port}`]);
      assert.deepEqual(await resolver.resolve4(data.target), ['127.0.0.1']);
      assert.deepEqual(await resolver.resolveTxt('Lamp._wot._tcp.local'), [['td=/td']]);
    });
  });
});
