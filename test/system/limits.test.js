const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { gzipSync } = require('node:zlib');
const { announce } = require('../../dist/src/discovery/mdns/announce');
const { limits } = require('../../dist/src/limits');
const { NodeRed, root } = require('../support/node-red');
const { freePort } = require('../support/ports');
const { useDevices } = require('../support/routes');
const { node, td, thingNode } = require('../support/things');
const { until } = require('../support/wait');

const MiB = 1024 * 1024;
const numbered = (count, make) =>
  Object.fromEntries(Array.from({ length: count }, (_, index) => [`n${index}`, make(index)]));
const forms = [{ href: '/p' }];

describe('limits, in a Node-RED with a heap of 192 MiB', function () {
  this.timeout(120_000);
  const serve = useDevices();
  let red;
  let mdns;

  before(async () => {
    mdns = { interface: '127.0.0.1', port: await freePort() };
    // These take too long to reach at their defaults.
    const lowered = { thingsPerSource: 20, announcementsPerSecond: 2, hostRequests: 2, hostSubscribers: 2 };
    red = await NodeRed.start({
      nodeArguments: ['--max-old-space-size=192'],
      settings: { wot: { mdns, limits: lowered } },
    });
  });
  after(() => red?.stop());
  afterEach(async () => {
    await red.deploy([{ id: 'alive', type: 'change', rules: [] }]);
    assert.equal((await red.ask('alive', { payload: 1 })).payload, 1);
    red.events = [];
  });

  /** 512 MiB of spaces in half a megabyte, as members of one gzip stream. */
  const bomb = (type, start) => (_, response) =>
    response
      .writeHead(200, { 'content-type': type, 'content-encoding': 'gzip' })
      .end(Buffer.concat([gzipSync(start), ...Array(512).fill(gzipSync(Buffer.alloc(MiB, ' ')))]));
  const doubling = (reference) =>
    numbered(20, (index) =>
      index === 0 ? { type: 'number' } : { properties: { a: reference(index - 1), b: reference(index - 1) } },
    );

  for (const [limit, answer] of [
    ['tdSize', bomb('application/json', '{')],
    [
      'nesting',
      (_, response) =>
        response.end(`{"title":"t","securityDefinitions":{},"x":${'['.repeat(500_000)}${']'.repeat(500_000)}}`),
    ],
    ['affordancesPerThing', td({ properties: numbered(5001, () => ({ forms })) })],
    [
      'refExpansion',
      td({
        schemaDefinitions: doubling((to) => ({ $ref: `#/schemaDefinitions/n${to}` })),
        properties: { p: { $ref: '#/schemaDefinitions/n19', forms } },
      }),
    ],
    [
      'modelExpansion',
      td({
        '@type': 'tm:ThingModel',
        properties: { p: { forms }, ...numbered(2500, (index) => ({ 'tm:ref': `#/schemaDefinitions/n${index}` })) },
        schemaDefinitions: numbered(2500, () => ({})),
      }),
    ],
  ]) {
    it(`refuses a TD past ${limit}`, async () => {
      const device = await serve({ 'GET /td': answer, 'GET /p': 1 });
      await red.deploy([
        { id: 'thing', type: 'wot-thing', url: `${device.url}/td`, timeout: 60_000 },
        node('read', 'p'),
      ]);
      assert.match((await red.ask('read', {}, 60_000)).error.message, new RegExp(`wot.limits.${limit}`));
    });
  }

  it('refuses a reply and a stream message that unpack past their size', async () => {
    const device = await serve({
      'GET /p': bomb('application/json', '['),
      'GET /e': bomb('text/event-stream', 'data: '),
    });
    const events = { e: { forms: [{ href: '/e', subprotocol: 'sse' }] } };
    await red.deploy([
      thingNode({ base: device.url, properties: { p: { forms } }, events }),
      node('read', 'p'),
      node('subscribe', 'e'),
    ]);
    assert.match((await red.ask('read')).error.message, /wot.limits.replySize/);
    assert.match((await until(() => red.errors('subscribe')[0])).error.message, /wot.limits.streamMessageSize/);
  });

  it('refuses messages that the queue cannot hold', async () => {
    const device = await serve({ 'GET /p': () => {} });
    await red.deploy([
      thingNode({ base: device.url, properties: { p: { forms } } }, { timeout: 100_000 }),
      node('read', 'p'),
    ]);
    for (let count = 0; count < 1014; count++) red.inject('read');
    await until(() => red.errors().length >= 10, 'the refusals', 60_000);
    assert.deepEqual(
      red.errors().map(({ error }) => error.code),
      Array(10).fill('overloaded'),
    );
  });

  it('is not stalled by a pattern, and takes __proto__ for a name', async () => {
    const properties = Object.fromEntries([['__proto__', { type: 'string', pattern: '^(a+)+$', forms }]]);
    await red.deploy([
      thingNode({ base: (await serve({ 'GET /p': 'aa' })).url, properties }),
      node('read', '__proto__'),
      node('write', '__proto__'),
    ]);
    assert.equal((await red.ask('write', { payload: `${'a'.repeat(5000)}!` })).error.code, 'invalid-input');
    assert.equal((await red.ask('read')).payload, 'aa');
  });

  it('takes no more Things from a source than settings.js allows, and says so', async () => {
    const device = await serve({
      'GET /list': Object.values(numbered(30, (index) => td({ id: `urn:test:${index}` }))),
    });
    await red.deploy([
      { id: 'source', type: 'wot-source', kind: 'url', url: `${device.url}/list` },
      { id: 'found', type: 'wot-discover' },
    ]);
    await until(async () => /wot.limits.thingsPerSource/.test(await (await fetch(`${red.url}/wot/status`)).text()));
    await red.untilSent('found', 20);
    assert.equal(red.sent('found').length, 20);
  });

  it('warns of a flood of announcements', async () => {
    const { port } = await serve({});
    const flood = Object.keys(numbered(20, () => {})).map((name) =>
      announce({ name, protocol: 'tcp', port, txt: { td: `/${name}` } }, { ...mdns, warn: assert.fail }),
    );
    await until(() => red.log.includes('wot.limits.announcementsPerSecond')).finally(() =>
      Promise.all(flood.map((service) => service.stop())),
    );
  });

  it('refuses large requests, and too many requests and subscribers, on a hosted Thing', async () => {
    await red.deploy([
      { id: 'host', type: 'wot-host', slug: 'h' },
      { id: 'action', type: 'wot-host-action', host: 'host', affordance: 'a', synchronous: false },
      { id: 'event', type: 'wot-host-event', host: 'host', affordance: 'e' },
    ]);
    const leaving = new AbortController();
    const statusOf = async (place, options) =>
      (await fetch(`${red.origin}/things/h/${place}`, { ...options, signal: leaving.signal })).status;
    const thrice = async (place, options) => [
      await statusOf(place, options),
      await statusOf(place, options),
      await statusOf(place, options),
    ];
    try {
      assert.deepEqual(await thrice('events/e', { headers: { accept: 'text/event-stream' } }), [200, 200, 503]);
      const large = { method: 'POST', headers: { 'content-type': 'application/json' }, body: `"${'x'.repeat(MiB)}"` };
      assert.equal(await statusOf('actions/a', large), 413);
      assert.deepEqual(await thrice('actions/a', { method: 'POST' }), [201, 201, 503]);
    } finally {
      leaving.abort();
    }
  });
});

describe('the manual', () => {
  it('states every limit with its default', () => {
    const rows = fs
      .readFileSync(path.join(root, 'docs/settings.md'), 'utf8')
      .matchAll(/^\| `(\w+)` \| ([\d,.]+)( MiB)? \|/gm);
    const stated = [...rows].map(([, name, number, unit]) => [
      name,
      Number(number.replaceAll(',', '')) * (unit ? MiB : 1),
    ]);
    assert.deepEqual(Object.fromEntries(stated), limits);
  });
});
