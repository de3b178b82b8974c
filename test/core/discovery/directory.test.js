const assert = require('node:assert/strict');
const { intervals } = require('../../../dist/src/discovery/intervals');
const { configureLimits } = require('../../../dist/src/limits');
const { lampDescription: lamp, startDirectory } = require('../../devices/directory');
const { answer, serveDocuments } = require('../../devices/documents');
const { sleep, until } = require('../../support/wait');
const { useDiscovery } = require('./fixture');

describe('a directory source', () => {
  const t = useDiscovery();
  const lamps = (...ids) => ids.map((id) => lamp(id));

  async function listed(options, source) {
    const directory = await t.keep(startDirectory(options));
    t.add('directory', directory.url, source);
    await t.reaches('ready');
    return directory;
  }

  for (const paging of ['link', 'collection', 'unlinked', 'ignored', 'refused', 'looping']) {
    it(`lists every TD once where paging is ${paging}`, async () => {
      await listed({ count: 1000, paging, pageSize: paging === 'unlinked' ? 500 : 300, root: '/api' });
      assert.deepEqual([t.source().count, t.changes.length], [1000, 1000]);
    });
  }

  it('ends where the directory ignores paging and holds exactly one page', async () => {
    await listed({ count: 500, paging: 'ignored' });
    assert.equal(t.source().count, 500);
  });

  it('takes the whole list from a directory that heeds the limit and not the offset', async () => {
    const all = lamps(...Array.from({ length: 600 }, (_, index) => `urn:${index}`));
    const things = ({ url }, response) => response.end(JSON.stringify(url.includes('limit') ? all.slice(0, 500) : all));
    t.add('directory', (await t.keep(serveDocuments({ '/things': things }))).url);
    assert.equal((await t.reaches('ready')).count, 600);
  });

  it('reads on past an empty page, but not for ever', async () => {
    const things = ({ url }, response) => {
      const page = Number(/page=(\d+)/.exec(url)?.[1] ?? 0);
      response.writeHead(200, { link: `<?page=${page + 1}>; rel="next"` });
      response.end(JSON.stringify([lamps('a'), [], lamps('b')][page] ?? []));
    };
    t.add('directory', (await t.keep(serveDocuments({ '/things': things }))).url);
    await t.reaches('ready');
    assert.deepEqual(t.ids(), ['a', 'b']);
  });

  for (const self of ['', 'http://127.0.0.1:9', 'http://127.0.0.1:9/inner']) {
    it(`reads the next page from its own address, with its key, where the link is ${self}/things`, async () => {
      const things = ({ url }, response) => {
        if (!url.includes('key=k')) return response.writeHead(401).end();
        const first = !url.includes('offset=1');
        response.writeHead(200, first ? { link: `<${self}/things?offset=1>; rel="next"` } : {});
        response.end(JSON.stringify(lamps(first ? 'a' : 'b')));
      };
      t.add('directory', `${(await t.keep(serveDocuments({ '/things': things }))).url}?key=k`);
      await t.lists('a', 'b');
    });
  }

  it('takes null for an empty list', async () => {
    const server = await t.keep(serveDocuments({ '/things': lamps('a') }));
    t.add('directory', server.url);
    await t.lists('a');
    server.routes['/things'] = answer(200, {}, 'null');
    await t.lists();
  });

  it('shows its progress', async () => {
    let release;
    const held = new Promise((resolve) => (release = resolve));
    const directory = await t.keep(startDirectory({ count: 250, paging: 'collection', onPage: (at) => at && held }));
    const told = [];
    t.discovery.watchSources((id) => told.push(t.source(id)));
    t.add('directory', `${directory.url}/things/`);
    const { state } = await until(() => told.find(({ count }) => count === 100));
    assert.deepEqual(state, { state: 'listing', total: 250 });
    release();
    await until(() => told.at(-1).state.state === 'ready' && told.at(-1).count === 250);
  });

  for (const [how, options] of Object.entries({
    'events that carry an id': {},
    'events that carry a diff': { diff: true },
    'a stream for each type of event': { events: 'typed' },
    'events, without retrieval by id': { retrieval: false },
    polling: { events: 'none' },
  })) {
    it(`follows changes by ${how}`, async () => {
      if (options.events !== 'none') intervals.poll = 600_000;
      const directory = await listed({ things: lamps('urn:a'), ...options });
      directory.put(lamp('urn:b/1'));
      await t.lists('urn:a', 'urn:b/1');
      directory.put(lamp('urn:a', { title: 'Renamed' }));
      await until(() => t.get('urn:a').title === 'Renamed');
      assert.ok(t.get('urn:a').thing.properties.has('on'));
      directory.remove('urn:b/1');
      await t.lists('urn:a');
      assert.deepEqual(t.changes, ['added urn:a', 'added urn:b/1', 'updated urn:a', 'removed urn:b/1']);
    });
  }

  it('misses no change that happens while it lists', async () => {
    intervals.poll = 600_000;
    const directory = await t.keep(startDirectory({ things: lamps('a', 'b') }));
    directory.options.onPage = async () => {
      directory.options.onPage = undefined;
      directory.remove('a');
      directory.put(lamp('c'));
      await sleep(50);
    };
    t.add('directory', directory.url);
    await t.lists('b', 'c');
  });

  for (const options of [{ events: 'none' }, { paging: 'collection' }]) {
    it(`drops no Thing that slips between two pages, with ${JSON.stringify(options)}`, async () => {
      intervals.safetyNet = 100;
      const directory = await listed({ things: lamps('a', 'b', 'c', 'd'), pageSize: 2, ...options });
      directory.options.onPage = (offset) => offset === 0 && directory.remove('a');
      await t.lists('b', 'c', 'd');
      assert.deepEqual(t.changes.slice(4), ['removed a']);
    });
  }

  it('keeps its Things through an outage, and catches up after it', async () => {
    intervals.poll = 600_000;
    const directory = await listed({ things: lamps('a', 'b') });
    await directory.stop();
    assert.equal((await t.reaches('failed')).state.error.code, 'unreachable');
    assert.deepEqual(t.ids(), ['a', 'b']);
    directory.remove('a');
    await directory.start();
    await t.lists('b');
    await until(() => directory.streams.size === 1);
    directory.put(lamp('c'));
    await t.lists('b', 'c');
  });

  it("drops a registration that runs out, by the directory's clock where it gives it", async () => {
    const at = (seconds) => new Date(Date.now() + seconds * 1000).toISOString();
    const registrations = {
      expired: { expires: at(-5) },
      brief: { modified: at(0), ttl: 2, expires: at(3600) },
      lasting: { expires: at(-7200), retrieved: at(-9000) },
    };
    await listed({ things: Object.entries(registrations).map(([id, registration]) => lamp(id, { registration })) });
    await t.lists('lasting');
    assert.ok(!t.changes.includes('added expired'));
    const told = t.source().refused.map(({ key, error }) => `${key.split(' ')[1]}: ${error.message}`);
    assert.match(told.sort().join('\n'), /^brief: .*has run out.*\nexpired: .*clock.*$/);
  });

  it("resolves relative hrefs against the TD's place in the directory", async () => {
    const { url } = await listed({ things: [lamp('urn:a', { base: null })] });
    assert.equal(t.get('urn:a').url, `${url}/things/urn%3Aa`);
    assert.equal(t.get('urn:a').thing.properties.get('on').forms[0].href, `${url}/things/on`);
  });

  it('refuses a bad or oversized entry and keeps the others', async () => {
    configureLimits({ tdSize: 1000 });
    await listed({ things: [null, lamp('a'), lamp('big', { description: 'x'.repeat(1000) })] });
    assert.deepEqual(t.ids(), ['a']);
    assert.match(String(t.source().refused.map(({ error }) => error.message)), /not a Thing Description,.*tdSize/);
  });

  it('stops paging at the limit of Things', async () => {
    configureLimits({ thingsPerSource: 150 });
    const { requests } = await listed({ count: 1000 });
    assert.equal(t.source().count, 150);
    assert.match(t.source().refused[0].error.message, /thingsPerSource/);
    assert.ok(!requests.some(({ url }) => url.includes('offset=200')));
  });

  it('uses its token, and says when it is refused', async () => {
    const directory = await listed({ things: lamps('a'), token: 'right' }, { credentials: { token: 'right' } });
    assert.deepEqual([t.ids(), directory.streams.size], [['a'], 1]);
    t.add('directory', directory.url, { id: 'other', credentials: { token: 'wrong' } });
    assert.equal((await t.reaches('failed', 'other')).state.error.code, 'unauthorized');
  });

  for (const [scheme, credentials, header] of [
    [{ scheme: 'apikey', in: 'header', name: 'Authorization' }, { apiKey: 'key' }, 'key'],
    [{ scheme: 'oauth2', flow: 'client' }, { clientId: 'id', clientSecret: 'secret' }, 'Bearer granted'],
  ]) {
    it(`logs in by ${scheme.scheme}, as the directory's own TD asks`, async () => {
      const json = { 'content-type': 'application/json' };
      const server = await t.keep(
        serveDocuments({
          '/token': answer(200, json, '{"access_token":"granted","token_type":"Bearer"}'),
          '/things': ({ headers }, response) =>
            response.writeHead(headers.authorization === header ? 200 : 401).end(JSON.stringify(lamps('a'))),
        }),
      );
      const securityDefinitions = { own: { ...scheme, token: `${server.url}/token` } };
      const own = { '@type': 'ThingDirectory', base: server.url, securityDefinitions, security: 'own' };
      server.routes['/.well-known/wot'] = lamp('directory', own);
      t.add('directory', server.url, { credentials });
      await t.lists('a');
      assert.ok(server.requests.every(({ url, headers }) => url !== '/.well-known/wot' || !headers.authorization));
    });
  }

  it('sends its token to no next page on another origin', async () => {
    const other = await t.keep(serveDocuments({ '/more': lamps('b') }));
    const things = answer(200, { link: `<${other.url}/more>; rel="next"` }, JSON.stringify(lamps('a')));
    const own = await t.keep(serveDocuments({ '/things': things }));
    t.add('directory', own.url, { credentials: { token: 'secret' } });
    await t.lists('a', 'b');
    assert.ok(own.requests.every(({ headers }) => headers.authorization === 'Bearer secret'));
    assert.ok(other.requests.every(({ headers }) => !headers.authorization));
  });

  it('follows ThingLinks to other directories, which may link back', async () => {
    const link = (id, href) => lamp(id, { '@type': 'ThingLink', links: [{ rel: 'describedby', href }] });
    const first = await listed({ things: lamps('a') });
    const second = await t.keep(startDirectory({ things: [lamp('b'), link('back', `${first.url}/.well-known/wot`)] }));
    first.put(link('on', `${second.url}/.well-known/wot`));
    await t.lists('a', 'b');
    first.remove('on');
    await t.lists('a');
    await until(() => second.streams.size === 0 && first.streams.size === 1);
  });

  it('keeps its Things over a deploy, and lets go of them and its stream once removed', async () => {
    const directory = await t.keep(startDirectory({ things: lamps('a', 'b') }));
    const remove = t.add('directory', directory.url);
    await t.reaches('ready');
    remove();
    directory.remove('b');
    const removeAgain = t.add('directory', directory.url);
    await t.lists('a');
    await sleep(2 * intervals.redeploy);
    assert.deepEqual(t.changes, ['added a', 'added b', 'removed b']);
    removeAgain();
    assert.deepEqual(t.discovery.sources(), []);
    await t.lists();
    await until(() => directory.streams.size === 0);
  });
});
