const assert = require('node:assert/strict');
const fc = require('fast-check');
const { parseListing } = require('../../../dist/src/discovery/listing-text');
const { parseDocument } = require('../../../dist/src/td/text');

const parse = (text) => parseListing({ body: Buffer.from(text) });

describe('parsing a listing in parts', () => {
  it('gives what JSON.parse gives', async () => {
    const value = fc.jsonValue({ stringUnit: fc.constantFrom(...'"\\,:[]{} aé😀') });
    const listing = fc.oneof(fc.array(value), fc.record({ members: fc.array(value), things: value }), value);
    const property = fc.asyncProperty(listing, fc.nat(2), async (document, indent) => {
      const text = JSON.stringify(document, null, indent);
      assert.deepEqual(await parse(text), JSON.parse(text));
    });
    await fc.assert(property, { seed: 3, numRuns: 300 });
  });

  it('takes and refuses the same broken texts as the parser of single TDs', async () => {
    const inner = fc.array(fc.constantFrom(...',:[]{}1 ', '"a"', '"members":', '"\\', '"'), { maxLength: 8 });
    const property = fc.asyncProperty(fc.constantFrom('[]', '{}'), inner, async ([open, close], tokens) => {
      const text = open + tokens.join('') + close;
      const whole = (async () => parseDocument(text))();
      assert.deepEqual(await parse(text).catch(String), await whole.catch(String));
    });
    await fc.assert(property, { seed: 4, numRuns: 500 });
  });

  it('lets other work run while it parses a long one, wherever its strides end', async () => {
    const items = Array.from({ length: 60_000 }, (_, index) => ({ id: `\\"${index}\\`, list: [index, {}] }));
    const text = JSON.stringify(items);
    let ran = false;
    setImmediate(() => (ran = true));
    assert.equal(JSON.stringify(await parse(text)), text);
    assert.ok(ran);
  });
});
