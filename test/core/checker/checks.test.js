const assert = require('node:assert/strict');
const fc = require('fast-check');
const { checkDocument } = require('../../../dist/src/td/check/check');
const { checkLinkedModels } = require('../../../dist/src/td/check/linked-models');

const CONTEXT = 'https://www.w3.org/2022/wot/td/v1.1';
const forms = [{ href: 'http://lamp.local/on' }];
const td = (more) => ({
  '@context': CONTEXT,
  title: 'Lamp',
  securityDefinitions: { s: { scheme: 'nosec' } },
  security: 's',
  ...more,
});
const model = (more) => ({ '@context': CONTEXT, '@type': 'tm:ThingModel', ...more });
const withProperty = (property, more) => td({ properties: { p: { forms, ...property } }, ...more });
const withScheme = (s) => withProperty({}, { securityDefinitions: { s } });
const lines = (findings) => findings.map(({ severity, pointer, message }) => `${severity} ${pointer}: ${message}`);
const uriKey = { scheme: 'apikey', in: 'uri', name: 'key' };

describe('the checker', () => {
  it('finds nothing in a sound TD or model', () => {
    assert.deepEqual(checkDocument(withProperty({ type: 'boolean', enum: [{ valueOf: 1 }, { valueOf: 2 }] })), []);
    assert.deepEqual(checkDocument(model({ properties: { p: { maximum: '{{MOST}}' } } })), []);
  });

  const cases = [
    [[], 'error : The document is not a JSON object.'],
    [td({ title: undefined }), 'error : The document lacks the required member "title".'],
    [
      td({ '@context': ['urn:other'] }),
      `error /@context/0: "@context" must be ${CONTEXT}, or an array that starts with it.`,
    ],
    [
      td({ '@context': 'urn:other' }),
      `error /@context: "@context" must be ${CONTEXT}, or an array that starts with it.`,
    ],
    [td({ '@context': 'https://www.w3.org/ns/wot-next/td' }), /^warning \/@context: This is a draft of TD 2\.0/],
    [td({ id: 'my lamp' }), 'error /id: "id" must be a URI, such as urn:example:lamp.'],
    [td({ security: 5 }), 'error /security: "security" must be text or an array.'],
    [td({ properties: { 'a/b': {} } }), 'error /properties/a~1b: "a/b" lacks the required member "forms".'],
    [
      withProperty({ type: 'array', items: { minimum: 'low' } }),
      'error /properties/p/items/minimum: "minimum" must be a number.',
    ],
    [
      withProperty({ forms: [{ ...forms[0], op: 'read' }] }),
      /^error \/properties\/p\/forms\/0\/op: "op" must be one of readproperty, .*not "read"/,
    ],
    [withProperty({ '@context': 5 }), /^error \/properties\/p\/@context: /],
    [withProperty({ '@id': 5 }), 'error /properties/p/@id: "@id" must be text.'],
    [model({ properties: { p: { maximum: 'MOST' } } }), 'error /properties/p/maximum: "maximum" must be a number.'],
    [model({ properties: { '{{NAME}}': {} } }), /^error \/properties: .*placeholder in the name "{{NAME}}"/],
    [model({ 'tm:optional': ['on'] }), /^error \/tm:optional\/0: .*pointer to an affordance/],
    [withScheme({ scheme: 'basic', in: 'uri' }), /^error \/securityDefinitions\/s\/in: "in" must be one of header, /],
    [
      withScheme({ scheme: 'magic' }),
      /^error \/securityDefinitions\/s\/scheme: "scheme" must be one of nosec, .*oauth2/,
    ],
    [withScheme({ scheme: 'auto', name: 'x' }), 'error /securityDefinitions/s: "s" must not have the member "name".'],
    [
      withScheme({ scheme: 'combo', oneOf: ['s', 'constructor'] }),
      /^error \/securityDefinitions\/s\/oneOf\/1: .*"constructor" is not among/,
    ],
    [withScheme(uriKey), /^error \/securityDefinitions\/s\/name: No href has a variable "key"/],
    [{ ...withScheme(uriKey), uriVariables: { key: {} } }, /^error \/uriVariables\/key: .*name of an API key/],
    [td({ links: [1, 2].map(() => ({ rel: 'type', href: 'urn:m' })) }), /^error \/links\/1: .*only one link/],
    [td({ links: [{ rel: 'tm:extends', href: 'urn:m' }] }), /^error \/links\/0: .*relation "tm:extends"/],
    [td({ titles: { english: 'Lamp' } }), /^error \/titles\/english: .*not a language tag/],
    [
      withProperty({ titles: { en: 'On' } }, { titles: { en: 'Lamp', de: 'Lampe' } }),
      /^warning \/properties\/p\/titles: .*"en".*"de, en"/,
    ],
    [withProperty({ items: { enum: [1, 2], const: 1 } }), /^warning \/properties\/p\/items\/const: /],
    [td({ events: { e: { forms, data: { type: 'object' } } } }), /^warning \/events\/e\/data: .*"properties"/],
    [
      withProperty({ minimum: 30, maximum: 5 }),
      'warning /properties/p/minimum: No value fits both "minimum" 30 and "maximum" 5.',
    ],
    [
      withProperty({ minimum: 5, maximum: 5, exclusiveMaximum: 5 }),
      /^warning \/properties\/p\/minimum: .*"exclusiveMaximum" 5/,
    ],
    [withProperty({ anyOf: [{ minLength: 2, maxLength: 1 }] }), /^warning \/properties\/p\/anyOf\/0\/minLength: /],
    [td({ $defs: { list: { minItems: 2, maxItems: 1 } } }), /^warning \/\$defs\/list\/minItems: /],
    [withProperty({ readOnly: true, writeOnly: true }), /^warning \/properties\/p: .*both/],
    [
      withProperty({ readOnly: true, forms: [{ ...forms[0], op: 'writeproperty' }] }),
      /^warning \/properties\/p\/forms\/0\/op: .*readOnly/,
    ],
    [withProperty({ forms: [{ href: '/on' }] }), /^warning \/properties\/p\/forms\/0\/href: .*"base"/],
    [td({ deep: JSON.parse('['.repeat(99) + ']'.repeat(99)) }), /^error : .*limits\.nesting/],
  ];
  for (const [document, expected] of cases) {
    it(`has one finding: ${expected}`, () => {
      const found = lines(checkDocument(document));
      assert.equal(found.length, 1, found.join('\n'));
      if (typeof expected === 'string') assert.equal(found[0], expected);
      else assert.match(found[0], expected);
    });
  }

  it('accepts a relative href in a TD that came from a URL', () => {
    assert.deepEqual(checkDocument(withProperty({ forms: [{ href: '/on' }] }), { url: 'http://lamp.local/td' }), []);
  });

  it('finds a repeated name in the text', () => {
    const text = JSON.stringify(withProperty({ unit: 'm' })).replace('"unit"', '"unit":"s",\n"unit"');
    assert.deepEqual(lines(checkDocument(JSON.parse(text), { text })), [
      'error /properties/p/unit: "unit" appears again in line 2, and only the last one counts.',
    ]);
  });

  it('gives up on text that makes a pattern of the W3C schema backtrack', () => {
    const hostile = model({ properties: { p: { maximum: '{{}'.repeat(300_000) } } });
    assert.match(checkDocument(hostile)[0].message, /took too long/);
  });

  it('reports on any member of any value without failing itself', () => {
    const terms = fc.constantFrom(
      '@context',
      'forms',
      'links',
      'properties',
      'security',
      'securityDefinitions',
      'titles',
      'items',
      'uriVariables',
    );
    const property = fc.property(terms, fc.jsonValue({ maxDepth: 3 }), (term, value) => {
      for (const { pointer, message } of checkDocument(withProperty({ [term]: value }, { [term]: value }))) {
        assert.ok(pointer.startsWith('/'), message);
        assert.doesNotMatch(message, /be \.$|undefined/);
      }
    });
    fc.assert(property, { seed: 9, numRuns: 300 });
  });

  describe('with the linked model', () => {
    const links = [{ rel: 'type', href: 'lamp.tm.json' }];
    const lamp = model({
      'tm:optional': ['/actions/blink'],
      properties: { p: { title: 'Level', type: 'integer', maximum: '{{MOST}}' } },
      actions: { blink: {} },
    });
    const check = async (document, load = async () => lamp) =>
      lines(await checkLinkedModels(document, { url: 'http://lamp.local/td', load }));

    it('accepts other wording, filled placeholders and a missing optional affordance', async () => {
      assert.deepEqual(await check(withProperty({ type: 'integer', maximum: 9 }, { links })), []);
    });

    it('finds a missing affordance, a missing term and a changed one', async () => {
      assert.deepEqual(await check(td({ links })), [
        'error : The Thing Model requires "properties/p", which this TD lacks.',
      ]);
      assert.deepEqual(await check(withProperty({ type: 'string' }, { links })), [
        'error /properties/p/type: This differs from the Thing Model, which has "integer".',
        'error /properties/p: The Thing Model has "maximum" here, which this TD lacks.',
      ]);
    });

    it('warns a TD, and faults a model, when it cannot be loaded', async () => {
      const load = () => Promise.reject(new Error('no answer'));
      assert.match((await check(td({ links }), load))[0], /^warning \/links\/0: .*lamp\.tm\.json.*no answer/);
      assert.match(
        (await check(model({ links: [{ ...links[0], rel: 'tm:extends' }] }), load))[0],
        /^error \/links\/0: /,
      );
    });
  });
});
