const assert = require('node:assert/strict');
const { normalise } = require('../../../dist/src/td/normalise');
const { TD_11, formOf, opsOf, propertyOf, thingOf } = require('./helpers');

describe('older spellings', () => {
  it('reads mediaType, subProtocol, and operations in any case or in rel', () => {
    const form = formOf({ mediaType: 'text/plain', subProtocol: 'LongPoll', op: ['td:observeProperty'] });
    assert.deepEqual([form.contentType, form.subprotocol, form.ops], ['text/plain', 'longpoll', ['observeproperty']]);
    assert.deepEqual(formOf({ rel: 'writeProperty' }).ops, ['writeproperty']);
    assert.deepEqual(formOf({ op: 'subscribeevent' }).ops, ['observeproperty']);
    assert.equal(formOf({ contentType: 'text/plain', mediaType: 'text/html' }).contentType, 'text/plain');
  });

  const spellings = [
    [{ 'http:methodName': 'POST' }, { 'htv:methodName': 'POST' }],
    [{ 'htv:method': 'POST' }, { 'htv:methodName': 'POST' }],
    [{ 'web:methodName': 'POST' }, { 'htv:methodName': 'POST' }],
    [{ 'http://www.w3.org/2011/http#methodName': 'POST' }, { 'htv:methodName': 'POST' }],
    [{ 'http:headers': [{ 'http:fieldName': 'X' }] }, { 'htv:headers': [{ 'htv:fieldName': 'X' }] }],
    [{ 'cov:methodName': 'PUT' }, { 'cov:method': 'PUT' }],
    [{ 'coap:methodCode': 2 }, { 'cov:method': 'POST' }],
    [
      { 'mqtt:commandCode': 8, 'mqtt:qos': 1 },
      { 'mqv:controlPacket': 'subscribe', 'mqv:qos': 1 },
    ],
    [{ 'mqv:controlPacketValue': 'PUBLISH' }, { 'mqv:controlPacket': 'publish' }],
    [
      { 'modbus:offset': 13, 'mb:entity': 'Coil' },
      { 'modv:address': 13, 'modv:entity': 'Coil' },
    ],
    [{ 'ex:bitOffset': 3 }, { 'ex:bitOffset': 3 }],
  ];
  const context = [TD_11, { web: 'http://www.w3.org/2011/http#', mb: 'https://www.w3.org/2019/wot/modbus#' }];
  for (const [written, current] of spellings) {
    it(`reads ${Object.keys(written)} as ${Object.keys(current)}`, () => {
      assert.deepEqual(formOf(written, { '@context': context }).terms, current);
    });
  }

  it('unpacks MQTT options and Modbus ranges', () => {
    const { terms } = formOf({
      'mqtt:options': [{ 'mqtt:optionName': 'mqtt:qos', 'mqtt:optionValue': 2 }],
      'modbus:range': [40, 2],
    });
    assert.deepEqual([terms['mqv:qos'], terms['modv:address'], terms['modv:quantity']], [2, 40, 2]);
  });

  it('takes the media type from a CoAP format, and SSE from text/event-stream', () => {
    const coap = formOf({ 'cov:contentFormat': 60, 'cov:accept': 50 });
    assert.deepEqual([coap.contentType, coap.responseContentType], ['application/cbor', 'application/json']);
    const stream = formOf({ op: 'observeproperty', contentType: 'text/event-stream' });
    assert.deepEqual([stream.subprotocol, stream.responseContentType], ['sse', 'application/json']);
  });

  it('reads name, label and writable', () => {
    assert.equal(thingOf({ title: undefined, name: 'Old Lamp' }).title, 'Old Lamp');
    const property = propertyOf({ label: 'Level', writable: false });
    assert.deepEqual([property.title, property.readOnly, opsOf(property)], ['Level', true, ['readproperty']]);
  });

  it('reads affordances in arrays, and the one interaction array of the first drafts', () => {
    const thing = thingOf({
      actions: [
        { name: 'go', forms: { href: 'go' } },
        { name: 'go', forms: [{ href: 'again' }] },
      ],
      interaction: [{ '@type': ['Property'], name: 'level', schema: { type: 'number' }, form: [{ href: 'level' }] }],
    });
    assert.equal(thing.actions.get('go').forms[0].href, 'http://lamp.local/go');
    assert.match(thing.findings[0].message, /"go" is taken/);
    assert.equal(thing.properties.get('level').schema.type, 'number');
    assert.equal(thing.properties.get('level').forms[0].href, 'http://lamp.local/level');
  });

  it('takes schema keywords on an action for its input, but not a type that is none', () => {
    const forms = [{ href: 'a' }];
    const { actions } = thingOf({
      actions: { on: { title: 'On', type: 'boolean', forms }, play: { type: 'video', forms } },
    });
    assert.deepEqual([actions.get('on').input, actions.get('play').input], [{ type: 'boolean' }, undefined]);
  });
});

