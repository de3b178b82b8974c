const assert = require('node:assert/strict');
const { useFlow } = require('../support/flow');

describe('hosting nodes that are set up wrongly', () => {
  const flow = useFlow();
  const event = { id: 'event', type: 'wot-host-event', host: 'host', affordance: 'alarm' };
  const errorWith = async (hostFields, eventFields) => {
    await flow.deploy([
      { id: 'host', type: 'wot-host', slug: 'box', announce: false, ...hostFields },
      { ...event, ...eventFields },
    ]);
    return (await flow.ask('event', { payload: 'fire' })).error;
  };
  const cases = [
    ['no slug', { slug: '' }, {}, 'unknown-thing', /needs a slug/],
    ['an unknown scheme', { security: 'digest' }, {}, 'unknown-thing', /none, basic or bearer/],
    ['a public URL without a scheme', { publicUrl: 'home' }, {}, 'unknown-thing', /public URL/],
    ['no host', {}, { host: '' }, 'unknown-thing', /has no Thing/],
    ['no key', {}, { affordance: ' ' }, 'invalid-td', /needs a name/],
    ['broken JSON', {}, { schema: '{' }, 'invalid-td', /schema is not valid JSON/],
    ['data off the schema', {}, { schema: '{"type":"number"}' }, 'invalid-input', /box: "alarm": .*number/],
  ];
  it('say what a broker URL must be like, after putting it together from the environment', async () => {
    process.env.TEST_SCHEME = 'http';
    const addresses = { broker: '${TEST_SCHEME}://127.0.0.1:9', publicUrl: '${TEST_SCHEME}://home.example.com' };
    await flow.deploy([{ id: 'host', type: 'wot-host', slug: 'box', announce: false, ...addresses }]);
    delete process.env.TEST_SCHEME;
    assert.match(flow.log, /MQTT: the broker's URL must start with mqtt:/);
  });

  for (const [name, hostFields, eventFields, code, text] of cases) {
    it(`fail each message, and say why: ${name}`, async () => {
      const error = await errorWith(hostFields, eventFields);
      assert.equal(error.code, code);
      assert.match(error.message, text);
    });
  }
});
