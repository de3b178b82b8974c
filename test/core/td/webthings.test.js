const assert = require('node:assert/strict');
const webthing = require('webthing');
const { normalise } = require('../../../dist/src/td/normalise');
const { opsOf, propertyOf, thingOf } = require('./helpers');

/** As the `webthing` package describes it, with the socket link that its server adds. */
function legacyLamp() {
  const lamp = new webthing.Thing('urn:example:lamp', 'Lamp', ['Light']);
  lamp.addProperty(new webthing.Property(lamp, 'on', new webthing.Value(true), { type: 'boolean' }));
  lamp.addAvailableAction('fade', { input: { type: 'object' } }, webthing.Action);
  lamp.addAvailableEvent('hot', { '@type': 'OverheatedEvent', title: 'Hot', type: 'number', unit: 'celsius' });
  lamp.setHrefPrefix('/0');
  const description = lamp.asThingDescription();
  description.links.push({ rel: 'alternate', href: 'ws://lamp.local/0' });
  return description;
}

const summary = ({ forms }) => forms.map(({ href, ops, subprotocol, mapping }) => [href, ops[0], subprotocol, mapping]);

describe('legacy WebThings', () => {
  let thing;
  before(() => (thing = normalise(legacyLamp(), { url: 'http://lamp.local/' })));

  it('wrap their properties, and push them over the socket', () => {
    const on = thing.properties.get('on');
    assert.deepEqual(summary(on), [
      ['http://lamp.local/0/properties/on', 'readproperty', undefined, { wrap: ['on'], unwrap: ['on'] }],
      ['ws://lamp.local/0', 'observeproperty', 'webthing', undefined],
    ]);
    assert.deepEqual([on.schema, on.observable, thing.findings], [{ type: 'boolean' }, true, []]);
  });

  it('have long-running actions', () => {
    const fade = thing.actions.get('fade');
    assert.deepEqual(opsOf(fade), ['invokeaction', 'queryaction cancelaction']);
    assert.deepEqual(
      fade.forms.map((form) => form.mapping),
      [{ wrap: ['fade', 'input'], unwrap: ['fade'] }, { unwrap: ['fade'] }],
    );
    assert.equal(fade.synchronous, false);
  });

  it('keep a log of events, whose schema is on the event itself', () => {
    const hot = thing.events.get('hot');
    assert.deepEqual(summary(hot), [
      ['http://lamp.local/0/events/hot', 'readpastevents', undefined, undefined],
      ['ws://lamp.local/0', 'subscribeevent', 'webthing', undefined],
    ]);
    assert.deepEqual([hot.data, hot.unit, hot.title], [{ type: 'number', unit: 'celsius' }, 'celsius', 'Hot']);
  });

  it('have Thing-level forms in their links', () => {
    assert.deepEqual(opsOf(thing), ['readallproperties', 'queryallactions', 'readallpastevents']);
  });

  it('may have a bare href, a name with a slash, and a link to an image', () => {
    const { properties } = normalise({
      name: 'Camera',
      href: 'http://camera.local/things/1',
      properties: {
        'a/b': { href: '/things/1/properties/ab' },
        still: { links: [{ rel: 'alternate', href: '/still.jpg' }, { href: 'properties/still' }] },
      },
    });
    assert.deepEqual(properties.get('a/b').forms[0].mapping.wrap, ['a/b']);
    assert.deepEqual(
      [...properties.values()].flatMap(({ forms }) => forms.map((form) => form.href)),
      ['http://camera.local/things/1/properties/ab', 'http://camera.local/things/1/properties/still'],
    );
  });

  it('are not assumed where there are forms', () => {
    const links = [{ rel: 'alternate', href: 'ws://lamp.local/' }];
    assert.deepEqual(summary(propertyOf({ links: [{ href: 'old' }] }, { links })), [
      ['http://lamp.local/p', 'readproperty', undefined, undefined],
    ]);
  });
});

describe('a WebThings Gateway with forms', () => {
  it('uses its socket only for what has no other way to push', () => {
    const thing = thingOf({
      '@context': ['https://www.w3.org/2022/wot/td/v1.1', 'https://webthings.io/schemas'],
      links: [{ rel: 'alternate', href: 'wss://lamp.local/things/1' }],
      properties: {
        plain: { forms: [{ href: 'plain' }] },
        live: { forms: [{ href: 'live', op: 'observeproperty', subprotocol: 'sse' }] },
      },
      events: { logged: { forms: [{ href: '/things/1/events/logged' }] } },
    });
    assert.deepEqual(summary(thing.properties.get('plain')), [
      ['http://lamp.local/plain', 'readproperty', undefined, undefined],
      ['wss://lamp.local/things/1', 'observeproperty', 'webthing', undefined],
    ]);
    assert.deepEqual(opsOf(thing.properties.get('live')), ['observeproperty']);
    assert.deepEqual(opsOf(thing.events.get('logged')), ['readpastevents', 'subscribeevent unsubscribeevent']);
  });
});
