const assert = require('node:assert/strict');
const { formOf, propertyOf, thingOf } = require('./helpers');

const names = (form) => form.security.map((choice) => choice.map((scheme) => scheme.definition).join('+'));

describe('security in a TD', () => {
  const securityDefinitions = {
    a: { scheme: 'basic' },
    b: { scheme: 'bearer' },
    c: { scheme: 'apikey', name: 'key' },
    d: { scheme: 'digest' },
    either: { scheme: 'combo', oneOf: ['a', 'b'] },
    both: { scheme: 'combo', allOf: ['either', 'c'] },
    loop: { scheme: 'combo', allOf: ['a', 'loop'] },
    partly: { scheme: 'combo', oneOf: ['loop', 'd'] },
  };
  const formWith = (security, form = {}) => formOf(form, { securityDefinitions, security });

  it('has its defaults applied', () => {
    assert.deepEqual(formWith(['a', 'b', 'c', 'd']).security, [
      [
        { definition: 'a', scheme: 'basic', in: 'header' },
        { definition: 'b', scheme: 'bearer', in: 'header' },
        { definition: 'c', scheme: 'apikey', in: 'query', name: 'key' },
        { definition: 'd', scheme: 'digest', in: 'header', qop: 'auth' },
      ],
    ]);
  });

  it('flattens combos, and lets a form replace that of the Thing', () => {
    assert.deepEqual(names(formWith('both')), ['a+c', 'b+c']);
    assert.deepEqual(names(formWith('both', { security: ['d'] })), ['d']);
    assert.deepEqual(names(formWith('d', { security: [] })), ['d']);
    assert.deepEqual(names(propertyOf({ security: 'a' }, { securityDefinitions, security: 'd' }).forms[0]), ['a']);
  });

  it('reads schemes written in place, with older names and relative URLs', () => {
    const scheme = { scheme: 'OAuth2', flow: 'client_credentials', tokenUrl: '/token', scopes: 'all' };
    assert.deepEqual(formWith([scheme]).security, [
      [{ definition: 'oauth2', scheme: 'oauth2', flow: 'client', token: 'http://lamp.local/token', scopes: ['all'] }],
    ]);
    assert.deepEqual(names(formWith({ scheme: 'combo', oneOf: [{ scheme: 'psk' }, 'a'] })), ['psk', 'a']);
  });

  it('leaves it to the device where the TD does not say, or names what it does not define', () => {
    assert.equal(formWith(undefined).security[0][0].scheme, 'auto');
    assert.equal(formWith('nosec_sc').security[0][0].scheme, 'nosec');
    const thing = thingOf({ security: 'lost', forms: [{ href: 'all', op: 'readallproperties' }] });
    assert.equal(thing.forms[0].security[0][0].scheme, 'auto');
    assert.match(thing.findings[0].message, /"lost" is not among/);
  });

  it('names a cycle, and keeps the alternatives to it', () => {
    assert.match(formWith('loop').problem, /"loop" includes itself/);
    assert.deepEqual(names(formWith('partly')), ['d']);
  });

  it('refuses combos that multiply or nest without end', () => {
    const wide = {};
    const deep = { s20000: { scheme: 'basic' } };
    for (let at = 0; at < 40; at++)
      wide[`s${at}`] = { scheme: 'combo', oneOf: [{ scheme: 'basic' }, { scheme: 'psk' }] };
    for (let at = 0; at < 20000; at++) deep[`s${at}`] = { scheme: 'combo', allOf: [`s${at + 1}`, `s${at + 1}`] };
    assert.match(
      formOf({}, { securityDefinitions: wide, security: Object.keys(wide) }).problem,
      /more than 64 choices/,
    );
    assert.match(formOf({}, { securityDefinitions: deep, security: 's0' }).problem, /nested too deeply/);
  });
});
