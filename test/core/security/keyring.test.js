const assert = require('node:assert/strict');
const fc = require('fast-check');
const { parseChallenges } = require('../../../dist/src/security/challenge');
const { emptyKeyring, Keyring } = require('../../../dist/src/security/keyring');
const { credentialsNeeded } = require('../../../dist/src/security/needs');
const { seal, unseal } = require('../../../dist/src/security/seal');
const { systemNetwork } = require('../../../dist/src/net/network');
const { normalise } = require('../../../dist/src/td/normalise');

const keyringOf = (credentials) => new Keyring({ credentials, network: systemNetwork });

function thingWith(securityDefinitions, forms = [{ href: 'http://lamp.example.com/a' }]) {
  const security = Object.keys(securityDefinitions)[0];
  return normalise({ title: 'T', securityDefinitions, security, properties: { a: { forms } } });
}

function securityOf(definitions, credentials, href = 'http://lamp.example.com/a') {
  const thing = thingWith(definitions.scheme ? { main: definitions } : definitions, [{ href }]);
  return keyringOf(credentials).securityFor(thing.properties.get('a').forms[0]);
}

function authorized(security, target = '/a') {
  const request = { method: 'GET', target, headers: {}, body: undefined };
  security.authorize?.(request);
  return { target: request.target, ...request.headers };
}

