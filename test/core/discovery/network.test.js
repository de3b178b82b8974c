// mDNS between machines: the pack's, one on its LAN, and one on a second interface.
const assert = require('node:assert/strict');
const { once } = require('node:events');
const { needAvahi, startAvahi } = require('../../devices/avahi');
const { lampDescription: lamp } = require('../../devices/directory');
const { serviceRecords } = require('../../devices/mdns-device');
const { cable, needHosts, startHost } = require('../../support/hosts');
const { sleep, until } = require('../../support/wait');

async function startAgent() {
  const host = await startHost();
  const stdio = ['ignore', 'pipe', 'pipe', 'ipc'];
  const agent = host.start(process.execPath, [require.resolve('./host-agent')], { stdio });
  const died = once(agent, 'exit').then(() => [{ died: true }]);
  host.call = async (...message) => {
    agent.send(message);
    const [reply] = await Promise.race([once(agent, 'message'), died]);
    return reply.died ? assert.fail(agent.log) : reply.result;
  };
  return host;
}

describe('mDNS between machines @slow', function () {
  this.timeout(40_000);
  let pack, lan, far;
  const urlOf = (id) => until(() => pack.call('urlOf', id), `the Thing ${id}`);

  before(async function () {
    needHosts(this);
    [pack, lan, far] = await Promise.all([startAgent(), startAgent(), startAgent()]);
    cable('lan', [pack, '10.1.0.1/24'], [lan, '10.1.0.2/24']);
    cable('far', [pack, '10.2.0.1/24'], [far, '10.2.0.2/24']);
    await pack.call('discover');
    await lan.call('serve', { '/a': lamp('a'), '/avahi': lamp('avahi') }, '0.0.0.0', 80);
    await far.call('serve', { '/b': lamp('b'), '/avahi': lamp('avahi') }, '0.0.0.0', 80);
  });
  after(() => Promise.all([pack, lan, far].map((host) => host?.stop())));

  it('finds Things on every interface, with no multicast route', async () => {
    await lan.call('announce', { name: 'A', protocol: 'tcp', port: 80, txt: { td: '/a' } });
    await far.call('announce', { name: 'B', protocol: 'tcp', port: 80, txt: { td: '/b' } });
    assert.deepEqual([await urlOf('a'), await urlOf('b')], ['http://10.1.0.2:80/a', 'http://10.2.0.2:80/b']);
    assert.deepEqual(await pack.call('warnings'), []);
  });

  it('works on a machine that has only loopback, where a sender has no address', async () => {
    const alone = await startAgent();
    try {
      alone.run('ip link set lo multicast on && ip route add 224.0.0.0/4 dev lo');
      await alone.call('serve', { '/td': lamp('alone') }, '127.0.0.1', 80);
      await alone.call('discover');
      await until(async () => {
        await alone.call('say', '0.0.0.0', serviceRecords({ port: 80 }));
        return (await alone.call('urlOf', 'alone')) === 'http://127.0.0.1:80/td';
      });
    } finally {
      await alone.stop();
    }
  });

  it('finds a Thing on an IPv6 link-local interface that comes up later, and again when it is replaced', async () => {
    const late = await startAgent();
    try {
      await late.call('serve', { '/c': lamp('c') }, '::', 80);
      await late.call('announce', { name: 'C', protocol: 'tcp', port: 80, txt: { td: '/c' } });
      cable('late', [pack, 'fe80::1/64'], [late, 'fe80::2/64']);
      assert.equal(await urlOf('c'), 'http://[fe80::2%25late]:80/c');
      pack.run('ip link del late');
      cable('late', [pack, 'fe80::1/64', 'fd00::1/64'], [late, 'fd00::3/64']);
      await until(async () => (await urlOf('c')) === 'http://[fd00::3]:80/c');
    } finally {
      pack.run('ip link del late');
      await late.stop();
    }
  });

  it("finds a Thing that node-wot's CoAP server answers for", async () => {
    const peer = await startAgent();
    try {
      cable('wot', [peer, '10.3.0.2/24'], [pack]);
      peer.run('ip route add 224.0.0.0/4 dev wot');
      await peer.call('serveByNodeWot', {
        id: 'urn:node-wot',
        title: 'Counter',
        properties: { n: { type: 'number' } },
      });
      pack.run('ip addr add 10.3.0.1/24 dev wot');
      assert.equal(await urlOf('urn:node-wot'), 'coap://10.3.0.2:5683/counter');
    } finally {
      pack.run('ip link del wot');
      await peer.stop();
    }
  });

  it('is led neither to loopback nor into another subnet, by any means', async () => {
    const [loopback, otherSubnet] = ['http://127.0.0.1:81/td', 'http://10.2.0.2:81/td'];
    await pack.call('serve', { '/td': lamp('private') }, '::', 81);
    await far.call('serve', { '/td': lamp('private') }, '0.0.0.0', 81);
    const directory = (href) => ({ '@type': 'ThingDirectory', properties: { things: { forms: [{ href }] } } });
    const routes = {
      '/to-loopback': loopback,
      '/to-subnet': otherSubnet,
      '/item': lamp('item', { links: [{ rel: 'item', href: loopback }] }),
      '/directory': lamp('directory', directory(otherSubnet)),
      '/paged': lamp('paged', directory('http://10.1.0.2:82/things')),
      '/things': { '@type': 'ThingCollection', members: [lamp('listed')], next: otherSubnet },
      '/events': loopback,
    };
    await lan.call('serve', routes, '0.0.0.0', 82);
    const targets = [
      '127.0.0.1',
      '0.0.0.0',
      '::1',
      '::ffff:127.0.0.1',
      'localhost',
      '2130706433',
      '10.2.0.2',
      'far.local',
    ];
    const services = [
      ...targets.map((host) => ({ host, port: 81, address: '127.0.0.1' })),
      ...Object.keys(routes)
        .slice(0, 5)
        .map((td) => ({ host: '10.1.0.2', port: 82, txt: [`td=${td}`] })),
    ];
    // The pack reopens its sockets for the interface that has just gone, and these lures answer none of its queries.
    const refused = await until(async () => {
      await far.call('say', '10.2.0.2', serviceRecords({ host: 'far.local', address: '10.2.0.2' }).slice(3));
      for (const [index, service] of services.entries()) {
        await lan.call('say', '10.1.0.2', serviceRecords({ name: `lure${index}`, ...service }));
      }
      await sleep(200);
      const all = (await pack.call('refused')).filter((text) => text.startsWith('lure'));
      return all.length === services.length && all;
    }, 'a refusal of each');
    for (const text of refused) assert.match(text, /outside the network that announced it/);
    assert.ok((await lan.call('requestsTo', 82)).includes('/events'));
    assert.deepEqual([await pack.call('requestsTo', 81), await far.call('requestsTo', 81)], [[], []]);
    assert.equal(await pack.call('lookup', 'far.local'), '10.2.0.2');
  });

  describe('with Avahi', () => {
    let avahi;
    before(async function () {
      needAvahi(this);
      avahi = await startAvahi(far);
    });

    it('finds what Avahi publishes, resolves its host, and hears its goodbye', async () => {
      const published = avahi.publish('Küche v1.2', '_wot._tcp', '80', 'td=/avahi');
      assert.equal(await urlOf('avahi'), 'http://10.2.0.2:80/avahi');
      assert.equal(await pack.call('lookup', 'avahi-host.local'), '10.2.0.2');
      await published.stop('SIGTERM');
      await until(async () => !(await pack.call('urlOf', 'avahi')));
    });

    it('is seen by Avahi, at the address of the interface between them', async () => {
      const txt = { td: '/.well-known/wot', type: 'Directory' };
      await pack.call('announce', { name: 'Hosted', protocol: 'tcp', port: 1880, txt, directory: true });
      const browsers = ['_wot._tcp', '_directory._sub._wot._tcp'].map(avahi.browse);
      for (const browser of browsers) {
        const [line] = await until(() => /^=.*;Hosted;.*\n/m.exec(browser.log));
        assert.match(line, /;10\.2\.0\.1;1880;.*"td=\/\.well-known\/wot"/);
      }
      await pack.call('withdraw', 'Hosted');
      await until(() => /^-.*;Hosted;/m.test(browsers[0].log));
    });
  });
});