describe('the 2.0 draft', () => {
  const draft = (members, form = {}) =>
    normalise({
      '@context': 'https://www.w3.org/ns/wot-next/td',
      title: 'Lamp',
      properties: { p: { forms: [{ href: 'p', ...form }] } },
      ...members,
    }).properties.get('p');
  const summary = ({ forms }) => forms.map((form) => `${form.href} ${form.contentType} ${form.security[0][0].scheme}`);
  const defaults = { base: 'coap://h/lamp', contentType: 'application/cbor', security: { scheme: 'psk' } };
  const formDefinitions = { small: defaults, web: { base: 'https://h/', security: { scheme: 'basic' } } };

  for (const term of ['form', 'formDefaults']) {
    it(`takes base, content type and security from ${term}`, () => {
      assert.deepEqual(summary(draft({ [term]: defaults })), ['coap://h/lamp/p application/cbor psk']);
      assert.deepEqual(summary(draft({ [term]: defaults }, { contentType: 'text/plain' })), [
        'coap://h/lamp/p text/plain psk',
      ]);
    });

    it(`makes a form for each name in ${term}, unless the form names its own`, () => {
      const members = { formDefinitions, [term]: ['small', 'web'] };
      assert.deepEqual(summary(draft(members)), [
        'coap://h/lamp/p application/cbor psk',
        'https://h/p application/json basic',
      ]);
      assert.deepEqual(summary(draft(members, { form: 'web' })), ['https://h/p application/json basic']);
    });
  }

  it('follows connections and inherit', () => {
    const members = {
      securityDefinitions: { login: { scheme: 'basic' } },
      connectionDefinitions: {
        broker: { base: 'mqtt://h/', security: ['login'] },
        spare: { inherit: 'broker', base: 'mqtt://spare/' },
      },
      form: { connection: ['broker'], 'mqv:qos': '1' },
    };
    assert.deepEqual(summary(draft(members)), ['mqtt://h/p application/json basic']);
    assert.deepEqual(draft(members).forms[0].terms, { 'mqv:qos': '1' });
    assert.deepEqual(summary(draft(members, { connection: 'spare' })), ['mqtt://spare/p application/json basic']);
    assert.equal(draft({ connection: { base: 'http://h/' } }).forms[0].href, 'http://h/p');
  });

  it('reports a missing definition and a circle of them', () => {
    assert.match(draft({ formDefinitions }, { form: 'lost' }).problem, /"lost" is not among the formDefinitions/);
    assert.match(draft({ formDefinitions: { a: { inherit: 'a' } }, form: 'a' }).problem, /circle/);
  });

  it('takes a response without a content type for one without a payload', () => {
    const [form] = draft({ form: defaults }, { response: {}, additionalResponses: [{}] }).forms;
    assert.deepEqual([form.responseContentType, form.additionalResponses[0].contentType], [undefined, undefined]);
    assert.equal(draft({ form: defaults }).forms[0].responseContentType, 'application/cbor');
  });

  it('gives the default schema to a property without a type', () => {
    assert.equal(
      draft({ schemaDefinitions: { flag: { type: 'boolean' } }, schemaDefaults: ['flag'] }).schema.type,
      'boolean',
    );
  });
});

