const assert = require('node:assert/strict');
const { fuzz } = require('../fuzz/fuzz');

describe('the parsers', () => {
  it('throw only their own errors for a short seeded run of mutated input @slow', async () => {
    const { finds } = await fuzz(1, (round) => round < 100);
    assert.deepEqual([...finds], []);
  }).timeout(120000);
});