describe('Keyring', () => {
  const key = (place, name = 'key') => ({ scheme: 'apikey', in: place, name });
  const placements = [
    [{ scheme: 'nosec' }, { token: 't' }, {}],
    [{ scheme: 'basic' }, { username: 'jö', password: 'a:b' }, { authorization: 'Basic asO2OmE6Yg==' }],
    [{ scheme: 'basic', name: 'X-Login' }, { password: 'p' }, { 'x-login': 'Basic OnA=' }],
    [{ scheme: 'bearer' }, { token: ' Bearer t\n' }, { authorization: 'Bearer t' }],
    [{ scheme: 'bearer', in: 'query' }, { token: 't' }, { target: '/a?access_token=t' }],
    [{ scheme: 'auto' }, { token: 't' }, { authorization: 'Bearer t' }],
    [{ scheme: 'auto' }, { username: 'u', password: 'p' }, {}],
    [{ scheme: 'oauth2', flow: 'device' }, { token: 't' }, { authorization: 'Bearer t' }],
    [key('header', 'X-Key'), { apiKey: 'k' }, { 'x-key': 'k' }],
    [key(undefined), { apiKey: 'a&b=c' }, { target: '/a?key=a%26b%3Dc' }],
    [key('cookie'), { apiKey: 'a==' }, { cookie: 'key=a==' }],
    [key('cookie'), { apiKey: 'a; b' }, { cookie: 'key=a%3B%20b' }],
  ];
  for (const [scheme, credentials, expected] of placements) {
    it(`gives ${JSON.stringify(expected)} for ${scheme.scheme}`, () => {
      assert.deepEqual(authorized(securityOf(scheme, credentials)), { target: '/a', ...expected });
    });
  }

  it('puts a key into the href, or into the body without touching the value', () => {
    for (const scheme of [key('uri'), key(undefined)]) {
      assert.deepEqual(securityOf(scheme, { apiKey: 'k' }, 'http://lamp.example.com/{key}').uriVariables, { key: 'k' });
    }
    const { sealBody } = securityOf(key('body', '/auth/key'), { apiKey: 'k' });
    assert.deepEqual(sealBody(Object.freeze({ on: true })), { on: true, auth: { key: 'k' } });
    assert.deepEqual(sealBody(undefined), { auth: { key: 'k' } });
  });

  it('takes a pre-shared key as text or hex, and its identity from the scheme or the user name', () => {
    assert.deepEqual(securityOf({ scheme: 'psk', identity: 'a' }, { psk: 'cafe' }).psk, {
      identity: 'a',
      key: Buffer.from('cafe'),
    });
    assert.deepEqual(securityOf({ scheme: 'psk' }, { username: 'b', psk: '0xcafe' }).psk, {
      identity: 'b',
      key: Buffer.from([0xca, 0xfe]),
    });
  });

  it('logs in to a broker even under nosec, with one identity for one login', () => {
    const broker = (scheme, password) => securityOf({ scheme }, { username: 'u', password }, 'mqtt://broker.local/a');
    assert.deepEqual(broker('nosec', 'p').login, { username: 'u', password: 'p' });
    assert.equal(broker('nosec', 'p').identity, broker('basic', 'p').identity);
    assert.notEqual(broker('nosec', 'p').identity, broker('nosec', 'q').identity);
    assert.notEqual(
      securityOf({ scheme: 'bearer' }, { token: 'a' }).identity,
      securityOf({ scheme: 'bearer' }, { token: 'b' }).identity,
    );
  });

  it('shares a broker between tokens that it never sees, and not between keys or tokens that it does', () => {
    const shares = (href, scheme, field) =>
      securityOf(scheme, { [field]: 'a' }, href).identity === securityOf(scheme, { [field]: 'b' }, href).identity;
    assert.equal(shares('mqtt://broker.local/a', { scheme: 'bearer' }, 'token'), true);
    assert.equal(shares('mqtt+ws://broker.local/a', { scheme: 'bearer' }, 'token'), false);
    assert.equal(shares('mqtts://broker.local/a', { scheme: 'psk', identity: 'i' }, 'psk'), false);
    assert.equal(shares('coaps://lamp.local/a', { scheme: 'nosec' }, 'psk'), false);
  });

  it('refuses a value that a key in the body would replace', () => {
    const { sealBody } = securityOf(key('body', '/key'), { apiKey: 'k' });
    for (const value of [5, false, 'on', null, [1], Buffer.of(1)]) {
      assert.throws(() => sealBody(value), { code: 'invalid-input', message: /tw:pointer/ });
    }
    assert.deepEqual(securityOf(key('body', '/-'), { apiKey: 'k' }).sealBody([1]), [1, 'k']);
  });

  it('applies all of a combo, each with the secret for its name', () => {
    const definitions = {
      all: { scheme: 'combo', allOf: ['a', 'b', 'c', 'd'] },
      a: key('cookie', 'a'),
      b: key('cookie', 'b'),
      c: key('query'),
      d: { scheme: 'basic' },
    };
    const secrets = JSON.stringify({ a: '1', b: { apiKey: '2' }, d: { username: 'u' } });
    assert.deepEqual(authorized(securityOf(definitions, { apiKey: '3', password: 'p', secrets }), '/a?x=1'), {
      target: '/a?x=1&key=3',
      cookie: 'a=1; b=2',
      authorization: 'Basic dTpw',
    });
  });

  it('takes the alternative that the credentials satisfy, and nosec last', () => {
    const definitions = {
      any: { scheme: 'combo', oneOf: ['n', 'x', 'b', 't'] },
      n: { scheme: 'nosec' },
      x: { scheme: 'ace:ACESecurityScheme' },
      b: { scheme: 'basic' },
      t: { scheme: 'bearer' },
    };
    assert.equal(authorized(securityOf(definitions, { token: 't' })).authorization, 'Bearer t');
    assert.equal(authorized(securityOf(definitions, {})).authorization, undefined);
    definitions.any.oneOf.shift();
    assert.throws(() => securityOf(definitions, {}), { code: 'unauthorized', message: /user name.*Or else.*token/ });
  });

  it('says what is wrong, and never quotes a credential', () => {
    const faults = [
      [key('header'), { apiKey: ' ' }, 'unauthorized', /API key/],
      [key('header'), { apiKey: 'marker\r\nX: y' }, 'unauthorized', /line break/],
      [key('header'), { secrets: '{marker' }, 'unauthorized', /JSON object/],
      [key('header', 'Content-Length'), { apiKey: 'marker' }, 'unsupported', /header/],
      [{ scheme: 'apikey' }, { apiKey: 'marker' }, 'unsupported', /"name"/],
    ];
    for (const [scheme, credentials, code, message] of faults) {
      assert.throws(
        () => securityOf(scheme, credentials),
        (error) => error.code === code && message.test(error.message) && !error.message.includes('marker'),
      );
    }
  });

  it('takes a scheme that it does not know for auto, whatever its name and members', () => {
    const security = securityOf({ scheme: 'constructor', in: 'query', name: 'key' }, { token: 't' });
    assert.deepEqual(authorized(security), authorized(securityOf({ scheme: 'auto' }, { token: 't' })));
    assert.equal(authorized(security).authorization, 'Bearer t');
  });

  it('knows whether it holds anything', () => {
    assert.deepEqual(
      [emptyKeyring, keyringOf({ token: '', secrets: '{}' }), keyringOf({ secrets: '{"a":"b"}' })].map(
        ({ hasSecrets }) => hasSecrets,
      ),
      [false, false, true],
    );
  });

  describe('redact', () => {
    it('masks every secret in every spelling', () => {
      const spellings = [
        String,
        encodeURIComponent,
        (text) => Buffer.from(text).toString('base64'),
        (text) => JSON.stringify(text).slice(1, -1),
      ];
      const secret = fc
        .string({ unit: 'grapheme', minLength: 6 })
        .filter((text) => text === text.trim() && text.length >= 6);
      const field = fc.constantFrom('password', 'token', 'apiKey', 'clientSecret', 'psk');
      const check = (text, name, named) => {
        const keyring = keyringOf(named ? { secrets: JSON.stringify({ a: { [name]: text } }) } : { [name]: text });
        for (const spell of spellings) assert.equal(keyring.redact(`\n${spell(text)}\n`), '\n***\n');
      };
      fc.assert(fc.property(secret, field, fc.boolean(), check), { seed: 1 });
    });

    it('masks a secret of any length', () => {
      const token = 'ab/'.repeat(100000);
      assert.equal(keyringOf({ token }).redact(`a ${token} b`), 'a *** b');
    });

    it('masks the pair that Basic sends', () => {
      assert.equal(
        keyringOf({ username: 'admin', password: 'pw' }).redact('admin sent Basic YWRtaW46cHc='),
        'admin sent Basic ***',
      );
    });

    it('masks a short secret only where it stands alone', () => {
      assert.equal(keyringOf({ apiKey: 'on' }).redact('no connection to /on/?k=on'), 'no connection to /***/?k=***');
      assert.equal(
        keyringOf({ apiKey: '1' }).redact('127.0.0.1:1881 answered 401 to 1'),
        '127.0.0.1:1881 answered 401 to ***',
      );
    });
  });
});

