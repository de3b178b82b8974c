const assert = require('node:assert/strict');
const { HttpDevice } = require('../devices/http-device');
const { startWebthing } = require('../devices/webthing');
const { node, td, thingNode, useFlow } = require('../support/flow');

describe('descriptions, references and models in a flow', () => {
  const flow = useFlow();
  let device;
  /** What the device answers, by path. */
  let served;
  beforeEach(async () => {
    served = {};
    device = await HttpDevice.start(({ method, url }, response) => {
      if (method !== 'GET') response.writeHead(204).end();
      else response.json(served[url] ?? {}, url in served ? 200 : 404);
    });
  });
  afterEach(() => device.stop());

  const forms = (href, terms) => [{ href, ...terms }];
  const lastRequest = () =>
    `${device.requests.at(-1).method} ${device.requests.at(-1).url} ${device.requests.at(-1).body}`.trim();
  const codeOf = async (id, payload) => (await flow.ask(id, { payload })).error?.code;
  const model = (members) => ({ '@context': td()['@context'], '@type': 'tm:ThingModel', title: 'Model', ...members });

  it('resolves an href against the URL of its TD, and asks for a base in a pasted one', async () => {
    const description = { properties: { temp: { forms: forms('/temp') } } };
    served = { '/things/td': td(description), '/temp': 21 };
    await flow.deploy([{ id: 'thing', type: 'wot-thing', url: `${device.url}/things/td` }, node('read', 'temp')]);
    assert.equal((await flow.ask('read')).payload, 21);
    await flow.deploy([thingNode(description), node('read', 'temp')]);
    assert.match((await flow.ask('read')).error.message, /set the Thing's base/);
  });

  it('points a TD 2.0 in YAML at another host by base', async () => {
    served = { '/lamp/level': 5 };
    const text = [
      '"@context": https://www.w3.org/ns/wot-next/td',
      'title: Lamp',
      'form: { base: "https://127.0.0.1:1/lamp/", security: { scheme: nosec } }',
      'properties: { level: { forms: [{ href: level }] } }',
    ].join('\r\n');
    await flow.deploy([{ id: 'thing', type: 'wot-thing', td: text, base: device.url }, node('read', 'level')]);
    assert.equal((await flow.ask('read')).payload, 5);
  });

  it('maps payloads by pointer, spelling and URI variable', async () => {
    served = { '/light': { state: { power: 'ON' } }, '/relay?turn=ON': {} };
    const values = { 'tw:values': [{ value: true, wire: 'ON' }] };
    const properties = {
      on: { type: 'boolean', forms: forms('light', { 'tw:pointer': '/state/power', ...values }) },
      relay: {
        type: 'boolean',
        forms: forms('relay{?turn}', { 'htv:methodName': 'GET', 'tw:variable': 'turn', ...values }),
      },
    };
    await flow.deploy([
      thingNode({ base: device.url, properties }),
      node('read', 'on'),
      node('write', 'on'),
      node('write', 'relay', { id: 'relay' }),
    ]);
    assert.equal((await flow.ask('read')).payload, true);
    assert.equal(await codeOf('write', true), undefined);
    assert.equal(lastRequest(), 'PUT /light {"state":{"power":"ON"}}');
    assert.equal(await codeOf('relay', true), undefined);
    assert.equal(lastRequest(), 'GET /relay?turn=ON');
  });

  it('runs a legacy WebThing from the links that the webthing package serves', async () => {
    const lamp = await startWebthing();
    try {
      const nodes = [node('write', 'on'), node('read', 'on'), node('invoke', 'fade'), node('observe', 'level')];
      await flow.deploy([{ id: 'thing', type: 'wot-thing', url: lamp.url }, ...nodes, node('history', 'overheated')]);
      assert.equal(await codeOf('write', true), undefined);
      assert.deepEqual([lamp.thing.getProperty('on'), (await flow.ask('read')).payload], [true, true]);
      await flow.untilSent('observe', 1);
      assert.equal(await codeOf('invoke', { level: 7, duration: 10 }), undefined);
      assert.deepEqual(await flow.untilSent('observe', 2), [50, 7]);
      lamp.emit('overheated', 102);
      assert.equal((await flow.ask('history')).payload[0].data, 102);
    } finally {
      await flow.stop();
      await lamp.stop();
    }
  });

  const percent = { '@context': { ex: 'https://example.com/ns#' }, '@type': 'ex:Level', type: 'integer', maximum: 100 };
  for (const container of ['definitions', '$defs', 'schemaDefinitions', 'properties']) {
    it(`validates through a $ref into ${container}, beside another keyword`, async () => {
      const actions = { fade: { input: { $ref: `#/${container}/percent`, minimum: 1 }, forms: forms('fade') } };
      await flow.deploy([thingNode({ base: device.url, [container]: { percent }, actions }), node('invoke', 'fade')]);
      assert.deepEqual([await codeOf('invoke', 0), await codeOf('invoke', 101)], ['invalid-input', 'invalid-input']);
      assert.equal(await codeOf('invoke', 50), undefined);
      assert.deepEqual(
        device.requests.map(({ body }) => body),
        ['50'],
      );
    });
  }

  it('validates through a recursive $ref', async () => {
    const $defs = { step: { type: 'object', properties: { level: percent, next: { $ref: '#/$defs/step' } } } };
    const properties = { scene: { $ref: '#/$defs/step', forms: forms('scene') } };
    await flow.deploy([thingNode({ base: device.url, $defs, properties }), node('write', 'scene')]);
    assert.equal(await codeOf('write', { next: { next: { level: 101 } } }), 'invalid-input');
    assert.equal(await codeOf('write', { next: { next: { level: 100 } } }), undefined);
  });

  it('runs a model with a parent, an import, a submodel, an optional part and typed placeholders', async () => {
    const level = { 'tm:ref': 'parts#/schemaDefinitions/percent', maximum: '{{MAX}}', forms: forms('dim') };
    served = {
      '/models/lamp': model({
        links: [
          { rel: 'tm:extends', href: 'switch' },
          { rel: 'tm:submodel', href: 'switch', instanceName: 'led' },
        ],
        'tm:optional': ['/properties/fan'],
        properties: { level, fan: { forms: forms('{{FAN}}') } },
      }),
      '/models/switch': model({ properties: { on: { '@type': 'OnOffProperty', type: 'boolean' } } }),
      '/models/parts': model({ schemaDefinitions: { percent } }),
      '/api/properties/on': true,
      '/api/properties/led_on': false,
    };
    await flow.deploy([
      {
        id: 'thing',
        type: 'wot-thing',
        url: `${device.url}/models/lamp`,
        base: `${device.url}/api/`,
        placeholders: '{"MAX":"50"}',
      },
      ...['on', 'led_on', 'fan'].map((name) => node('read', name, { id: name })),
      node('read', 'switch#/properties/on', { affordanceType: 'semantic' }),
      node('write', 'https://example.com/ns#Level', { affordanceType: 'semantic' }),
    ]);
    for (const [id, value] of Object.entries({ on: true, led_on: false, read: true })) {
      assert.equal((await flow.ask(id)).payload, value);
    }
    assert.equal(await codeOf('fan'), 'unknown-affordance');
    assert.deepEqual([await codeOf('write', 51), await codeOf('write', 50)], ['invalid-input', undefined]);
    assert.equal(lastRequest(), 'PUT /api/dim 50');
  });

  it('names the cycle of a model', async () => {
    const extending = (href) => model({ links: [{ rel: 'tm:extends', href }] });
    served = { '/a': extending('b'), '/b': extending('a') };
    await flow.deploy([{ id: 'thing', type: 'wot-thing', url: `${device.url}/a` }, node('read', 'on')]);
    const { error } = await flow.ask('read');
    assert.equal(error.code, 'invalid-td');
    assert.match(error.message, /cycle: \S+\/a → \S+\/b → \S+\/a/);
  });
});
