const assert = require('node:assert/strict');
const { node, thingNode, useFlow } = require('../support/flow');
const { noContent, useDevices } = require('../support/routes');

describe('what a node takes from a message and puts into it', () => {
  const flow = useFlow();
  const serve = useDevices();

  async function start(property, ...nodes) {
    const device = await serve({ 'GET /p': 5, 'PUT /p': noContent });
    const properties = { p: { forms: [{ href: '/p{?id,days}' }], ...property } };
    await flow.deploy([thingNode({ base: device.url, properties }), ...nodes]);
    return device;
  }

  it('takes a number for a URI variable that is text, and a blank for one that is not set', async () => {
    const uriVariables = { id: { type: 'string' }, days: { type: 'integer', default: 7 } };
    const device = await start({ uriVariables }, node('read', 'p'));
    for (const days of [null, '', 0]) await flow.ask('read', { uriVariables: { id: 5, days } });
    assert.deepEqual(device.asked(), ['GET /p?id=5&days=7', 'GET /p?id=5&days=7', 'GET /p?id=5&days=0']);
  });

  it('fails where the value cannot be put, rather than lose it', async () => {
    await start({}, node('read', 'p', { outputProperty: 'payload.level' }));
    assert.deepEqual((await flow.ask('read', { payload: { on: true } })).payload, { on: true, level: 5 });
    const { error } = await flow.ask('read', { payload: 1700000000000 });
    assert.equal(error.code, 'invalid-output');
    assert.match(error.message, /Test Thing: read "p" .*msg\.payload\.level cannot be set/);
  });

  for (const [valueType, value, reason] of [
    ['bool', '${THINGWIRE_NOT_SET}', /neither true nor false/],
    ['num', '', /the number is blank/],
    ['msg', 'wanted.level', /the value is missing/],
  ]) {
    it(`sends nothing for the ${valueType} value "${value}"`, async () => {
      const device = await start({}, node('write', 'p', { valueType, value }));
      const { error } = await flow.ask('write');
      assert.deepEqual([error?.code, device.asked()], ['invalid-input', []]);
      assert.match(error.message, reason);
    });
  }

  it('names the labels of an enumeration when it refuses a value', async () => {
    await start(
      {
        oneOf: [
          { const: 1, title: 'Eco' },
          { const: 2, title: 'Boost' },
        ],
      },
      node('write', 'p'),
    );
    assert.match((await flow.ask('write', { payload: 'Turbo' })).error.message, /one of 1, 2.*"Eco", "Boost"$/);
  });

  it('reads text from a device that calls its JSON text/plain, with or without quotes', async () => {
    const bodies = ['"ON"', '1.10', '"a" or "b"'];
    const reply = (_, response) => response.writeHead(200, { 'content-type': 'text/plain' }).end(bodies.shift());
    const { url } = await serve({ 'GET /p': reply });
    const properties = { p: { type: 'string', forms: [{ href: `${url}/p` }] } };
    await flow.deploy([thingNode({ properties }), node('read', 'p')]);
    for (const text of ['ON', '1.10', '"a" or "b"']) assert.equal((await flow.ask('read')).payload, text);
  });
});