describe('credentialsNeeded', () => {
  it('asks only for what the forms use', () => {
    const oauth = {
      scheme: 'oauth2',
      flow: 'code',
      authorization: 'https://example.com/a',
      token: 'https://example.com/t',
    };
    const thing = thingWith(
      { open: { scheme: 'nosec' }, oauth, key: { scheme: 'psk', identity: 'a' }, unused: { scheme: 'basic' } },
      [
        { href: 'http://lamp.local/', security: 'oauth' },
        { href: 'coaps://lamp.local/', security: 'key' },
        { href: 'mqtt://lamp.local/a' },
      ],
    );
    assert.deepEqual(
      credentialsNeeded(thing).map(({ definition, fields, signIn, optional }) => [
        definition,
        fields.join(),
        signIn,
        optional,
      ]),
      [
        ['oauth', 'clientId,clientSecret,token', true, false],
        ['key', 'psk', false, false],
        ['open', 'username,password', false, true],
      ],
    );
    assert.deepEqual(credentialsNeeded(thingWith({ open: { scheme: 'nosec' } })), []);
  });

  for (const [scheme, form, expected] of [
    ['nosec', { href: 'ws://broker.local/mqtt', 'mqv:filter': 'a' }, ['username,password']],
    ['bearer', { href: 'mqtt://broker.local/a' }, ['token', 'username,password']],
    ['basic', { href: 'mqtt://broker.local/a' }, ['username,password']],
    ['nosec', { href: 'coaps://lamp.local/a' }, ['username,psk']],
    ['nosec', { href: 'ws://lamp.local/a' }, []],
  ]) {
    it(`asks for ${JSON.stringify(expected)} for ${form.href} under ${scheme}`, () => {
      const needs = credentialsNeeded(thingWith({ main: { scheme } }, [form]));
      assert.deepEqual(
        needs.map(({ fields }) => fields.join()),
        expected,
      );
    });
  }
});

describe('parseChallenges', () => {
  it('reads several, with commas, quotes and equals signs in their values', () => {
    const parsed = parseChallenges(
      'Negotiate, Digest realm="a, \\"b\\"", nonce=x==, QOP = "auth,auth-int", Basic realm=""',
    );
    assert.deepEqual(
      parsed.map(({ scheme, parameters }) => [scheme, Object.fromEntries(parameters)]),
      [
        ['negotiate', {}],
        ['digest', { realm: 'a, "b"', nonce: 'x==', qop: 'auth,auth-int' }],
        ['basic', { realm: '' }],
      ],
    );
  });
});

describe('seal', () => {
  it('opens only for the same secret and owner', () => {
    const sealed = seal('tökens', 'secret', 'a');
    const tries = [
      [sealed, 'secret', 'a'],
      [sealed, 'other', 'a'],
      [sealed, 'secret', 'b'],
      [sealed.slice(4), 'secret', 'a'],
      ['', 'secret', 'a'],
    ];
    assert.deepEqual(
      tries.map((attempt) => unseal(...attempt)),
      ['tökens', undefined, undefined, undefined, undefined],
    );
  });
});
