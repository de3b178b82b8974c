const assert = require('node:assert/strict');
const Ajv = require('ajv');
const { instantiateModel } = require('../../../dist/src/td/model/instantiate');
const { placeholdersOf } = require('../../../dist/src/td/model/placeholders');
const { normalise } = require('../../../dist/src/td/normalise');
const { thingHasType } = require('../../../dist/src/td/semantics');
const { TD_11, invalidTd, temporaryLimits } = require('./helpers');

const SHELF = 'https://example.com/models/';
const model = (members) => ({ '@context': TD_11, '@type': 'tm:ThingModel', title: 'Model', ...members });
const extending = (href) => ({ links: [{ rel: 'tm:extends', href }] });

/** The options for the model `main`, beside these others. */
function shelf(others = {}, placeholders = {}) {
  const loaded = [];
  const load = async (url) => {
    loaded.push(url);
    const members = others[url.replace(SHELF, '')];
    if (!members) throw new Error('404');
    return model(members);
  };
  return { url: `${SHELF}main`, load, loaded, placeholders };
}

const instantiate = (members, ...rest) => instantiateModel(model(members), shelf(...rest));
const hrefsOf = (affordances) => [...affordances.values()].flatMap(({ forms }) => forms.map((form) => form.href));

describe('Thing Models', () => {
  const setLimits = temporaryLimits();

  it('extend others, which they override and are matched by', async () => {
    const parent = {
      '@context': [TD_11, { s: 'https://w3id.org/saref#' }],
      '@type': ['tm:ThingModel', 's:Switch'],
      id: 'urn:example:parent',
      properties: { level: { type: 'integer', minimum: 0, maximum: 100, default: null }, gone: {} },
    };
    const description = await instantiate(
      { ...extending('parts/dimmer'), properties: { level: { maximum: 50, minimum: null }, gone: null } },
      { 'parts/dimmer': extending('switch'), 'parts/switch': parent },
    );
    assert.deepEqual(description.properties, { level: { type: 'integer', maximum: 50, default: null } });
    const thing = normalise(description);
    assert.deepEqual([thing.types, thing.declaredId], [['s:Switch'], undefined]);
    assert.ok(['main', 'dimmer', 'https://w3id.org/saref#Switch'].every((type) => thingHasType(thing, type)));
  });

  describe('with a $ref in what they import', () => {
    const percent = { type: 'integer', maximum: 100 };
    const decoy = { percent: { type: 'string' }, tree: { type: 'string' } };
    const importing = (container, others, patch) => {
      const members = { definitions: decoy, [container]: { x: { 'tm:ref': `lib#/${container}/a`, ...patch } } };
      return instantiate(members, others).then((description) => normalise(description, { base: 'http://lamp.local' }));
    };
    const definitions = { percent };
    const a = { $ref: '#/definitions/percent' };

    for (const [where, others] of Object.entries({
      'the model that it came from': { lib: { definitions, properties: { a } } },
      'a model that this one extends': { lib: { ...extending('parent'), properties: { a } }, parent: { definitions } },
      'a third model': {
        lib: { definitions: decoy, properties: { a: { 'tm:ref': 'third#/properties/a' } } },
        third: { definitions, properties: { a } },
      },
      'a definition, by its key': { lib: { definitions, properties: { a: { $ref: 'percent' } } } },
      'another property, and on from there': {
        lib: { definitions, properties: { a: { $ref: '#/properties/b' }, b: a } },
      },
    })) {
      it(`follow it into ${where}`, async () => {
        const thing = await importing('properties', others, { minimum: 1 });
        assert.deepEqual([thing.properties.get('x').schema, thing.findings], [{ ...percent, minimum: 1 }, []]);
      });
    }

    it('keep its recursion', async () => {
      const $ref = '#/definitions/tree';
      const lib = { definitions: { tree: { type: 'array', items: { $ref } } }, properties: { a: { $ref } } };
      const { schema } = (await importing('properties', { lib })).properties.get('x');
      const isTree = new Ajv().compile(schema);
      assert.deepEqual([isTree([[[]]]), isTree([[['leaf']]])], [true, false]);
    });

    it('let a relative one see what they override', async () => {
      const status = { properties: { output: { $ref: '#../../../output' } } };
      const lib = { actions: { a: { output: percent, status } } };
      const action = (await importing('actions', { lib }, { output: { maximum: 5 } })).actions.get('x');
      assert.deepEqual(action.status.properties.output, { type: 'integer', maximum: 5 });
    });

    it('warn of one that points at nothing there', async () => {
      const thing = await importing('properties', { lib: { properties: { a } } });
      assert.deepEqual(thing.properties.get('x').schema, {});
      assert.match(thing.findings[0].message, /models\/lib#\/definitions\/percent" points at nothing/);
    });
  });

  it('import by tm:ref what another model writes, inherits or imports, loading each once', async () => {
    const options = shelf({
      a: {
        ...extending('b'),
        schemaDefinitions: { 'x/y': { properties: { r: { type: 'integer' } } } },
        properties: { colour: { 'tm:ref': '#/schemaDefinitions/x~1y' } },
      },
      b: { properties: { on: { type: 'boolean', title: 'On' } } },
    });
    const properties = {
      on: { 'tm:ref': 'a#/properties/on', title: null, readOnly: true },
      red: { 'tm:ref': 'a#/properties/colour/properties/r' },
      again: { 'tm:ref': '#/properties/red', maximum: 9 },
    };
    assert.deepEqual((await instantiateModel(model({ properties }), options)).properties, {
      on: { type: 'boolean', readOnly: true },
      red: { type: 'integer' },
      again: { type: 'integer', maximum: 9 },
    });
    assert.deepEqual(options.loaded, [`${SHELF}a`, `${SHELF}b`]);
  });

  it('name a cycle', async () => {
    const circle = /cycle: \S+\/main → \S+\/a → \S+\/main$/;
    await assert.rejects(instantiate(extending('a'), { a: extending('main') }), invalidTd(circle));
    await assert.rejects(
      instantiate({ links: [{ rel: 'tm:submodel', href: 'a' }] }, { a: extending('main') }),
      invalidTd(circle),
    );
    const properties = { a: { 'tm:ref': '#/properties/b' }, b: { items: { 'tm:ref': '#/properties/a' } } };
    await assert.rejects(instantiate({ properties }), invalidTd(/cycle: \S+#\/properties\/b → \S+#\/properties\/a → /));
  });

  it('name a reference that leads nowhere, without its secrets', async () => {
    await assert.rejects(
      instantiate(extending('https://joe:s3cret@example.com/lost?key=s3cret')),
      invalidTd('the model refers to https://example.com/lost, which cannot be loaded: 404'),
    );
    await assert.rejects(
      instantiate({ properties: { a: { 'tm:ref': '#/lost' } } }),
      invalidTd(/#\/lost, which does not exist/),
    );
    await assert.rejects(instantiateModel(model(extending('./a')), {}), invalidTd(/\.\/a, which is relative/));
  });

  it('stop expanding at the limits', async () => {
    const schemaDefinitions = { s30: {} };
    for (let at = 0; at < 30; at++)
      schemaDefinitions[`s${at}`] = { oneOf: Array(2).fill({ 'tm:ref': `#/schemaDefinitions/s${at + 1}` }) };
    await assert.rejects(instantiate({ schemaDefinitions }), invalidTd(/wot\.limits\.modelExpansion/));
    setLimits({ modelExpansion: 20, tdSize: 10_000 });
    const endless = { url: SHELF, load: async (url) => model(extending(`${url}x`)) };
    await assert.rejects(instantiateModel(model(extending('x')), endless), invalidTd(/wot\.limits\.modelExpansion/));
    await assert.rejects(
      instantiate({ title: '{{A}}'.repeat(50) }, {}, { A: 'x'.repeat(500) }),
      invalidTd(/wot\.limits\.tdSize/),
    );
  });

  it('take in the affordances of submodels, with their definitions, base and security', async () => {
    const spot = {
      title: 'Spot Light',
      base: 'http://spots.local/{{tw:instanceName}}/',
      securityDefinitions: { login: { scheme: 'basic' } },
      security: 'login',
      schemaDefinitions: { flag: { type: 'boolean' } },
      properties: { on: { title: 'On', $ref: '#/schemaDefinitions/flag', forms: [{ href: 'on' }] } },
    };
    const links = ['left', undefined, undefined].map((instanceName) => ({
      rel: 'tm:submodel',
      href: 'spot',
      instanceName,
    }));
    const thing = normalise(await instantiate({ links, schemaDefinitions: { flag: { type: 'null' } } }, { spot }));
    assert.deepEqual([...thing.properties.keys()].sort(), ['SpotLight2_on', 'SpotLight_on', 'left_on']);
    const { title, schema, forms } = thing.properties.get('left_on');
    assert.deepEqual([title, schema.type], ['left: On', 'boolean']);
    assert.deepEqual([forms[0].href, forms[0].security[0][0].scheme], ['http://spots.local/left/on', 'basic']);
    assert.equal(thingHasType(thing, 'spot'), false);
  });

  it('get the usual forms from a base, and never from their own URL', async () => {
    const description = await instantiate({ properties: { 'a b': {} }, actions: { go: {} }, events: { hot: {} } });
    const thing = normalise(description, { base: 'http://lamp.local/api' });
    assert.deepEqual([thing.properties, thing.actions, thing.events].flatMap(hrefsOf), [
      'http://lamp.local/api/properties/a%20b',
      'http://lamp.local/api/actions/go',
      'http://lamp.local/api/events/hot',
    ]);
    assert.equal(thing.events.get('hot').forms[0].subprotocol, 'sse');
    assert.deepEqual(hrefsOf(normalise(description, { base: 'mqtt://h/lamp/' }).properties), [
      'mqtt://h/lamp/properties/a%20b',
      'mqtt://h/lamp/properties/a%20b/writeproperty',
    ]);
    assert.match(normalise(description, { url: `${SHELF}main` }).actions.get('go').problem, /set the Thing's base/);
  });
});

describe('placeholders', () => {
  const heater = {
    title: '{{ROOM}}',
    description: 'By {{MAKER}}',
    $comment: 'Write {{NAME}} for a placeholder',
    base: 'http://{{HOST}}:{{PORT}}/',
    'tw:placeholders': { PORT: { type: 'integer', description: 'Its port', default: 80 } },
    'tm:optional': ['/properties/fan'],
    properties: {
      heat: { type: 'number', maximum: '{{MAX}}', observable: '{{LIVE}}', enum: '{{STEPS}}', default: '{{USUAL}}' },
      fan: { forms: [{ href: 'fan/{{FAN}}{?speed}' }] },
    },
  };
  const values = { ROOM: 12, HOST: 'h', MAX: '30.5', LIVE: 'true', STEPS: '[1,2]', USUAL: 2 };

  it('are listed with the type that their place or declaration gives', async () => {
    assert.deepEqual(
      await placeholdersOf(model(extending('heater')), shelf({ heater: { ...heater, title: 'Heater' } })),
      [
        { name: 'MAKER', type: 'string', optional: true },
        { name: 'HOST', type: 'string' },
        { name: 'PORT', type: 'integer', description: 'Its port', default: 80, optional: true },
        { name: 'MAX', type: 'number' },
        { name: 'LIVE', type: 'boolean' },
        { name: 'STEPS', type: 'array' },
        { name: 'USUAL', type: 'number' },
        { name: 'FAN', type: 'string', optional: true },
      ],
    );
  });

  it('are filled in with values of that type, once', async () => {
    const { title, description, base, properties } = await instantiate(
      heater,
      {},
      { ...values, FAN: 0, MAKER: '$& "{{HOST}}"' },
    );
    assert.deepEqual([title, description, base], ['12', 'By $& "{{HOST}}"', 'http://h:80/']);
    assert.deepEqual(properties.heat, { type: 'number', maximum: 30.5, observable: true, enum: [1, 2], default: 2 });
    assert.equal(properties.fan.forms[0].href, 'fan/0{?speed}');
  });

  it('cost only the optional affordance that lacks one', async () => {
    assert.deepEqual(Object.keys((await instantiate(heater, {}, values)).properties), ['heat']);
  });

  it('are named when missing or of the wrong type', async () => {
    await assert.rejects(
      instantiate(heater, {}, { ...values, HOST: '', MAX: undefined }),
      invalidTd(/a value for HOST, MAX;/),
    );
    await assert.rejects(
      instantiate(heater, {}, { ...values, MAX: 'hot' }),
      invalidTd('the placeholder MAX must be a number'),
    );
    await assert.rejects(instantiate({ title: '{{constructor}}' }), invalidTd(/a value for constructor/));
  });
});
