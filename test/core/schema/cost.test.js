// Unguarded, each hostile case here would run for hours, so that passing at all is the proof.
const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const path = require('node:path');
const { limits } = require('../../../dist/src/limits');

const rulesFile = require.resolve('../../../dist/src/schema/rules');
const { rulesFor } = require(rulesFile);

/** Runs `(rulesFor) => …` in a fresh process that may collect garbage, and gives its result. */
function inFreshProcess(code) {
  const script = `Promise.resolve((${code})(require(${JSON.stringify(rulesFile)}).rulesFor)).then((result) => console.log(JSON.stringify(result)))`;
  return JSON.parse(
    execFileSync(process.execPath, ['--expose-gc', '-e', script], {
      cwd: path.join(__dirname, '../../..'),
      encoding: 'utf8',
      timeout: 60000,
    }),
  );
}

describe('the cost of validation', () => {
  const almost = `${'a'.repeat(60)}!`;

  it('stays small for a pattern that would backtrack', () => {
    assert.match(rulesFor({ pattern: '^(a+)+$' }).checkOutgoing(almost), /must match/);
    const byName = { patternProperties: { '^(a+)+$': {} }, additionalProperties: false };
    assert.match(rulesFor(byName).checkOutgoing({ [almost]: 1 }), /must not have the member/);
  });

  it('is cut off for a pattern that only a backtracking engine can run', () => {
    const schema = { pattern: '^(?=a)(a+)+$' };
    const rules = rulesFor(schema);
    for (let count = 0; count < 100; count++) assert.match(rules.checkIncoming(almost), /took too long/);
    assert.equal(rulesFor({ ...schema }).checkIncoming('aaa'), undefined, 'another Thing is not affected');
  });

  it('is bounded for patterns that are slow to compile', () => {
    const slow = (index) => [index, { pattern: `${'\\p{L}{1000}'.repeat(40)}${index}` }];
    const schemaOf = (length) => ({
      properties: Object.fromEntries(Array.from({ length }, (_, index) => slow(index))),
    });
    assert.match(rulesFor(schemaOf(900)).warning, /wot\.limits\.schemaSize/);
    assert.match(rulesFor(schemaOf(40)).checkOutgoing({ 39: 'a' }), /must match|took too long/);
  });

  it('is cut off for references that double the work at each level', () => {
    const $defs = { 50: { type: 'string' } };
    for (let level = 0; level < 50; level++)
      $defs[level] = { allOf: [1, 2].map(() => ({ $ref: `#/$defs/${level + 1}` })) };
    const rules = rulesFor({ $ref: '#/$defs/0', $defs });
    assert.match(rules.checkOutgoing(rules.coerce('text')), /took too long/);
  });

  it('is not quadratic for uniqueItems', () => {
    const items = Array.from({ length: 200_000 }, (_, index) => [index]);
    assert.match(rulesFor({ uniqueItems: true }).checkIncoming([[0], ...items]), /same item twice|took too long/);
  });

  it('leaves a schema over the size limit unvalidated, but takes any number of labelled values', () => {
    const many = Array.from({ length: limits.schemaSize }, (_, index) => index);
    const properties = Object.fromEntries(many.map((index) => [index, { type: 'number' }]));
    assert.match(rulesFor({ properties }).warning, /wot\.limits\.schemaSize/);
    delete properties[0];
    assert.match(rulesFor({ properties }).checkOutgoing({ 999: 'x' }), /must be a number/);
    assert.match(rulesFor({ oneOf: many.map((index) => ({ const: index })) }).checkOutgoing(-1), /and 988 more/);
  });

  it('loads Ajv at the first check, and RE2 at the first pattern', () => {
    const loaded = inFreshProcess((rulesFor) => {
      const libraries = () =>
        ['ajv', 're2js'].filter((name) => Object.keys(require.cache).some((file) => file.includes(`/${name}/`)));
      const rules = rulesFor({ type: 'number' });
      const steps = [
        () => [rules.coerce('1'), rules.meaning(1), rules.warning],
        () => rules.checkIncoming(1),
        () => rulesFor({ pattern: 'a' }).checkIncoming('a'),
      ];
      return steps.map((step) => (step(), libraries()));
    });
    assert.deepEqual(loaded, [[], ['ajv'], ['ajv', 're2js']]);
  });

  it('compiles equal schemas once, and frees what no Thing holds', () => {
    const { shared, alive } = inFreshProcess(async (rulesFor) => {
      const { prototype } = require('ajv');
      const { compile } = prototype;
      const functions = [];
      prototype.compile = function (schema) {
        const validate = compile.call(this, schema);
        functions.push(new WeakRef(validate));
        return validate;
      };
      const check = (schema) => rulesFor(schema).checkIncoming(1);
      for (let index = 0; index < 300; index++) check({ type: 'number', title: `Sensor ${index}` });
      const shared = functions.length;
      const kept = [];
      for (let index = 0; index < 300; index++) {
        const schema = { maximum: index, multipleOf: 1 };
        if (index % 20 === 0) kept.push(schema);
        check(schema);
      }
      await new Promise((resolve) => setImmediate(resolve));
      globalThis.gc();
      return { shared, alive: functions.filter((reference) => reference.deref()).length, kept };
    });
    assert.equal(shared, 1);
    assert.ok(alive >= 15 && alive <= 40, `${alive} of 301 compiled functions are left, of which 15 are in use`);
  });
});
