const assert = require('node:assert/strict');
const { descriptionIn, titleIn } = require('../../../dist/src/td/language');
const { normalise } = require('../../../dist/src/td/normalise');
const { formOf, invalidTd, opsOf, propertyOf, thingOf } = require('./helpers');

const OBSERVE = 'observeproperty unobserveproperty';

describe('TD defaults', () => {
  for (const context of ['https://www.w3.org/2019/wot/td/v1', 'https://www.w3.org/2022/wot/td/v1.1']) {
    it(`applies every default under ${context}`, () => {
      const forms = [{ href: 'x' }];
      const thing = thingOf({
        '@context': context,
        properties: { p: { forms } },
        actions: { a: { forms } },
        events: { e: { forms } },
      });
      const [property, action, event] = [thing.properties.get('p'), thing.actions.get('a'), thing.events.get('e')];
      assert.deepEqual([property, action, event].flatMap(opsOf), [
        'readproperty writeproperty',
        'invokeaction',
        'subscribeevent unsubscribeevent',
      ]);
      assert.deepEqual([property.readOnly, property.writeOnly, property.observable], [false, false, false]);
      assert.deepEqual([action.safe, action.idempotent, action.synchronous], [false, false, undefined]);
      assert.equal(property.title, 'p');
      assert.equal(property.forms[0].contentType, 'application/json');
      assert.equal(property.forms[0].responseContentType, 'application/json');
      assert.deepEqual(thing.findings, []);
    });
  }

  it('narrows forms by readOnly and writeOnly, unless a form is there just for the other operation', () => {
    assert.deepEqual(opsOf(propertyOf({ readOnly: true })), ['readproperty']);
    assert.deepEqual(opsOf(propertyOf({ writeOnly: true })), ['writeproperty']);
    const both = [{ href: 'p', op: ['writeproperty', 'readproperty'] }];
    assert.deepEqual(opsOf(propertyOf({ readOnly: true, forms: both })), ['readproperty']);
    const settable = propertyOf({ readOnly: true, forms: [{ href: 'p' }, { href: 'set', op: 'writeproperty' }] });
    assert.deepEqual(opsOf(settable), ['readproperty', 'writeproperty']);
    assert.equal(settable.readOnly, false);
    assert.deepEqual(opsOf(propertyOf({ readOnly: true, writeOnly: true })), ['readproperty writeproperty']);
  });

  it('gives responses the content type of their form, and additional ones their named schema', () => {
    const form = formOf(
      {
        contentType: 'application/cbor',
        response: { 'htv:statusCodeValue': 201 },
        additionalResponses: [
          { schema: 'fault', 'htv:statusCodeNumber': '409' },
          { success: true, contentType: 'text/plain' },
        ],
      },
      { schemaDefinitions: { fault: { type: 'object' } } },
    );
    assert.equal(form.responseContentType, 'application/cbor');
    assert.deepEqual(form.terms, { response: { 'htv:statusCodeValue': 201 } });
    assert.deepEqual(form.additionalResponses, [
      { status: 409, success: false, contentType: 'application/cbor', schema: { type: 'object' } },
      { status: undefined, success: true, contentType: 'text/plain', schema: undefined },
    ]);
    assert.equal(formOf({ response: { contentType: 'image/png' } }).responseContentType, 'image/png');
  });

  it('overrides the URI variables of the Thing by those of a form, and these by those of the affordance', () => {
    const thing = thingOf({
      uriVariables: { a: { const: 'thing' }, b: { const: 'thing' }, c: { const: 'thing' } },
      forms: [{ href: 'all{?fields}', op: 'readmultipleproperties', in: 'uri', uriVariables: { fields: {} } }],
      properties: {
        p: {
          uriVariables: { c: { const: 'own' } },
          forms: [{ href: '{a}{/b*}{?c:3,x-y}', uriVariables: { b: { const: 'form' }, c: { const: 'form' } } }],
        },
      },
    });
    const { uriVariables, forms } = thing.properties.get('p');
    assert.deepEqual([...uriVariables.values()], [{ const: 'thing' }, { const: 'form' }, { const: 'own' }]);
    assert.deepEqual(forms[0].variables, ['a', 'b', 'c', 'x-y']);
    assert.deepEqual([...thing.uriVariables.keys()], ['a', 'b', 'c', 'fields']);
    assert.deepEqual(thing.forms[0].terms, { in: 'uri' });
  });

  it('reads the properties that a Thing-level form is fixed to', () => {
    const op = 'readmultipleproperties';
    const { forms } = thingOf({
      forms: [
        { href: 'a', op, properties: ['x'] },
        { href: 'b', op, propertyNames: ['y', 'z'] },
        { href: 'c', op },
      ],
    });
    assert.deepEqual(
      forms.map((form) => form.propertyNames),
      [['x'], ['y', 'z'], undefined],
    );
  });

  it('gives titles and descriptions in the nearest language', () => {
    const thing = thingOf({
      titles: { de: 'Lampe', 'pt-BR': 'Luminária', 'de-CH': 'Lämpli' },
      descriptions: { de: 'Hell' },
    });
    const titles = ['de-ch', 'de-AT', 'pt', 'ja', 'constructor', undefined].map((tag) => titleIn(thing, tag));
    assert.deepEqual(titles, ['Lämpli', 'Lampe', 'Luminária', 'Lamp', 'Lamp', 'Lamp']);
    assert.deepEqual([descriptionIn(thing, 'de-DE'), descriptionIn(thing, 'fr')], ['Hell', undefined]);
  });
});

