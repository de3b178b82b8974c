const assert = require('node:assert/strict');
const { NodeRed } = require('../support/node-red');
const { eventStream, useDevices } = require('../support/routes');
const { useServers } = require('../support/servers');
const { node, td, thingNode } = require('../support/things');
const { until } = require('../support/wait');

describe('A deploy of modified nodes', function () {
  this.timeout(120000);
  const keep = useServers();
  const serve = useDevices();

  it('takes nodes that name their Thing by ${ENV} along when it is changed, disabled and enabled', async () => {
    const stream = eventStream();
    const device = await serve({ 'GET /level': 1, 'GET /sse': stream });
    const forms = [{ href: '/level' }, { href: '/sse', op: 'observeproperty', subprotocol: 'sse' }];
    const flow = (fields) => [
      thingNode({ base: device.url, properties: { level: { observable: true, forms } } }, fields),
      ...['observe', 'read'].map((verb) => node(verb, 'level', { thing: '${LAMP}' })),
    ];
    const red = await keep(NodeRed.start({ flow: flow({}), env: { LAMP: 'thing' } }));
    await red.untilSent('observe', 1);

    await red.deploy(flow({ timeout: 9000 }), 'nodes');
    await red.untilSent('observe', 2);
    assert.equal((await red.ask('read')).payload, 1);
    assert.deepEqual(red.errors(), []);

    await red.deploy(flow({ d: true }), 'nodes');
    await Promise.all(['observe', 'read'].map((id) => red.untilStatus(id, 'unknown Thing')));
    assert.match((await red.ask('read')).error.message, /disabled or was deleted/);

    await red.deploy(flow({}), 'nodes');
    await red.untilSent('observe', 3);
    await until(() => stream.streams.size === 1);
    stream.emit(2);
    assert.deepEqual([await red.untilSent('observe', 4), red.errors('observe').length], [[1, 1, 1, 2], 1]);
  });

  it("gives a source's new token to a node that takes its Thing from msg.thing", async () => {
    const routes = { 'GET /level': ({ headers }, response) => response.json(headers.authorization) };
    const device = await serve(routes);
    const security = { securityDefinitions: { key: { scheme: 'bearer' } }, security: 'key' };
    routes['GET /td'] = td({ ...security, properties: { level: { forms: [{ href: '/level' }] } } });
    const flow = (token) => [
      { id: 'source', type: 'wot-source', kind: 'url', url: `${device.url}/td`, credentials: { token } },
      node('read', 'level', { thing: '' }),
    ];
    const red = await keep(NodeRed.start({ flow: flow('old') }));
    const read = async () => (await red.ask('read', { thing: 'urn:test:thing' })).payload;
    assert.equal(await read(), 'Bearer old');
    await red.deploy(flow('new'), 'nodes');
    assert.equal(await read(), 'Bearer new');
  });
});
