const assert = require('node:assert/strict');
const fc = require('fast-check');
const { WotError } = require('../../../dist/src/errors');
const { parsePointer, valueAt } = require('../../../dist/src/support/json-pointer');
const { thingIdOf } = require('../../../dist/src/td/identity');
const { instantiateModel } = require('../../../dist/src/td/model/instantiate');
const { normalise } = require('../../../dist/src/td/normalise');
const { parseDocument } = require('../../../dist/src/td/text');
const { TD_11, td } = require('./helpers');

const settings = { seed: 20260101, numRuns: 300 };

const TERMS =
  `@context @type id title titles base href forms form formDefinitions inherit connection links rel op security
  securityDefinitions scheme oneOf allOf properties actions events interaction input output data items schema $ref tm:ref
  definitions schemaDefinitions uriVariables response additionalResponses contentType subprotocol eventLog readOnly
  observable tw:pointer tw:values tw:variable mqv:topic mqv:options htv:methodName tm:optional __proto__ a`.split(
    /\s+/,
  );
const WORDS =
  `a combo basic sse alternate readproperty readpastevents # #/properties/a #/definitions/a #../a /x{?y} {{A}} {
  http://h/a ws://h mqtt://u:p@h/# coap://[::1 //h ../.. % \ud800 tm:extends tm:submodel __proto__`.split(/\s+/);

/** JSON made of the words of a TD, which reaches further into the normaliser than arbitrary JSON does. */
const { junk, members } = fc.letrec((tie) => ({
  junk: fc.oneof(
    { maxDepth: 5 },
    fc.constantFrom(...WORDS, '', 0, true, null),
    fc.array(tie('junk'), { maxLength: 3 }),
    tie('members'),
  ),
  members: fc.array(fc.tuple(fc.constantFrom(...TERMS), tie('junk')), { maxLength: 5 }).map(Object.fromEntries),
}));
const form = fc.tuple(fc.constantFrom(...WORDS), members).map(([href, rest]) => ({ href, ...rest }));
const affordance = fc.oneof(
  junk,
  fc.tuple(fc.array(form, { maxLength: 2 }), members).map(([forms, rest]) => ({ forms, ...rest })),
);
const damaged = fc.tuple(members, affordance, affordance, affordance).map(([rest, property, action, event]) =>
  td({
    properties: { a: property },
    actions: { a: action },
    events: { a: event },
    ...rest,
    '@context': [TD_11, rest['@context'] ?? {}],
  }),
);

const affordancesOf = (thing) => [...thing.properties.values(), ...thing.actions.values(), ...thing.events.values()];

function refsIn(value) {
  const refs = [];
  JSON.stringify(value, (name, member) => (name === '$ref' && refs.push(member), member));
  return refs;
}

describe('the normaliser, on any damaged TD', () => {
  it('gives a Thing whose affordances are usable or have a reason, and leaves the document as it was', () => {
    const check = (document) => {
      const before = JSON.stringify(document);
      const thing = normalise(document);
      for (const { problem, forms } of affordancesOf(thing)) {
        const usable = forms.filter((one) => one.problem === undefined);
        assert.ok(problem || usable.length > 0);
        for (const { href, scheme, ops, security } of usable) {
          assert.ok(scheme && href.startsWith(`${scheme}:`) && ops.length > 0 && security.length > 0);
          assert.doesNotMatch(href, /u:p@/);
        }
      }
      assert.equal(thing.id, thingIdOf(JSON.parse(before)));
      assert.equal(JSON.stringify(document), before);
    };
    fc.assert(fc.property(damaged, check), settings);
  });

  it('never lets one affordance change another', () => {
    const good = { type: 'number', forms: [{ href: 'good' }] };
    const expected = normalise(td({ properties: { good } })).properties.get('good');
    const check = (broken) => {
      const thing = normalise(td({ properties: { broken, good }, actions: { broken }, events: { broken } }));
      assert.deepEqual(thing.properties.get('good'), expected);
    };
    fc.assert(fc.property(affordance, check), settings);
  });

  it('leaves only references that resolve within their schema', () => {
    const names = ['a', 'b', 'c'];
    const { schema } = fc.letrec((tie) => ({
      schema: fc.oneof(
        { maxDepth: 3 },
        fc.constantFrom('#', '#/lost', ...names.map((name) => `#/$defs/${name}`)).map(($ref) => ({ $ref })),
        fc.record({ items: tie('schema'), oneOf: fc.array(tie('schema'), { maxLength: 2 }) }, { requiredKeys: [] }),
      ),
    }));
    const check = (input, $defs) => {
      const inlined = normalise(td({ $defs, actions: { a: { input } } })).actions.get('a').input;
      for (const ref of refsIn(inlined))
        assert.ok(ref.startsWith('#/$defs/') && valueAt(inlined, parsePointer(ref.slice(1))));
    };
    fc.assert(fc.property(schema, fc.record({ a: schema, b: schema, c: schema }), check), settings);
  });
});

describe('models and text, whatever they hold', () => {
  const onlyInvalidTd = (error) => assert.ok(error instanceof WotError && error.code === 'invalid-td', error);

  it('instantiate or fail with invalid-td', async () => {
    const check = (document, other, A) =>
      instantiateModel(document, { url: 'http://h/main', load: async () => other, placeholders: { A } })
        .catch(onlyInvalidTd)
        .then(() => true);
    const links = fc.constantFrom('tm:extends', 'tm:submodel').map((rel) => [{ rel, href: 'other' }]);
    const linking = fc.tuple(damaged, links).map(([document, links]) => ({ ...document, links }));
    await fc.assert(fc.asyncProperty(linking, damaged, junk, check), settings);
  });

  it('parse or fail with invalid-td', () => {
    const pieces = fc.constantFrom(...'{}[],:"\\/*&!|>-#\n\t a1\0\uFEFF\u00A0\u2028', '//', '<<', '"a"', ': ');
    const check = (input) => {
      try {
        parseDocument(input);
      } catch (error) {
        onlyInvalidTd(error);
      }
    };
    const inputs = fc.oneof(
      fc.string({ unit: pieces }),
      fc.uint8Array().map((bytes) => Buffer.from(bytes)),
    );
    fc.assert(fc.property(inputs, check), { ...settings, numRuns: 2000 });
  });

  it('read the same with comments and trailing commas as without', () => {
    const check = (value) => {
      const text = JSON.stringify([value], null, 1);
      assert.deepEqual(
        parseDocument(text.replace(/\n *[}\]]/g, ', /* , */$&').replaceAll('\n', ' // ]\n')),
        JSON.parse(text),
      );
    };
    fc.assert(fc.property(fc.jsonValue(), check), settings);
  });
});
