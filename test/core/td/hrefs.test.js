const assert = require('node:assert/strict');
const { resolveUrl } = require('../../../dist/src/support/url-reference');
const { formOf, propertyOf, thingOf } = require('./helpers');

const hrefOf = (href, base, options) => formOf({ href }, { base }, options).href;

describe('hrefs', () => {
  it('resolve as URL resolves them, where it can', () => {
    const references = ['g', './g', 'g/', '/g', '//g/h', '?y', 'g?y', '#s', 'g?y#s', ';x', '', '.', './', '..', '../g'];
    references.push('../..', '../../../g', '/./g', '/../g', 'g.', '..g', './g/.', 'g/../h', 'g?y/../x', 'g#s/../x');
    for (const base of ['http://a/b/c/d;p?q', 'http://a/', 'https://a:8/b/']) {
      for (const reference of references) assert.equal(resolveUrl(reference, base), new URL(reference, base).href);
    }
  });

  const cases = [
    ['temp', 'http://h', 'http://h/temp'],
    ['{city}/now{?unit,lang}', 'http://h/api/{key}/', 'http://h/api/{key}/{city}/now{?unit,lang}'],
    ['{?unit}', 'http://h/temp', 'http://h/temp{?unit}'],
    ['{/id}', 'http://h/a/b', 'http://h{/id}'],
    ['../td', 'coap://[fe80::1%25eth0]/a/b', 'coap://[fe80::1%25eth0]/td'],
    ['home/+/#', 'mqtt://broker/', 'mqtt://broker/home/+/#'],
    ['mqtt://broker/My Lamp/../x%20y', 'http://h/', 'mqtt://broker/My Lamp/../x%20y'],
    [' HTTP://h/x ', undefined, 'http://h/x'],
  ];
  for (const [href, base, expected] of cases) {
    it(`resolve ${href} against ${base}`, () => assert.equal(hrefOf(href, base), expected));
  }

  it('warn once that the path of the base is dropped, and show the result', () => {
    const forms = [{ href: '/state' }, { href: '/other' }];
    const thing = thingOf({ base: 'http://h/api/KEY/lights/3', properties: { on: { forms } } });
    assert.equal(thing.properties.get('on').forms[0].href, 'http://h/state');
    assert.equal(thing.findings.length, 1);
    assert.deepEqual(
      [thing.findings[0].severity, thing.findings[0].pointer],
      ['warning', '/properties/on/forms/0/href'],
    );
    assert.match(thing.findings[0].message, /path of the base is dropped.*http:\/\/h\/state/);
    assert.doesNotMatch(thing.findings[0].message, /KEY/);
    assert.deepEqual(thingOf({ base: 'http://h/0', properties: { on: { forms: [{ href: '/0/on' }] } } }).findings, []);
  });

  it('resolve against the URL of a TD without a base, as a relative base does', () => {
    assert.equal(hrefOf('/temp', undefined, { url: 'http://h:81/things/td' }), 'http://h:81/temp');
    assert.equal(hrefOf('temp', '/api/', { url: 'http://h:81/things/td' }), 'http://h:81/api/temp');
  });

  it('ask for a base in a TD that was pasted or read from a file', () => {
    for (const url of [undefined, 'file:///things/lamp.json', 'file://host/lamp.json', '/things/lamp.json']) {
      const property = propertyOf({ forms: [{ href: '/temp' }] }, { base: undefined }, { url });
      assert.deepEqual([property.forms[0].href, property.forms[0].scheme], ['/temp', '']);
      assert.match(property.problem, /set the Thing's base/);
    }
  });

  it('keep a user name and password out of everything but the document', () => {
    const hrefs = ['mqtt://joe:s3cret@h/x', 'x', 'http://joe:s3cret@h:99999/', 'http://joe:s3cret/more@h/x'];
    const thing = thingOf(
      {
        base: 'http://joe:s3cret@h/',
        links: [{ href: 'http://joe:s3cret@h/manual' }],
        properties: { p: { $ref: 'http://joe:s3cret@h/schema', forms: hrefs.map((href) => ({ href })) } },
      },
      { url: 'http://joe:s3cret@h/td' },
    );
    const { forms } = thing.properties.get('p');
    assert.deepEqual([forms[0].href, forms[1].href], ['mqtt://h/x', 'http://h/x']);
    assert.doesNotMatch(JSON.stringify([forms, thing.findings, thing.links, thing.url]), /joe|s3cret/);
    assert.ok(thing.findings.some(({ message }) => /enter them in the Thing's credentials/.test(message)));
  });
});

describe("a Thing's base field", () => {
  const cases = [
    ['replaces host and port', 'http://old:81/a?b', 'http://new:82/ignored', 'http://new:82/a?b'],
    ['drops a port that it lacks', 'http://old:81/a', 'http://new', 'http://new/a'],
    ['switches between http and https', 'https://old/a', 'http://[::1]:82', 'http://[::1]:82/a'],
    ['keeps any other scheme', 'coaps://old/a', 'coap://new:1', 'coaps://new:1/a'],
    ['takes modbus and modbus+tcp for one', 'modbus+tcp://old/1/2', 'modbus://new:5020', 'modbus+tcp://new:5020/1/2'],
    ['leaves other protocols alone', 'mqtt://old/a', 'http://new', 'mqtt://old/a'],
    ['is the base of a TD that has none', 'a', 'http://new/api/', 'http://new/api/a'],
  ];
  for (const [title, href, base, expected] of cases) {
    it(title, () => assert.equal(hrefOf(href, undefined, { base, url: 'http://directory/td' }), expected));
  }

  it("keeps the path of the TD's own base", () => {
    assert.equal(hrefOf('a', 'https://old/things/1/', { base: 'http://new:82/x/' }), 'http://new:82/things/1/a');
  });

  it('stops every form when it is no URL, so that nothing goes to the old address', () => {
    assert.match(propertyOf({}, {}, { base: '192.168.1.5:8080' }).problem, /base is not a URL/);
    assert.equal(propertyOf({}, {}, { base: ' ' }).problem, undefined);
  });
});