describe('event logs', () => {
  it('makes readpastevents and readallpastevents of every proposed shape', () => {
    const eventLog = (op) => ({ forms: [{ href: 'log', op, subprotocol: 'sse' }] });
    const thing = thingOf({
      properties: { level: { readOnly: true, forms: [{ href: 'level' }], eventLog: eventLog('readeventlog') } },
      events: {
        direct: { forms: [{ href: 'log{?limit}', op: 'readpastevents', uriVariables: { limit: { default: 10 } } }] },
        nested: { eventLog: eventLog(undefined) },
      },
      forms: [{ href: 'log', op: 'readallpastevents' }],
      eventLog: { forms: [...eventLog('readalleventlogs').forms, ...eventLog('readeventlog').forms] },
    });
    assert.deepEqual(opsOf(thing.properties.get('level')), ['readproperty', 'readpastevents']);
    assert.deepEqual(thing.properties.get('level').schema, { readOnly: true });
    assert.deepEqual([...thing.events.values()].flatMap(opsOf), ['readpastevents', 'readpastevents']);
    assert.deepEqual(thing.events.get('direct').uriVariables.get('limit'), { default: 10 });
    assert.deepEqual(opsOf(thing), Array(3).fill('readallpastevents'));
    assert.equal(thing.forms[1].subprotocol, undefined);
  });

  it('finds the schema of one event in that of its log', () => {
    const items = { type: 'object', properties: { data: { type: 'integer' }, timestamp: { type: 'string' } } };
    const hot = { type: 'array', items, unit: 'celsius', forms: [{ href: 'log', op: 'readpastevents' }] };
    const event = thingOf({ events: { hot } }).events.get('hot');
    assert.deepEqual([event.data, event.unit], [{ type: 'integer' }, 'celsius']);
  });
});

describe('payload mapping terms', () => {
  const values = [
    { value: true, wire: 'ON' },
    { value: null, wire: '', pointer: '/a~1b' },
  ];

  it('work without tw in the context, and under another prefix', () => {
    const mapping = {
      wrap: ['state', 'on'],
      unwrap: ['state', 'on'],
      values: [
        { path: [], value: true, wire: 'ON' },
        { path: ['a/b'], value: null, wire: '' },
      ],
    };
    assert.deepEqual(formOf({ 'tw:pointer': '/state/on', 'tw:values': values }).mapping, mapping);
    const form = formOf(
      { 'x:pointer': '/state/on', 'x:values': values },
      { '@context': [TD_11, { x: 'urn:thingwire:' }] },
    );
    assert.deepEqual([form.mapping, form.terms], [mapping, {}]);
    assert.equal(formOf({}).mapping, undefined);
  });

  it('take a pointer for each direction, and do not wrap a value that travels in the URL', () => {
    assert.deepEqual(formOf({ 'tw:pointer': { wrap: '/in', unwrap: '/out' } }).mapping, {
      wrap: ['in'],
      unwrap: ['out'],
    });
    const form = formOf({ href: 'set{?on}', 'htv:methodName': 'GET', 'tw:variable': 'on', 'tw:pointer': '/was' });
    assert.deepEqual([form.mapping, form.ops], [{ variable: 'on', unwrap: ['was'] }, ['writeproperty']]);
  });

  it('make the form unusable when they are malformed, so that no wrong payload is sent', () => {
    assert.match(formOf({ 'tw:pointer': 3 }).problem, /tw:pointer must be/);
    assert.match(formOf({ 'tw:values': [{ value: true }] }).problem, /tw:values must be/);
    assert.match(formOf({ 'tw:variable': 'on' }).problem, /no variable "on"/);
  });
});
