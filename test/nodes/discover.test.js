const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { lampDescription: lamp, startDirectory } = require('../devices/directory');
const { serveDocuments } = require('../devices/documents');
const { startGateway } = require('../devices/webthings-gateway');
const { node, useFlow } = require('../support/flow');
const { temporaryFolder } = require('../support/programs');
const { noContent, useDevices } = require('../support/routes');
const { useServers } = require('../support/servers');
const { until } = require('../support/wait');

describe('wot-source and wot-discover', () => {
  const flow = useFlow();
  const keep = useServers();
  const serve = useDevices();
  // The Things of a removed source stay for a moment, so each test looks at its own source only.
  let tests = 0;
  let source;
  beforeEach(() => (source = `source-${++tests}`));
  const sourceNode = (kind, url, fields) => ({ id: source, type: 'wot-source', kind, url, ...fields });
  const discover = (id, fields) => ({ id, type: 'wot-discover', source, ...fields });
  const changes = (id) => flow.sent(id).map(({ change, thing }) => `${change} ${thing}`);

  it('watches a directory, with filters by type and title', async () => {
    const things = [lamp('urn:a', { '@type': 'Light', title: 'Hall' }), lamp('urn:b', { title: 'Porch' })];
    const directory = await keep(startDirectory({ things }));
    const watchers = [
      discover('all'),
      discover('lights', { semanticType: 'Light' }),
      discover('porch', { title: 'porch' }),
    ];
    await flow.deploy([sourceNode('directory', directory.url), ...watchers]);
    await flow.untilSent('all', 2);
    assert.deepEqual(flow.sent('all')[0].td, things[0]);
    directory.put({ ...things[1], title: 'Porch light' });
    await flow.untilSent('all', 3);
    directory.remove('urn:a');
    await flow.untilSent('all', 4);
    assert.deepEqual(changes('all'), ['added urn:a', 'added urn:b', 'updated urn:b', 'removed urn:a']);
    assert.deepEqual(changes('lights'), ['added urn:a', 'removed urn:a']);
    assert.deepEqual(changes('porch'), ['added urn:b', 'updated urn:b']);
  });

  it('lists a Thing that two sources have once, and tells a watcher of the second source of it', async () => {
    const folder = temporaryFolder();
    const twice = lamp('urn:twice', { title: 'Twice' });
    const { url } = await keep(serveDocuments({ '/td': twice }));
    const all = discover('all', { source: '', title: 'Twice' });
    await flow.deploy([
      sourceNode('url', `${url}/td`, { id: 'first' }),
      sourceNode('folder', folder),
      all,
      discover('own'),
    ]);
    await flow.untilSent('all', 1);
    fs.writeFileSync(path.join(folder, 'twice.json'), JSON.stringify(twice));
    await flow.untilSent('own', 1);
    assert.deepEqual([changes('all'), changes('own')], [['added urn:twice'], ['added urn:twice']]);
  });

  it('lists Things as a sequence that keeps the payload, and reads each by msg.thing', async () => {
    const { url } = await keep(
      serveDocuments({
        '/things': ['one', 'two'].map((name) => lamp(`urn:${name}`, { base: `/${name}/` })),
        '/one/on': true,
        '/two/on': false,
      }),
    );
    const list = discover('list', { mode: 'list', wires: [['read']] });
    await flow.deploy([sourceNode('url', url), discover('watch'), list, node('read', 'on', { thing: '' })]);
    await flow.untilSent('watch', 2);
    flow.inject('list', { payload: 'kept' });
    await flow.untilSent('read', 2);
    const parts = flow.sent('read').map(({ thing, payload, parts }) => [thing, payload, parts.index, parts.count]);
    assert.deepEqual(parts.sort(), [
      ['urn:one', true, 0, 2],
      ['urn:two', false, 1, 2],
    ]);
    assert.equal((await flow.ask('read', { thing: 'urn:nobody' })).error.code, 'unknown-thing');
  });

  it('moves a deployed Thing when its directory gives a new address', async () => {
    const [before, after] = await Promise.all([true, false].map((on) => keep(serveDocuments({ '/on': on }))));
    const td = lamp('urn:moving', { base: before.url });
    const directory = await keep(startDirectory({ things: [td] }));
    const thing = { id: 'thing', type: 'wot-thing', td: JSON.stringify(td), source };
    await flow.deploy([sourceNode('directory', directory.url), thing, node('read', 'on')]);
    assert.equal((await flow.ask('read')).payload, true);
    directory.put({ ...td, base: after.url });
    await until(async () => (await flow.ask('read')).payload === false);
  });

  it("keeps a source's token from a Thing on another origin", async () => {
    const device = await keep(serveDocuments({ '/on': true }));
    const security = { securityDefinitions: { key: { scheme: 'auto' } }, security: 'key' };
    const things = [lamp('urn:elsewhere', { base: device.url, ...security })];
    const { url } = await keep(startDirectory({ things, token: 'secret' }));
    const credentials = { token: 'secret' };
    await flow.deploy([
      sourceNode('directory', url, { credentials }),
      discover('watch'),
      node('read', 'on', { thing: '' }),
    ]);
    await flow.untilSent('watch', 1);
    assert.equal((await flow.ask('read', { thing: 'urn:elsewhere' })).payload, true);
    assert.equal(device.requests[0].headers.authorization, undefined);
  });

  for (const version of [1, 2]) {
    for (const [kind, suffix] of [
      ['url', ''],
      ['url', '/things'],
      ['directory', '/'],
    ]) {
      it(`brings in a WebThings Gateway ${version} as ${kind} "${suffix}", and lends its token to nodes`, async () => {
        const gateway = await keep(startGateway({ token: 'jwt', version }));
        const gatewayNode = sourceNode(kind, gateway.url + suffix, { credentials: { token: 'jwt' } });
        await flow.deploy([gatewayNode, discover('watch'), node('read', 'on', { thing: '' })]);
        assert.deepEqual(await flow.untilSent('watch', 2), ['kettle', 'fan']);
        const [kettle, fan] = flow.sent('watch');
        assert.equal((await flow.ask('read', { thing: fan.thing })).payload, true);

        const dropped = { id: 'thing', type: 'wot-thing', td: JSON.stringify(kettle.td), url: kettle.thing, source };
        await flow.deploy([gatewayNode, dropped, node('write', 'on')]);
        assert.equal((await flow.ask('write', { payload: true })).error, undefined);
        assert.equal(gateway.plugs.kettle, true);
      });
    }
  }

  it('warns that a gateway refuses its token, without showing it', async () => {
    const gateway = await keep(startGateway({ token: 'jwt' }));
    await flow.deploy([sourceNode('url', gateway.url, { credentials: { token: 'expired-token' } })]);
    await until(() => /401.*credentials/.test(flow.log));
    assert.doesNotMatch(flow.log, /expired-token/);
  });

  it('shows that its source is failing, and fails a list that would be empty for that reason', async () => {
    const directory = await keep(startDirectory({ things: [lamp('urn:a')], token: 'right' }));
    const nodes = (token) => [
      sourceNode('directory', directory.url, { credentials: { token } }),
      discover('watch'),
      discover('list', { mode: 'list' }),
    ];
    await flow.deploy(nodes('wrong'));
    await flow.untilStatus('watch', 'unauthorized');
    assert.equal((await flow.ask('list')).error.code, 'unauthorized');
    await flow.deploy(nodes('right'));
    await flow.untilStatus('watch', 'found: 1');
    await directory.stop();
    await flow.untilStatus('watch', 'unreachable');
    assert.equal((await flow.ask('list')).thing, 'urn:a');
    await directory.start();
    await flow.untilStatus('watch', 'found: 1');
  });

  it('lets messages that come at the start wait for the first listing, in order', async () => {
    const early = lamp('urn:early', { base: '', properties: { on: { forms: [{ href: '/on' }] } } });
    let answer;
    const device = await serve({
      'GET /td': (_, response) => (answer = () => response.json(early)),
      'PUT /on': noContent,
    });
    await flow.deploy([
      sourceNode('url', `${device.url}/td`),
      discover('list', { mode: 'list' }),
      node('write', 'on', { thing: '' }),
    ]);
    flow.inject('list', {});
    for (const payload of [1, 2]) flow.inject('write', { thing: 'urn:early', payload });
    const unknown = flow.ask('write', { thing: 'urn:never', payload: 3 });
    (await until(() => answer))();
    assert.deepEqual(await flow.untilSent('write', 2), [1, 2]);
    await flow.untilSent('list', 1);
    assert.deepEqual([flow.sent('list')[0].thing, (await unknown).error.code], ['urn:early', 'unknown-thing']);
  });
});
