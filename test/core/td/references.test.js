const assert = require('node:assert/strict');
const Ajv = require('ajv');
const { propertyOf, thingOf } = require('./helpers');

const forms = [{ href: 'x' }];
const level = { type: 'integer', maximum: 100 };
const validatorOf = (schema) => new Ajv({ strict: false }).compile(JSON.parse(JSON.stringify(schema)));

describe('$ref in a TD', () => {
  for (const container of ['definitions', '$defs', 'schemaDefinitions']) {
    it(`leads into ${container}, beside other keywords`, () => {
      const property = propertyOf({ $ref: `#/${container}/level`, maximum: 50 }, { [container]: { level } });
      assert.deepEqual(property.schema, { type: 'integer', maximum: 50 });
    });
  }

  for (const $ref of [
    '/schemaDefinitions/a b',
    '#/schemaDefinitions/a%20b',
    '#/definitions/a b',
    'a b',
    'urn:x',
    '#here',
  ]) {
    it(`may be written ${$ref}`, () => {
      const schemaDefinitions = { 'a b': { ...level, $id: 'urn:x', $anchor: 'here' } };
      assert.deepEqual(propertyOf({ items: { $ref } }, { schemaDefinitions }).schema.items, level);
    });
  }

  it("prefers a schema's own definitions", () => {
    const property = propertyOf(
      { items: { $ref: '#/$defs/x' }, $defs: { x: level } },
      { $defs: { x: { type: 'null' } } },
    );
    assert.deepEqual(property.schema, { items: level });
  });

  it('takes the schema of another affordance without its forms, and its annotations with it', () => {
    const annotated = { ...level, title: 'Level', '@type': 'Level', '@context': {}, enumMap: {}, readOnly: true };
    const thing = thingOf({
      properties: { a: { ...annotated, uriVariables: {}, forms }, b: { 'tm:ref': '#/properties/a', forms } },
      actions: { set: { input: { $ref: '#/properties/a' }, forms } },
    });
    assert.deepEqual(thing.properties.get('a').schema, annotated);
    assert.deepEqual(thing.actions.get('set').input, annotated);
    const { title, types, readOnly } = thing.properties.get('b');
    assert.deepEqual([title, types, readOnly], ['Level', ['Level'], true]);
  });

  it('adds up properties and required', () => {
    const definitions = { point: { properties: { x: level }, required: ['x'] } };
    const own = { $ref: '#/definitions/point', properties: { x: { minimum: 1 }, y: level }, required: ['y'] };
    assert.deepEqual(propertyOf(own, { definitions }).schema, {
      properties: { x: { ...level, minimum: 1 }, y: level },
      required: ['x', 'y'],
    });
  });

  for (const $ref of ['#../../../output', '#/../../output', '#/actions/fade/output']) {
    it(`finds the output from a status schema by ${$ref}`, () => {
      const fade = { output: level, status: { properties: { output: { $ref } } }, forms };
      assert.deepEqual(thingOf({ actions: { fade } }).actions.get('fade').status.properties.output, level);
    });
  }

  it('leaves data and member names that only look like references', () => {
    const schema = { const: { $ref: '#/x' }, properties: { $ref: level, forms: level, definitions: level } };
    assert.deepEqual(propertyOf(schema).schema, schema);
  });

  it('keeps recursion, in a schema that Ajv can use on its own', () => {
    const definitions = {
      room: {
        type: 'object',
        properties: { size: level, doors: { type: 'array', items: { $ref: '#/definitions/door' } } },
      },
      door: { type: 'object', properties: { to: { $ref: '#/definitions/room' } } },
    };
    const isRoom = validatorOf(propertyOf({ $ref: '#/definitions/room' }, { definitions }).schema);
    const house = (size) => ({ doors: [{ to: { doors: [{ to: { size } }] } }] });
    assert.deepEqual([isRoom(house(5)), isRoom(house(500))], [true, false]);

    for (const $ref of ['#', '#/properties/p']) {
      const isNest = validatorOf(propertyOf({ type: 'array', items: { $ref } }).schema);
      assert.deepEqual([isNest([[[]]]), isNest([[[1]]])], [true, false]);
    }
  });

  it('warns of one that dangles or only leads to itself, and keeps the rest of the schema', () => {
    const thing = thingOf({
      definitions: { a: { $ref: '#/definitions/b' }, b: { allOf: [{ $ref: '#/definitions/a' }] } },
      properties: {
        dangling: { $ref: 'http://example.com/schema.json', type: 'number', forms },
        inherited: { $ref: '#/constructor', forms },
        circular: { $ref: '#/definitions/a', type: 'number', forms },
      },
    });
    assert.deepEqual(thing.properties.get('dangling').schema, { type: 'number' });
    assert.equal(validatorOf(thing.properties.get('circular').schema)(1), true);
    assert.deepEqual(
      thing.findings.map(({ severity, pointer }) => `${severity} ${pointer}`),
      ['warning /properties/dangling', 'warning /properties/inherited', 'warning /definitions/b/allOf/0'],
    );
  });

  it('gives a property the range of another, but not its title or access', () => {
    const actual = { ...level, title: 'Actual', readOnly: true, observable: true, forms };
    const { title, readOnly, schema } = thingOf({
      properties: { actual, target: { $ref: '#/properties/actual', forms } },
    }).properties.get('target');
    assert.deepEqual([title, readOnly, schema], ['target', false, level]);
  });

  it('follows a bare @id in circles, and warns of one that names nothing unless it is a constant', () => {
    const thing = thingOf({
      properties: {
        nest: { '@id': 'urn:nest', type: 'array', items: { '@id': 'urn:nest' }, forms },
        mode: { '@id': 'urn:mode', oneOf: [{ '@id': 'urn:on' }, { const: { '@id': 'urn:on', type: 'x' } }], forms },
        named: { '@id': 'urn:named', forms },
        list: { items: { '@id': 'urn:elsewhere' }, title: 'List', forms },
      },
    });
    const isNest = validatorOf(thing.properties.get('nest').schema);
    assert.deepEqual([isNest([[[]]]), isNest([[[1]]])], [true, false]);
    assert.deepEqual(thing.properties.get('mode').schema.oneOf[0], { '@id': 'urn:on' });
    assert.deepEqual(
      thing.findings.map(({ pointer }) => pointer),
      ['/properties/list/items'],
    );
  });
});
