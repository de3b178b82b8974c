const assert = require('node:assert/strict');
const { once } = require('node:events');
const { Worker } = require('node:worker_threads');
const { normalise } = require('../../../dist/src/td/normalise');
const { parseDocument } = require('../../../dist/src/td/text');
const { invalidTd, td, temporaryLimits, thingOf } = require('./helpers');

const range = (length, item) => Array.from({ length }, (_, index) => item(index));
const mapOf = (length, item) => Object.fromEntries(range(length, (index) => [`n${index}`, item(index)]));
const json = (members) => JSON.stringify(td(members));
const forms = [{ href: 'x' }];

/** Reads the text with a heap of 128 MB, and gives the error's message. */
async function refusalOf(text) {
  const paths = ['text', 'normalise'].map((name) => require.resolve(`../../../dist/src/td/${name}`));
  const worker = new Worker(
    `const { parentPort, workerData: { text, paths } } = require('node:worker_threads');
    try {
      require(paths[1]).normalise(require(paths[0]).parseDocument(text));
      parentPort.postMessage('accepted');
    } catch (error) {
      parentPort.postMessage(error.code + ': ' + error.message);
    }`,
    { eval: true, workerData: { text, paths }, resourceLimits: { maxOldGenerationSizeMb: 128 } },
  );
  const [[message]] = await Promise.all([once(worker, 'message'), once(worker, 'exit')]);
  return message;
}

describe('limits on a TD, under a memory cap', () => {
  const refTo = (index) => ({ $ref: `#/definitions/n${index}` });
  const aliasBomb = (first, wrap) =>
    [`n0: &n0 ${first}`, ...range(12, (at) => `n${at + 1}: &n${at + 1} ${wrap(`[${Array(9).fill(`*n${at}`)}]`)}`)].join(
      '\n',
    );

  const bombs = {
    'a huge text': ['tdSize', () => json({ description: 'x'.repeat(5e6) })],
    'deep JSON': ['nesting', () => `${'['.repeat(2e5)}${']'.repeat(2e5)}`],
    'deep JSON with a comment': ['nesting', () => `// deep\n${'['.repeat(2e5)}`],
    'deep YAML': ['nesting', () => `${'- '.repeat(2e4)}x`],
    'long YAML': ['yamlSize', () => `a: [${'1,'.repeat(1e6)}1]`],
    'YAML aliases': ['refExpansion', () => aliasBomb('[x]', (list) => list)],
    'YAML merges of nothing': ['refExpansion', () => aliasBomb('{}', (list) => `{ <<: ${list} }`)],
    'doubling references': [
      'refExpansion',
      () =>
        json({
          definitions: mapOf(25, (at) => ({ oneOf: [refTo(at + 1), refTo(at + 1)] })),
          properties: { p: refTo(0) },
        }),
    ],
    'a long chain of references': [
      'nesting',
      () => json({ definitions: mapOf(2e4, (at) => refTo(at + 1)), properties: { p: refTo(0) } }),
    ],
    'one large schema used everywhere': [
      'refExpansion',
      () => json({ definitions: { n0: { enum: range(1e5, String) } }, properties: mapOf(4000, () => refTo(0)) }),
    ],
    'many affordances': ['affordancesPerThing', () => json({ properties: mapOf(5001, () => ({ forms })) })],
    'a long array of affordances': ['affordancesPerThing', () => json({ actions: range(1.5e6, () => 0) })],
    'many forms': ['formsPerThing', () => json({ properties: { p: { forms: range(1e6, () => 0) } } })],
    'a long base under many forms': [
      'refExpansion',
      () => json({ base: `http://h/${'x'.repeat(8000)}/`, properties: { p: { forms: range(4e4, () => forms[0]) } } }),
    ],
    'form defaults that multiply': [
      'refExpansion',
      () =>
        json({ formDefinitions: mapOf(30, (at) => ({ inherit: [`n${at + 1}`, `n${at + 1}`] })), form: 'n0', forms }),
    ],
    'form defaults times connections': [
      'refExpansion',
      () => json({ form: range(2e4, () => ({})), connection: range(2e4, () => ({})), forms }),
    ],
    'variables that every affordance inherits': [
      'refExpansion',
      () =>
        json({
          uriVariables: mapOf(2e4, () => ({})),
          properties: mapOf(4000, () => ({ uriVariables: { a: {} }, forms })),
        }),
    ],
  };
  for (const [title, [limit, makeText]] of Object.entries(bombs)) {
    it(`refuses ${title}`, async () => {
      assert.match(
        await refusalOf(makeText()),
        new RegExp(`^invalid-td: .* over the limit .*wot\\.limits\\.${limit} `),
      );
    });
  }

  it('accepts as many affordances as the limit allows, each with a reference and three forms', async () => {
    const definitions = { n0: { type: 'object', properties: mapOf(3, () => ({ type: 'number', minimum: 0 })) } };
    const properties = mapOf(5000, (at) => ({ ...refTo(0), forms: range(3, () => ({ href: `p${at}` })) }));
    assert.equal(await refusalOf(json({ definitions, properties })), 'accepted');
  });
});

describe('limits on a TD', () => {
  const setLimits = temporaryLimits();

  it('follow the settings, also for a TD that came in a listing', () => {
    const document = td({ description: 'x'.repeat(2000), properties: mapOf(3, () => ({ forms })) });
    setLimits({ tdSize: 1000 });
    const [listed] = parseDocument(JSON.stringify([document]), undefined, 'listingSize');
    assert.throws(() => normalise(listed), invalidTd(/limit of 1000/));
    setLimits({ affordancesPerThing: 2 });
    assert.throws(() => normalise(listed), invalidTd(/limit of 2/));
  });

  it('keep the findings of a TD made of faults few', () => {
    assert.equal(thingOf({ properties: mapOf(2000, () => 'broken') }).findings.length, 500);
  });

  it('share between Things what is equal in their forms', () => {
    const [one, other] = range(2, () =>
      thingOf({ events: { e: { forms: [{ href: 'e', 'mqv:qos': 1 }] } } }).events.get('e'),
    );
    for (const member of ['ops', 'terms', 'security', 'scopes', 'variables', 'additionalResponses']) {
      assert.equal(one.forms[0][member], other.forms[0][member], member);
    }
  });
});
