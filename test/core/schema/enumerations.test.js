// Each way to write an enumeration is tried through real nodes in test/nodes; these are the corners.
const assert = require('node:assert/strict');
const { choicesOf } = require('../../../dist/src/schema/enumerations');
const { rulesFor } = require('../../../dist/src/schema/rules');
const { normalise } = require('../../../dist/src/td/normalise');

const thingWith = (context) =>
  normalise({ '@context': ['https://www.w3.org/2022/wot/td/v1.1', context], title: 'Fan', properties: {} });
const thing = thingWith({ fan: 'https://example.com/fan#' });
const coerce = (schema, value) => rulesFor(schema, thing).coerce(value);

describe('enumerations', () => {
  it('lists choices only where no other value is allowed', () => {
    assert.deepEqual(choicesOf({ title: 'Mode', enum: ['a'] }), [{ value: 'a' }]);
    assert.deepEqual(
      choicesOf({
        anyOf: [
          { const: 0, title: 'Off' },
          { enum: [1, 2], title: 'On' },
        ],
      }),
      [{ value: 0, label: 'Off' }, { value: 1 }, { value: 2 }],
    );
    assert.equal(choicesOf({ oneOf: [{ const: 0, title: 'Off' }, { type: 'number' }] }), undefined);
    assert.equal(choicesOf({ type: 'boolean' }), undefined);
  });

  it('names the special values of an open range', () => {
    const schema = {
      oneOf: [
        { const: 0, title: 'Off' },
        { type: 'number', minimum: 5 },
      ],
    };
    assert.deepEqual([coerce(schema, 'Off'), coerce(schema, '7')], [0, 7]);
    assert.deepEqual(
      [0, 7].map((value) => rulesFor(schema, thing).meaning(value)),
      [{ label: 'Off' }, undefined],
    );
  });

  it('lets a wire value win over a label', () => {
    assert.equal(
      coerce(
        {
          oneOf: [
            { const: 'a', title: 'b' },
            { const: 'b', title: 'a' },
          ],
        },
        'a',
      ),
      'a',
    );
    assert.equal(
      coerce(
        {
          oneOf: [
            { const: 0, title: '1' },
            { const: 1, title: '2' },
          ],
        },
        '1',
      ),
      1,
    );
    assert.equal(coerce({ anyOf: [{ const: 'a', title: 'Auto' }, { type: 'string' }] }, 'Auto'), 'Auto');
  });

  it('takes a label in any language or case, unless two values share it', () => {
    const schema = {
      oneOf: [
        { const: 1, title: 'Low', titles: { de: 'Niedrig' } },
        { const: 2, title: 'Spare' },
        { const: 3, title: 'Spare' },
      ],
    };
    assert.deepEqual(
      ['Niedrig', 'LOW', 'Spare', 'constructor'].map((name) => coerce(schema, name)),
      [1, 1, 'Spare', 'constructor'],
    );
  });

  it('does not take the short name from another namespace', () => {
    assert.equal(coerce({ oneOf: [{ const: 1, '@type': 'fan:Low' }] }, 'other:Low'), 'other:Low');
  });

  it('keeps separate rules for Things that share a schema', () => {
    const schema = { oneOf: [{ const: 1, '@type': 'fan:Low' }] };
    const [ours, theirs] = [thing, thingWith({ fan: 'https://example.com/other#' })].map((one) =>
      rulesFor(schema, one),
    );
    assert.deepEqual(
      [ours, theirs].map((rules) => rules.coerce('https://example.com/fan#Low') === 1),
      [true, false],
    );
    assert.equal(rulesFor(schema, thing), ours);
  });

  it('reports the first of several types, and takes any', () => {
    const schema = { oneOf: [{ const: false, '@type': ['https://example.com/fan#Off', 'fan:Idle'] }] };
    assert.deepEqual(rulesFor(schema, thing).meaning(false), { semanticType: 'https://example.com/fan#Off' });
    assert.deepEqual(
      ['fan:Off', 'Idle'].map((name) => coerce(schema, name)),
      [false, false],
    );
  });

  it('reads an enumMap by value where its keys are no indexes', () => {
    assert.deepEqual(choicesOf({ enum: [4, 6], enumMap: { 4: 'Low', 6: { title: 'High' } } }), [
      { value: 4, label: 'Low' },
      { value: 6, label: 'High' },
    ]);
  });

  it('finds a scoped context further out, and names inside objects and arrays', () => {
    const context = { const: { '@type': '@vocab', '@context': { on: 'https://example.com/fan#Running' } } };
    const state = () => ({ oneOf: [{ const: 'on' }, { const: 'off' }] });
    assert.deepEqual(coerce({ '@context': context, properties: { all: { items: state() } } }, { all: ['Running'] }), {
      all: ['on'],
    });
    assert.equal(rulesFor(state(), thingWith(context)).meaning('on').semanticType, 'https://example.com/fan#Running');
    const fan = normalise({
      title: 'Fan',
      actions: { set: { '@context': context, input: state(), forms: [{ href: 'http://fan.local' }] } },
    });
    assert.equal(rulesFor(fan.actions.get('set').input, fan).coerce('Running'), 'on');
  });
});
