const assert = require('node:assert/strict');
const { node, td, thingNode, useFlow } = require('../support/flow');
const { useDevices } = require('../support/routes');
const { until } = require('../support/wait');

describe('an affordance that cannot be found', () => {
  const flow = useFlow();
  const serve = useDevices();
  const properties = { level: { forms: [{ href: '/level' }] } };

  it('is unknown where the path to its name in the message is missing', async () => {
    await flow.deploy([thingNode({ properties }), node('read', 'request.name', { affordanceType: 'msg' })]);
    const { error } = await flow.ask('read');
    assert.equal(error.code, 'unknown-affordance');
    assert.match(error.message, /msg\.request\.name must give the key/);
  });

  it('has the TD read again from its URL, since the Thing may have gained it', async () => {
    const routes = { 'GET /td': td({}), 'GET /level': 5 };
    const device = await serve(routes);
    await flow.deploy([{ id: 'thing', type: 'wot-thing', url: `${device.url}/td` }, node('read', 'level')]);
    assert.equal((await flow.ask('read')).error.code, 'unknown-affordance');
    routes['GET /td'] = td({ properties });
    await until(async () => (await flow.ask('read')).payload === 5);
  });
});
