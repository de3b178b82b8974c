const assert = require('node:assert/strict');
const { useStoredProperty } = require('../support/stored-property');

const level = { type: 'integer', minimum: 0, maximum: 100 };
const forms = [{ href: 'http://127.0.0.1:1/unused' }];

/** Each makes the property a level from 0 to 100: its schema, and further members of the TD. */
const SHAPES = {
  '$ref into definitions': [{ $ref: '#/definitions/level' }, { definitions: { level } }],
  '$ref into $defs': [{ $ref: '#/$defs/level' }, { $defs: { level } }],
  '$ref into definitions beside it': [{ $ref: '#/definitions/level', definitions: { level } }],
  '$ref into schemaDefinitions': [{ $ref: '#/schemaDefinitions/level' }, { schemaDefinitions: { level } }],
  '$ref to another property': [{ $ref: '#/properties/other' }, { properties: { other: { ...level, forms } } }],
  "$ref to an action's input": [{ $ref: '#/actions/dim/input' }, { actions: { dim: { input: level, forms } } }],
  '$ref beside other keywords': [
    { $ref: '#/definitions/count', maximum: 100 },
    { definitions: { count: { type: 'integer', minimum: 0 } } },
  ],
  '$ref to a read-only property': [
    { $ref: '#/properties/other' },
    { properties: { other: { ...level, readOnly: true, forms } } },
  ],
  '$ref to an $id within its own $defs': [{ $ref: 'urn:level', $defs: { a: { ...level, $id: 'urn:level' } } }],
  '$ref to an $anchor within its own $defs': [{ $ref: '#here', $defs: { a: { ...level, $anchor: 'here' } } }],
  'the @id of a definition, in another spelling': [
    { '@id': 'ex:level' },
    {
      '@context': ['https://www.w3.org/2022/wot/td/v1.1', { ex: 'https://example.com/' }],
      schemaDefinitions: { a: { ...level, '@id': 'https://example.com/level' } },
    },
  ],
  'the @id of another property': [
    { '@id': 'urn:level' },
    { properties: { a: { ...level, '@id': 'urn:level', forms } } },
  ],
  'an @id that is a pointer': [{ '@id': '#/definitions/level' }, { definitions: { level } }],
  'an id in allOf': [
    { allOf: [{ maximum: 100, minimum: 0 }, { id: 'whole.json#' }] },
    { definitions: { a: { type: 'integer', id: 'whole.json' } } },
  ],
  '@context and other annotations in a schema': [
    {
      ...level,
      '@context': { ex: 'https://example.com/' },
      'jsonld:context': 'https://example.com/',
      $id: 'level',
      id: 'level',
      $schema: 'urn:none',
      format: 'percent',
      unit: '%',
    },
  ],
};

describe('references and annotations through wot-read and wot-write', () => {
  const property = useStoredProperty();

  for (const [shape, [schema, members]] of Object.entries(SHAPES)) {
    it(`validates and converts by ${shape}`, async () => {
      await property.deploy(schema, members);
      assert.equal(await property.write('42'), 42);
      for (const off of [-1, 101]) assert.match(await property.refusal(off), /between 0 and 100/);
      assert.equal((await property.read(42)).wot.invalid, undefined);
      assert.match((await property.read(101)).wot.invalid, /between 0 and 100/);
    });
  }

  it('follows a recursive reference to any depth', async () => {
    const zone = {
      type: 'object',
      properties: { level, zones: { type: 'array', items: { $ref: '#/definitions/zone' } } },
      additionalProperties: false,
    };
    const tree = (leaf) => ({ zones: [{ zones: [{ zones: [leaf] }] }] });
    await property.deploy({ $ref: '#/definitions/zone' }, { definitions: { zone } });
    assert.deepEqual(await property.write(tree({ level: '5' })), tree({ level: 5 }));
    assert.match(await property.refusal(tree({ level: 101 })), /zones\[0\]\.zones\[0\]\.zones\[0\]\.level/);
    assert.equal((await property.read(tree({ extra: true }))).wot.invalid, undefined);
  });

  it('takes a member named @context as a member', async () => {
    const context = { '@vocab': 'https://example.com/' };
    await property.deploy({ type: 'object', properties: { '@context': { const: context } }, required: ['@context'] });
    assert.deepEqual(await property.write({ '@context': context }), { '@context': context });
    assert.match(await property.refusal({ '@context': 'other' }), /@context/);
  });

  it('keeps the labels of an enumeration that it refers to', async () => {
    await property.deploy(
      { $ref: '#/schemaDefinitions/mode' },
      { schemaDefinitions: { mode: { oneOf: [{ const: 1, title: 'Eco' }] } } },
    );
    assert.equal((await property.read(1)).wot.label, 'Eco');
    assert.equal(await property.write('Eco'), 1);
  });
});
