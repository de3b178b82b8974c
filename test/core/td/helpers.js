const { configureLimits } = require('../../../dist/src/limits');
const { normalise } = require('../../../dist/src/td/normalise');

const TD_11 = 'https://www.w3.org/2022/wot/td/v1.1';

/** A valid TD 1.1 with these members on top. */
function td(members = {}) {
  return {
    '@context': TD_11,
    id: 'urn:example:lamp',
    title: 'Lamp',
    base: 'http://lamp.local/',
    securityDefinitions: { open: { scheme: 'nosec' } },
    security: 'open',
    ...members,
  };
}

const thingOf = (members, options) => normalise(td(members), options);

/** The one property of a Thing that has these other members. */
function propertyOf(property, members = {}, options = {}) {
  return thingOf({ ...members, properties: { p: { forms: [{ href: 'p' }], ...property } } }, options).properties.get(
    'p',
  );
}

const formOf = (form, members, options) => propertyOf({ forms: [{ href: 'p', ...form }] }, members, options).forms[0];

const opsOf = (owner) => owner.forms.map((form) => form.ops.join(' '));

/** For `assert.throws` and `assert.rejects`. */
const invalidTd = (message) => ({ code: 'invalid-td', message });

/** Call inside `describe`. Gives a function that sets limits until the end of the test. */
function temporaryLimits() {
  afterEach(() => configureLimits());
  return configureLimits;
}

module.exports = { TD_11, formOf, invalidTd, opsOf, propertyOf, td, temporaryLimits, thingOf };
