const assert = require('node:assert/strict');
const { isThingDescription, isThingModel, thingIdOf } = require('../../../dist/src/td/identity');
const { normalise } = require('../../../dist/src/td/normalise');
const { affordanceHasType, thingHasType } = require('../../../dist/src/td/semantics');
const { TD_11, td, thingOf } = require('./helpers');

describe('the id of a TD without one', () => {
  const lamp = (members, href = (name) => `properties/${name}`, names = ['on', 'level']) =>
    td({
      id: undefined,
      properties: Object.fromEntries(names.map((name) => [name, { forms: [{ href: href(name) }] }])),
      ...members,
    });

  it('is the same in every process and version, since flows store it', () => {
    assert.equal(thingIdOf(lamp()), 'urn:thingwire:thing:350c3bcc9b945f26af868f0c7f2494d6');
    assert.equal(normalise(lamp()).id, thingIdOf(lamp()));
    assert.equal(thingIdOf(td()), 'urn:example:lamp');
  });

  it('is the same through two sources', () => {
    assert.equal(thingIdOf(lamp(), 'http://directory.local/things/7'), thingIdOf(lamp(), 'file:///things/lamp.json'));
    const relative = lamp({ base: undefined }, (name) => `/properties/${name}`);
    assert.equal(
      thingIdOf(relative, 'http://Lamp.local:80/td'),
      thingIdOf(relative, 'http://lamp.local/.well-known/wot'),
    );
  });

  it('outlasts a new description, another order and an added affordance', () => {
    assert.equal(thingIdOf(lamp({ description: 'New' }, undefined, ['colour', 'level', 'on'])), thingIdOf(lamp()));
  });

  it('differs between two devices of one model', () => {
    const topic = (device) =>
      lamp({ properties: { on: { forms: [{ href: 'mqtt://h', 'mqv:topic': `${device}/on` }] } } });
    const ids = [
      thingIdOf(lamp()),
      thingIdOf(lamp({ base: 'http://other.local/' })),
      normalise(lamp(), { base: 'http://third.local' }).id,
      ...['http://a/td', 'http://b/td', 'http://b:81/td'].map((url) => thingIdOf(lamp({ base: undefined }), url)),
      ...[1, 2].map((device) => thingIdOf(lamp({}, (name) => `${name}/${device}`))),
      ...[1, 2].map((device) => thingIdOf(lamp({}, (name) => `${name}?device=${device}`))),
      ...[1, 2].map((device) => thingIdOf(lamp({ base: undefined, form: { base: `http://h${device}/` } }))),
      ...['a', 'b'].map((device) => thingIdOf(topic(device))),
    ];
    assert.equal(new Set(ids).size, ids.length);
  });
});

describe('telling documents apart', () => {
  it('knows TDs and models from listings and errors', () => {
    const descriptions = [td(), { title: 'Link', '@type': 'ThingLink' }, { properties: { on: { links: [] } } }];
    const others = [[td()], { lamp: td() }, { '@context': TD_11, members: [] }, { title: 'Not Found' }, 'text', null];
    assert.deepEqual(descriptions.map(isThingDescription), [true, true, true]);
    assert.deepEqual(others.filter(isThingDescription), []);
    assert.deepEqual([td(), { '@type': ['Light', 'tm:ThingModel'] }, null].map(isThingModel), [false, true, false]);
  });
});

describe('semantic types', () => {
  const model = 'https://example.com/models/switchable-1.0.0.tm.jsonld';
  const thing = thingOf({
    '@context': [TD_11, 'https://webthings.io/schemas', { s: 'https://w3id.org/saref#', Bulb: 's:LightBulb' }],
    '@type': ['s:LightSwitch', 'Light', 'Bulb'],
    links: [
      { rel: 'type', href: model },
      { rel: 'manual', href: 'https://example.com/manual' },
    ],
    properties: { on: { '@type': 'OnOffProperty' }, level: { '@type': 'x:Level', '@context': { x: 'urn:example:' } } },
  });

  it('match a Thing by IRI, compact IRI, short name or linked model', () => {
    const wanted = ['https://w3id.org/saref#LightSwitch', 's:LightSwitch', 'saref:LightSwitch', 'lightswitch', 'Bulb'];
    wanted.push(
      's:LightBulb',
      'https://webthings.io/schemas/#Light',
      'https://iot.mozilla.org/schemas/Light',
      model,
      'switchable',
    );
    assert.deepEqual(
      wanted.filter((type) => !thingHasType(thing, type)),
      [],
    );
  });

  it('do not match a part of a name, or the same name in another vocabulary', () => {
    const wanted = ['Switch', '', 'https://example.com/ns#LightSwitch', 'brick:LightSwitch', 's:Light', 'manual'];
    assert.deepEqual(
      wanted.filter((type) => thingHasType(thing, type)),
      [],
    );
  });

  it('match an affordance, also by its scoped context or its place in the model', () => {
    const matching = (type) =>
      [...thing.properties.values()].filter((one) => affordanceHasType(thing, one, type)).map((one) => one.name);
    const wanted = [
      'OnOffProperty',
      'urn:example:Level',
      `${model}#/properties/on`,
      'switchable#/properties/level',
      'dimmer#/properties/on',
    ];
    assert.deepEqual(wanted.map(matching), [['on'], ['level'], ['on'], ['level'], []]);
  });
});
