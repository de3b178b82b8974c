const assert = require('node:assert/strict');
const { useStoredProperty } = require('../support/stored-property');

const FAN = 'https://example.com/fan#';
const TYPE_NAMES = ['fan:Low', `${FAN}Low`, 'Low'];
const scoped = { const: { '@type': '@vocab', '@context': { l: 'fan:Low', h: 'fan:High' } } };

/** Each has the wire value of its second choice, what a read says of it, and the other names that a write takes. */
const SHAPES = {
  'a plain enum': { schema: { type: 'integer', enum: [9, 4] }, wire: 4, names: ['4'] },
  'an enum of compact IRIs': {
    schema: { enum: ['fan:High', 'fan:Low'] },
    wire: 'fan:Low',
    semanticType: 'fan:Low',
    names: TYPE_NAMES,
  },
  'oneOf constants with @type': {
    schema: {
      oneOf: [
        { type: 'string', const: 'h', '@type': 'fan:High' },
        { type: 'string', const: 'l', '@type': 'fan:Low' },
      ],
    },
    wire: 'l',
    semanticType: 'fan:Low',
    names: TYPE_NAMES,
  },
  'oneOf constants with title': {
    schema: {
      type: 'integer',
      oneOf: [
        { const: 9, title: 'Full' },
        { const: 0, title: 'Quiet' },
      ],
    },
    wire: 0,
    label: 'Quiet',
    names: ['Quiet', '0'],
  },
  'anyOf constants with label and a full IRI': {
    schema: {
      anyOf: [
        { const: 'h', label: 'Full', '@type': `${FAN}High` },
        { const: 'l', label: 'Quiet', description: 'For the night', '@type': `${FAN}Low` },
      ],
    },
    wire: 'l',
    label: 'Quiet',
    semanticType: `${FAN}Low`,
    names: ['Quiet', ...TYPE_NAMES],
  },
  '@id constants': {
    schema: { oneOf: [{ const: { '@id': 'fan:High' } }, { const: { '@id': 'fan:Low' } }] },
    wire: { '@id': 'fan:Low' },
    semanticType: 'fan:Low',
    names: [...TYPE_NAMES, { '@id': `${FAN}Low` }],
  },
  'branches that are only an @id': {
    schema: { oneOf: [{ '@id': 'fan:High' }, { '@id': 'fan:Low' }] },
    wire: 'fan:Low',
    semanticType: 'fan:Low',
    names: TYPE_NAMES,
  },
  'an @id with htv:body': {
    schema: {
      oneOf: [
        { '@id': 'fan:High', 'htv:body': 'h' },
        { '@id': 'fan:Low', 'htv:body': 'l' },
      ],
    },
    wire: 'l',
    semanticType: 'fan:Low',
    names: TYPE_NAMES,
  },
  'a scoped @context': {
    schema: { '@context': scoped, oneOf: [{ const: 'h' }, { const: 'l' }] },
    wire: 'l',
    semanticType: 'fan:Low',
    names: TYPE_NAMES,
  },
  'an enumMap': {
    schema: {
      enum: [1, 0],
      enumMap: { 0: { description: 'Full', '@type': 'fan:High' }, 1: { description: 'Quiet', '@type': 'fan:Low' } },
    },
    wire: 0,
    label: 'Quiet',
    semanticType: 'fan:Low',
    names: ['Quiet', ...TYPE_NAMES],
  },
};

describe('enumerations through wot-read and wot-write', () => {
  const property = useStoredProperty();

  for (const [shape, { schema, wire, label, semanticType, names }] of Object.entries(SHAPES)) {
    it(`understands ${shape}`, async () => {
      await property.deploy(schema, { '@context': ['https://www.w3.org/2022/wot/td/v1.1', { fan: FAN }] });
      const { payload, wot } = await property.read(wire);
      assert.deepEqual([payload, wot.label, wot.semanticType, wot.invalid], [wire, label, semanticType, undefined]);
      for (const name of [wire, ...names]) assert.deepEqual(await property.write(name), wire);
      assert.match(await property.refusal('Turbo'), /"Turbo"/);

      const stray = await property.read('Turbo');
      assert.deepEqual([stray.payload, stray.wot.label, stray.wot.semanticType], ['Turbo', undefined, undefined]);
      assert.match(stray.wot.invalid, /must be/);
    });
  }
});
