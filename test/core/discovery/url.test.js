const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { pathToFileURL } = require('node:url');
const coap = require('coap');
const { fetchDescription } = require('../../../dist/src/discovery/fetch-description');
const { intervals } = require('../../../dist/src/discovery/intervals');
const { configureLimits } = require('../../../dist/src/limits');
const { emptyKeyring } = require('../../../dist/src/security/keyring');
const { systemNetwork } = require('../../../dist/src/net/network');
const { lampDescription: lamp, startDirectory } = require('../../devices/directory');
const { answer, serveDocuments } = require('../../devices/documents');
const { startWebthing } = require('../../devices/webthing');
const { selfSignedCertificate } = require('../../support/certificates');
const { freePort } = require('../../support/ports');
const { needProgram, temporaryFolder } = require('../../support/programs');
const { until } = require('../../support/wait');
const { useDiscovery } = require('./fixture');

const access = { keyring: emptyKeyring, network: systemNetwork };
const items = (...hrefs) => ({ links: hrefs.map((href) => ({ rel: 'item', type: 'application/td+json', href })) });

describe('a url source', () => {
  const t = useDiscovery();

  async function served(routes, path = '/start', source = {}) {
    const server = await t.keep(serveDocuments(routes));
    t.add('url', server.url + path, source);
    return server;
  }

  for (const [shape, start] of Object.entries({
    'a list of TDs': [lamp('a'), lamp('b')],
    'a map of TDs': { first: lamp('a'), second: lamp('b') },
    'a list of URLs': ['/a', 'b'],
    'a map of URLs': { first: '/a', second: './b' },
    'a list within an object': { count: 2, things: [lamp('a'), { href: '/b' }] },
    'a paged collection': { '@type': 'ThingCollection', members: [lamp('a')], next: '/rest' },
    'item links': lamp('a', { base: null, ...items('b') }),
    'a ThingLink': lamp('link', { '@type': 'ThingLink', base: null, links: [{ rel: 'describedby', href: '/both' }] }),
  })) {
    it(`reads ${shape}, and each Thing's URL gives its TD again`, async () => {
      await served({ '/start': start, '/a': lamp('a'), '/b': lamp('b'), '/rest': [lamp('b')], '/both': ['a', 'b'] });
      assert.deepEqual([(await t.reaches('ready')).refused, t.ids()], [[], ['a', 'b']]);
      for (const id of t.ids()) assert.equal((await fetchDescription(t.get(id).url, access)).document.id, id);
    });
  }

  for (const [path, document] of [
    ['/.well-known/wot', lamp('a')],
    ['/things', [lamp('a')]],
    ['/', lamp('a')],
  ]) {
    it(`finds ${path} from a bare host, typed without a scheme`, async () => {
      const { port } = await t.keep(serveDocuments({ [path]: document }));
      t.add('url', ` 127.0.0.1:${port} `);
      await t.lists('a');
    });
  }

  it('reads a Thing of the webthing package, and a directory by its own TD', async () => {
    intervals.poll = 600_000;
    const directory = await t.keep(startDirectory({ things: [lamp('a')], root: '/api' }));
    t.add('url', (await t.keep(startWebthing())).url);
    t.add('url', `127.0.0.1:${directory.port}`, { id: 'directory' });
    await t.lists('a', 'urn:example:webthing-lamp');
    directory.put(lamp('b'));
    await t.lists('a', 'b', 'urn:example:webthing-lamp');
  });

  it('reads a TD over CoAP', async () => {
    const server = coap.createServer((_request, response) => response.end(JSON.stringify(lamp('a'))));
    const port = await freePort();
    await new Promise((resolve) => server.listen(port, '127.0.0.1', resolve));
    await t.keep({ stop: () => server.close() });
    t.add('url', `coap://127.0.0.1:${port}/td`);
    await t.lists('a');
  });

  it("finds Ditto's features below the path of its base", async () => {
    const { routes, url } = await served({ '/api/lamp/features/Spot': lamp('spot') });
    routes['/start'] = lamp('a', { base: `${url}/api/lamp`, ...items('/features/Spot') });
    await t.lists('a', 'spot');
  });

  it('resolves a did:web', async function () {
    needProgram(this, 'openssl');
    const tls = selfSignedCertificate();
    const { port, url, routes } = await t.keep(serveDocuments({ '/td': lamp('a') }, { tls }));
    const directory = await t.keep(startDirectory({ things: [lamp('b')] }));
    const id = `did:web:127.0.0.1%3A${port}:home`;
    const service = [
      { type: 'WotThing', serviceEndpoint: `${url}/td` },
      { type: 'WotDirectory', serviceEndpoint: `${directory.url}/.well-known/wot` },
      { type: 'LinkedDomains', serviceEndpoint: `${url}/other` },
    ];
    routes['/home/did.json'] = { '@context': ['https://www.w3.org/2022/wot/discovery-did'], id, service };
    t.add('url', id, { tls: { ca: tls.cert } });
    assert.deepEqual([(await t.reaches('ready')).refused, t.ids()], [[], ['a', 'b']]);
  });

  it('reads each URL of a loop once', async () => {
    intervals.url = 600_000;
    const looped = (id) => lamp(id, { base: null, ...items('start', 'b') });
    const { requests } = await served({ '/start': looped('a'), '/b': looped('b') });
    await t.reaches('ready');
    assert.deepEqual([t.ids(), requests.length], [['a', 'b'], 2]);
  });

  it('gives up on links without end', async () => {
    configureLimits({ linksFollowed: 20 });
    intervals.url = 600_000;
    const { requests } = await served(
      { '/start': ({ url }, out) => out.end(JSON.stringify([`${url}a`, `${url}b`])) },
      '/start?',
    );
    assert.match((await t.reaches('ready')).refused[0].error.message, /linksFollowed/);
    assert.equal(requests.length, 20);
  });

  it('follows changes, keeps what is silent or failing, and drops what is gone', async () => {
    const server = await served({ '/start': ['a', 'b', 'c'], '/a': lamp('a'), '/b': lamp('b'), '/c': lamp('c') });
    await t.lists('a', 'b', 'c');
    Object.assign(server.routes, { '/a': lamp('a', { title: 'New' }), '/b': answer(500), '/c': undefined });
    await until(() => t.get('a').title === 'New' && !t.get('c') && t.source().refused.length === 2);
    await server.stop();
    await t.reaches('failed');
    assert.deepEqual(t.ids(), ['a', 'b']);
  });

  it('finds a device that comes up later and speaks sloppy HTTP @slow', async () => {
    const { routes } = await served({ '/start': answer(503) });
    await t.reaches('failed');
    routes['/start'] = ({ socket }) =>
      socket.end(`HTTP/1.1 200 OK\nConnection : close\n\n${JSON.stringify(lamp('a'))}`);
    await t.lists('a');
  });

  it('sends its credentials to its own origin only', async () => {
    const other = await t.keep(serveDocuments({ '/a': lamp('a'), '/b': lamp('b') }));
    const routes = { '/start': [`${other.url}/a`, '/moved'], '/moved': answer(302, { location: `${other.url}/b` }) };
    const own = await served(routes, '/start', { credentials: { token: 'secret' } });
    await t.lists('a', 'b');
    assert.ok(own.requests.every(({ headers }) => headers.authorization === 'Bearer secret'));
    assert.ok(other.requests.every(({ headers }) => !headers.authorization));
  });

  it('is led to no file, by a link or a redirect', async () => {
    const saved = path.join(temporaryFolder(), 'lamp.json');
    fs.writeFileSync(saved, JSON.stringify(lamp('private')));
    const file = pathToFileURL(saved).href;
    await served({ '/start': [file, '/moved'], '/moved': answer(302, { location: file }) });
    const { refused } = await t.reaches('ready');
    assert.equal(refused.length, 2);
    assert.deepEqual(t.ids(), []);
    await assert.rejects(fetchDescription(file, access), { code: 'unsupported' });
  });

  it('says what is wrong with a source that gives nothing', async () => {
    const page = answer(200, { 'content-type': 'text/html' }, '<html><input type="password"></html>');
    const { url } = await t.keep(serveDocuments({ '/page': page, '/other': { uptime: 5 }, '/things': answer(401) }));
    const cases = [
      ['url', `${url}/page`, /HTML login page/],
      ['url', `${url}/other`, /neither a TD nor a list/],
      ['url', url, /401.*credentials/],
      ['url', 'not a url', /not a URL/],
      ['url', '', /no URL/],
      ['directory', `${url}/nothing`, /404.*kind url/],
      ['constructor', url, /no kind of source; use directory, url, folder/],
    ];
    t.discovery.start({ mdns: false, sources: cases.map(([kind, url]) => ({ kind, url })) });
    for (const [index, [, , reason]] of cases.entries()) {
      assert.match((await t.reaches('failed', `settings:${index}`)).state.error.message, reason);
    }
  });
});
