// The assertions of TD 1.1 that bind a Consumer or a TD Processor. docs/conformance.md names these tests by their titles.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { checkDocument } = require('../../dist/src/td/check/check');
const { instantiateModel } = require('../../dist/src/td/model/instantiate');
const { normalise } = require('../../dist/src/td/normalise');
const { parseDocument } = require('../../dist/src/td/text');
const { node, td, thingNode, useFlow } = require('../support/flow');
const { noContent, useDevices } = require('../support/routes');

describe('TD 1.1 assertions', () => {
  const flow = useFlow();
  const serve = useDevices();
  const forms = [{ href: 'http://lamp.local/x' }];

  async function start(schema, members, routes, fields) {
    const device = await serve({ 'PUT /p': noContent, ...routes });
    const properties = { p: { forms: [{ href: '/p' }], ...schema } };
    await flow.deploy([
      thingNode({ base: device.url, properties, ...members }, fields),
      node('read', 'p'),
      node('write', 'p'),
    ]);
    return device;
  }

  it('reports what breaks the class constraints', () => {
    const findings = checkDocument(td({ properties: { p: { forms: [{}] } } }));
    assert.ok(
      findings.some(({ severity, pointer }) => severity === 'error' && pointer.startsWith('/properties/p/forms/0')),
    );
  });

  it('reads JSON, with a byte-order mark too, and never runs it', () => {
    assert.deepEqual(parseDocument(Buffer.from(`\uFEFF${JSON.stringify(td({}))}`)), td({}));
    assert.throws(() => parseDocument('{"title": (globalThis.ran = 1)}'), { code: 'invalid-td' });
    assert.equal(globalThis.ran, undefined);
  });

  it('uses a TD 1.0, and fetches no context', async () => {
    const contexts = await serve({});
    await start({}, { '@context': ['https://www.w3.org/2019/wot/td/v1', `${contexts.url}/context`] }, { 'GET /p': 1 });
    assert.deepEqual([(await flow.ask('read')).payload, contexts.asked()], [1, []]);
  });

  it('applies the defaults of affordances and forms', () => {
    const additional = [{ ...forms[0], contentType: 'text/plain', additionalResponses: [{}] }];
    const thing = normalise(
      td({ properties: { p: { forms } }, actions: { a: { forms: additional } }, events: { e: { forms } } }),
    );
    const [p, a, e] = [thing.properties.get('p'), thing.actions.get('a'), thing.events.get('e')];
    assert.deepEqual([p.readOnly, p.writeOnly, p.observable, a.safe, a.idempotent], Array(5).fill(false));
    assert.deepEqual(
      [p, a, e].map(({ forms: [{ ops }] }) => ops),
      [['readproperty', 'writeproperty'], ['invokeaction'], ['subscribeevent', 'unsubscribeevent']],
    );
    const [{ success, contentType }] = a.forms[0].additionalResponses;
    assert.deepEqual([p.forms[0].contentType, success, contentType], ['application/json', false, 'text/plain']);
  });

  it('applies the defaults of security schemes', () => {
    const schemeOf = (scheme) =>
      normalise(
        td({ securityDefinitions: { s: { scheme } }, security: 's', properties: { p: { forms } } }),
      ).properties.get('p').forms[0].security[0][0];
    assert.deepEqual(
      ['basic', 'digest', 'bearer', 'apikey'].map((scheme) => schemeOf(scheme).in),
      ['header', 'header', 'header', 'query'],
    );
    assert.equal(schemeOf('digest').qop, 'auth');
  });

  it('reads by GET, writes by PUT and invokes by POST, at the expanded href', async () => {
    const device = await serve({ 'GET /b/x%20y': 1, 'PUT /b/x%20y': noContent, 'POST /b/x%20y': noContent });
    const templated = { uriVariables: { v: { type: 'string' } }, forms: [{ href: '{v}' }] };
    await flow.deploy([
      thingNode({ base: `${device.url}/b/`, properties: { p: templated }, actions: { p: templated } }),
      ...['read', 'write', 'invoke'].map((verb) => node(verb, 'p')),
    ]);
    for (const verb of ['read', 'write', 'invoke']) await flow.ask(verb, { payload: 2, uriVariables: { v: 'x y' } });
    assert.deepEqual(device.asked(), ['GET /b/x%20y', 'PUT /b/x%20y 2', 'POST /b/x%20y']);
  });

  it('sends only what fits the schema, and accepts extra members in a reply', async () => {
    const schema = { type: 'object', properties: { a: { type: 'number' } }, additionalProperties: false };
    const device = await start(schema, {}, { 'GET /p': { a: 1, extra: 2 } }, { validation: 'both' });
    for (const payload of [{ a: 'x' }, { a: 1, extra: 2 }])
      assert.equal((await flow.ask('write', { payload })).error.code, 'invalid-input');
    assert.deepEqual([(await flow.ask('read')).payload, device.asked()], [{ a: 1, extra: 2 }, ['GET /p']]);
  });

  it('checks a known format, and lets an unknown one pass', async () => {
    await start({
      type: 'object',
      properties: { known: { type: 'string', format: 'date' }, unknown: { type: 'string', format: 'shoe-size' } },
    });
    assert.equal((await flow.ask('write', { payload: { known: 'soon' } })).error.code, 'invalid-input');
    assert.equal((await flow.ask('write', { payload: { unknown: 'soon' } })).error, undefined);
  });

  it('puts a key into the body by its pointer, making members and appending to arrays', async () => {
    const security = {
      securityDefinitions: { s: { scheme: 'apikey', in: 'body', name: '/auth/keys/-' } },
      security: 's',
    };
    const device = await start({}, security, {}, { credentials: { apiKey: 'the-key' } });
    await flow.ask('write', { payload: { a: 1 } });
    assert.deepEqual(device.asked(), ['PUT /p {"a":1,"auth":{"keys":["the-key"]}}']);
  });

  it('makes a TD of a Thing Model', async () => {
    const parent = {
      '@type': 'tm:ThingModel',
      properties: { inherited: { maximum: '{{MAX}}' }, optional: {} },
      'tm:optional': ['/properties/optional'],
    };
    const links = [{ rel: 'tm:extends', href: 'http://models.local/parent' }];
    const model = {
      '@type': 'tm:ThingModel',
      title: 'M',
      links,
      properties: { imported: { 'tm:ref': 'http://models.local/parent#/properties/inherited' } },
    };
    const document = await instantiateModel(model, { placeholders: { MAX: '5' }, load: async () => parent });
    assert.doesNotMatch(JSON.stringify(document), /tm:ThingModel|tm:extends|tm:ref|\{\{/);
    const { properties } = normalise(document, { base: 'http://lamp.local/' });
    assert.deepEqual([...properties.keys()].sort(), ['imported', 'inherited', 'optional']);
    assert.deepEqual(
      [properties.get('imported').schema.maximum, properties.get('imported').forms[0].href],
      [5, 'http://lamp.local/properties/imported'],
    );
  });

  it('are each shown by a test that exists', () => {
    const read = (file) => fs.readFileSync(path.join(__dirname, '..', file), 'utf8');
    const named = [...read('../docs/conformance.md').matchAll(/\| (?:`([\w/.-]+\.test\.js)`: )?"([^"]+)" \|$/gm)];
    assert.ok(named.length > 20);
    for (const [, file = 'nodes/assertions.test.js', title] of named) assert.ok(read(file).includes(title), title);
  });
});
