const assert = require('node:assert/strict');
const { HttpDevice } = require('../devices/http-device');
const { Mosquitto } = require('../devices/mosquitto');
const { node, thingNode, useFlow } = require('../support/flow');
const { needProgram } = require('../support/programs');
const { useServers } = require('../support/servers');

describe('a partial read', () => {
  const flow = useFlow();
  const keep = useServers();
  const answers = {
    good: (response) => response.json(1),
    fine: (response) => response.json(2),
    refused: (response) => response.json({ title: 'No sensor' }, 500),
    empty: (response) => response.writeHead(204).end(),
    silent: () => {},
  };

  async function deploy(names, { bulk, thing, ...fields } = {}) {
    const device = await keep(
      HttpDevice.start(({ url }, response) => (url === '/all' ? bulk : answers[url.replace(/\W|\d/g, '')])(response)),
    );
    const properties = Object.fromEntries(
      names.map((name) => [name, { type: 'integer', forms: [{ href: `${device.url}/${name}` }] }]),
    );
    const forms = bulk && [{ op: 'readallproperties', href: `${device.url}/all` }];
    await flow.deploy([
      thingNode({ properties, forms }, { timeout: 1000, ...thing }),
      node('read', '', { affordanceType: 'all', partial: true, ...fields }),
    ]);
    return device;
  }

  it('delivers what could be read, and names the rest with the reasons', async () => {
    // The first read loads the HTTP client, which on a busy machine takes longer than the short timeout.
    await deploy(['good'], { thing: { timeout: 10000 } });
    await flow.ask('read');
    await deploy(['refused', 'good', 'silent', 'empty', 'fine']);
    const { payload, wot } = await flow.ask('read');
    assert.deepEqual(payload, { good: 1, fine: 2 });
    assert.deepEqual(
      [wot.affordance, wot.failed],
      [
        ['good', 'fine'],
        ['refused', 'silent', 'empty'],
      ],
    );
    assert.deepEqual(
      wot.failed.map((name) => wot.errors[name].code),
      ['rejected', 'timeout', 'invalid-output'],
    );
    assert.match(wot.errors.refused.message, /500.*No sensor/);
    assert.deepEqual(flow.errors(), []);
  });

  it('is off where the field is missing', async () => {
    await deploy(['good', 'refused'], { partial: undefined });
    assert.equal((await flow.ask('read')).error.code, 'rejected');
  });

  it('names nothing where nothing failed', async () => {
    await deploy(['good', 'fine']);
    const { payload, wot } = await flow.ask('read');
    assert.deepEqual([payload, 'failed' in wot], [{ good: 1, fine: 2 }, false]);
  });

  it('names a key that the Thing lacks', async () => {
    await deploy(['good'], { affordanceType: 'names', affordance: ['good', 'gone'] });
    const { payload, wot } = await flow.ask('read');
    assert.deepEqual([payload, wot.failed, wot.errors.gone.code], [{ good: 1 }, ['gone'], 'unknown-affordance']);
  });

  it('reads one by one where a bad property spoils the bulk reply', async () => {
    await deploy(['good', 'refused'], { bulk: answers.refused });
    const { payload, wot } = await flow.ask('read');
    assert.deepEqual([payload, wot.failed], [{ good: 1 }, ['refused']]);
  });

  it('leaves out a member of a bulk reply that breaks its schema under validation "both"', async () => {
    const bulk = (response) => response.json({ good: 1, fine: [] });
    await deploy(['good', 'fine'], { bulk, thing: { validation: 'both' } });
    const { payload, wot } = await flow.ask('read');
    assert.deepEqual([payload, wot.failed], [{ good: 1 }, ['fine']]);
  });

  it('fails where nothing could be read, without waiting for each property of a silent Thing', async () => {
    const device = await deploy(Array.from({ length: 40 }, (_, index) => `silent${index}`));
    assert.equal((await flow.ask('read')).error.code, 'timeout');
    assert.ok(device.requests.length <= 8, `${device.requests.length} requests`);
  });

  it('is not held up by topics that have no value', async function () {
    needProgram(this, 'mosquitto');
    const broker = await keep(Mosquitto.start());
    await (await broker.client()).publishAsync('last', '5', { retain: true, qos: 1 });
    const empty = Array.from({ length: 60 }, (_, index) => `empty${index}`);
    const propertyOf = (name) => [name, { type: 'integer', forms: [{ href: broker.url, 'mqv:filter': name }] }];
    await flow.deploy([
      thingNode({ properties: Object.fromEntries([...empty, 'last'].map(propertyOf)) }, { timeout: 2000 }),
      node('read', '', { affordanceType: 'all', partial: true }),
    ]);
    const { payload, wot } = await flow.ask('read');
    assert.deepEqual([payload, wot.failed], [{ last: 5 }, empty]);
  });
});