describe('forms that leave their operation unsaid', () => {
  const cases = {
    'an SSE form beside a plain one observes': [
      { forms: [{ href: 'p' }, { href: 'p/live', subprotocol: 'sse' }] },
      ['readproperty writeproperty', OBSERVE],
    ],
    'a long-poll form on its own keeps its defaults too': [
      { readOnly: true, forms: [{ href: 'p', subprotocol: 'LongPoll' }] },
      [`readproperty ${OBSERVE}`],
    ],
    'cov:observe adds observing': [
      { forms: [{ href: 'coap://h/p', subprotocol: 'cov:observe' }] },
      [`readproperty writeproperty ${OBSERVE}`],
    ],
    'an observable CoAP property is observed where it is read': [
      { observable: true, forms: [{ href: 'coap://h/p', op: 'readproperty' }] },
      [`readproperty ${OBSERVE}`],
    ],
    'an observable HTTP property is not taken for a long poll': [{ observable: true }, ['readproperty writeproperty']],
    'MQTT and plain sockets are observed unless the TD says otherwise': [
      { readOnly: true, forms: [{ href: 'mqtt://h/p' }, { href: 'ws://h/p' }, { href: 'coap://h/p' }] },
      [`readproperty ${OBSERVE}`, `readproperty ${OBSERVE}`, 'readproperty'],
    ],
    'a stated method picks reading or writing': [
      {
        forms: [
          { href: 'p', 'htv:methodName': 'GET' },
          { href: 'p', 'htv:methodName': 'POST' },
        ],
      },
      ['readproperty', 'writeproperty'],
    ],
    'a topic beside a filter is for writing': [
      {
        forms: [
          { href: 'mqtt://h', 'mqv:topic': 'p/set' },
          { href: 'mqtt://h', 'mqv:filter': 'p' },
        ],
      },
      ['writeproperty', `readproperty ${OBSERVE}`],
    ],
    'a Modbus read function beside a write function is for reading': [
      {
        forms: [
          { href: 'modbus+tcp://h/1/20', 'modv:function': 'readHoldingRegisters' },
          { href: 'modbus+tcp://h/1/120', 'modv:function': 6 },
        ],
      },
      ['readproperty', 'writeproperty'],
    ],
    'an MQTT control packet picks reading or writing': [
      {
        forms: [
          { href: 'mqtt://h/p', 'mqv:controlPacket': 'mqv:subscribe' },
          { href: 'mqtt://h/p/set', 'mqv:controlPacket': 'publish' },
        ],
      },
      [`readproperty ${OBSERVE}`, 'writeproperty'],
    ],
  };
  for (const [title, [property, expected]] of Object.entries(cases)) {
    it(title, () => assert.deepEqual(opsOf(propertyOf(property)), expected));
  }

  it('reads all properties by a Thing-level form that ends in /properties', () => {
    const thing = thingOf({ forms: [{ href: 'all/properties' }, { href: 'other' }] });
    assert.deepEqual(opsOf(thing), ['readallproperties', '']);
    assert.match(thing.forms[1].problem, /no operation/);
  });
});

describe('a TD with faults', () => {
  it('loses only the broken affordance or form, and says where and why', () => {
    const thing = thingOf({
      properties: {
        good: { forms: [7, { op: 'readproperty' }, { href: 'good', op: ['fly', 'readproperty'] }] },
        text: 'not an object',
        formless: { type: 'number' },
        hostless: { forms: [{ href: 'http:///x' }] },
        ending: { forms: [{ href: 'x', op: 'unobserveproperty' }] },
      },
      actions: 'none',
    });
    const good = thing.properties.get('good');
    assert.equal(good.problem, undefined);
    assert.deepEqual(good.forms.at(-1).ops, ['readproperty']);
    assert.match(thing.properties.get('text').problem, /not an object/);
    assert.match(thing.properties.get('formless').problem, /no forms/);
    assert.match(thing.properties.get('hostless').problem, /no valid host/);
    assert.match(thing.properties.get('ending').problem, /only end/);
    assert.deepEqual(
      thing.findings.map(({ severity, pointer }) => `${severity} ${pointer}`),
      [
        'error /properties/good/forms/0',
        'error /properties/good/forms/1',
        'warning /properties/good/forms/2/op',
        'error /properties/text',
        'error /properties/formless',
        'error /properties/hostless/forms/0',
        'error /properties/ending',
        'error /actions',
      ],
    );
  });

  it('refuses what is no TD at all', () => {
    for (const document of [
      {},
      [],
      null,
      { title: 'Not Found', status: 404 },
      { name: 'x', actions: [{ name: 'a' }] },
    ]) {
      assert.throws(() => normalise(document), invalidTd(/not a Thing Description/));
    }
  });

  it('takes __proto__, constructor and the empty string for names', () => {
    const affordance = '{"forms":[{"href":"x","__proto__":{"href":"y"},"security":"constructor"}]}';
    const properties = JSON.parse(`{"__proto__":${affordance},"constructor":${affordance},"":${affordance}}`);
    const thing = thingOf({ properties });
    assert.deepEqual([...thing.properties.keys()], ['__proto__', 'constructor', '']);
    const [form] = thing.properties.get('__proto__').forms;
    assert.deepEqual(
      [form.href, form.terms.href, Object.keys(form.terms)],
      ['http://lamp.local/x', undefined, ['__proto__']],
    );
  });
});
