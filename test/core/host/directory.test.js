const assert = require('node:assert/strict');
const { once } = require('node:events');
const http = require('node:http');
const LinkHeader = require('http-link-header');
const { checkDocument } = require('../../../dist/src/td/check/check');
const { sleep, until } = require('../../support/wait');
const { call, keyringOf, listen, startSite } = require('./hosted');

const idsOf = (tds) => tds.map(({ id }) => id.replace('urn:example:', ''));

describe('hosted Things in directories', () => {
  let site;
  beforeEach(async () => (site = await startSite()));
  afterEach(() => site.stop());

  describe("the site's own", () => {
    let root;
    beforeEach(() => {
      root = `${site.origin}/.well-known/wot`;
      for (const slug of ['c', 'a', 'b']) site.host({ slug });
      site.host({ slug: 'hidden', listed: false });
    });

    it('describes itself', async () => {
      const { body } = await call('GET', root);
      assert.equal(body['@type'], 'ThingDirectory');
      assert.deepEqual(checkDocument(body), []);
    });

    it('lists by id, in pages of both formats', async () => {
      assert.deepEqual(idsOf((await call('GET', `${site.origin}/things`)).body), ['a', 'b', 'c']);
      const first = await call('GET', `${root}/things?limit=2`);
      const second = await call('GET', LinkHeader.parse(first.headers.link).rel('next')[0].uri);
      assert.deepEqual([idsOf(first.body), idsOf(second.body)], [['a', 'b'], ['c']]);
      assert.deepEqual(LinkHeader.parse(second.headers.link).rel('next'), []);
      const { body } = await call('GET', `${root}/things?limit=2&format=collection`);
      assert.deepEqual([body.total, idsOf((await call('GET', body.next)).body.members)], [3, ['c']]);
      assert.equal((await call('GET', `${root}/things?limit=0`)).status, 400);
    });

    it('retrieves, changes nothing, and leaves other addresses alone', async () => {
      assert.equal((await call('GET', `${root}/things/urn%3Aexample%3Ab`)).body.title, 'The b');
      assert.equal((await call('GET', `${root}/things/urn%3Aexample%3Ahidden`)).status, 404);
      assert.equal((await call('DELETE', `${root}/things/urn%3Aexample%3Ab`)).status, 405);
      for (const path of ['things/mine', 'thingsmith', 'things/%zz']) {
        assert.equal((await call('GET', `${site.origin}/${path}`)).status, 418);
      }
    });

    it('tells of Things that come, change and go', async () => {
      const stream = await listen(`${root}/events`);
      const about = () => stream.events.filter(({ data }) => data.includes('urn:example:d')).map(({ event }) => event);
      const { stop } = site.host({ slug: 'd' });
      await until(() => about().length === 2);
      await stop();
      await until(() => about().length === 3);
      assert.deepEqual(about(), ['thing_created', 'thing_updated', 'thing_deleted']);
    });
  });

  describe('another', () => {
    let server, url, requests, status;
    beforeEach(async () => {
      [requests, status] = [[], 201];
      server = http.createServer(async (request, response) => {
        const text = Buffer.concat(await request.toArray()).toString();
        requests.push({
          method: request.method,
          path: request.url,
          headers: request.headers,
          td: text && JSON.parse(text),
        });
        response.writeHead(status).end();
      });
      await once(server.listen(0, '127.0.0.1'), 'listening');
      url = `http://127.0.0.1:${server.address().port}/api/`;
    });
    afterEach(() => void server.close().closeAllConnections());
    const register = (ttl, credentials) => site.host({ registration: { url, ttl, keyring: keyringOf(credentials) } });

    it('gets the TD by PUT under its id, again within the TTL', async () => {
      const box = register(1, { token: 'abc' });
      await until(() => requests.length >= 3);
      const [{ method, path, headers, td }] = requests;
      assert.deepEqual([method, path], ['PUT', '/api/things/urn%3Aexample%3Abox']);
      assert.deepEqual([headers['content-type'], headers.authorization], ['application/td+json', 'Bearer abc']);
      assert.deepEqual([td.registration, td.base], [{ ttl: 1 }, `${box.url}/`]);
      assert.deepEqual(checkDocument(td), []);
    });

    it('hears of a change at once', async () => {
      const { thing } = register(3600);
      await until(() => requests.length === 1);
      thing.add({ kind: 'event', name: 'new' });
      await until(() => requests[1]?.td.events.new);
    });

    it('is tried again after a fault, which is reported once', async () => {
      status = 500;
      const { troubles } = register(3600);
      await until(() => requests.length >= 3);
      status = 204;
      await until(() => troubles.length === 2);
      assert.match(troubles[0][1], /500/);
      assert.deepEqual(troubles[1], ['directory', undefined]);
    });

    it('keeps the entry at a restart, and loses it when the Thing is deleted', async () => {
      for (const forGood of [false, true]) {
        const { stop } = register(3600);
        await until(() => requests.length === (forGood ? 2 : 1));
        await stop(forGood);
      }
      await sleep(50);
      assert.deepEqual(
        requests.map(({ method }) => method),
        ['PUT', 'PUT', 'DELETE'],
      );
    });
  });
});
