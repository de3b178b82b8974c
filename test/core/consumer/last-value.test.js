const assert = require('node:assert/strict');
const { LastValue } = require('../../../dist/src/consumer/watching/last-value');

const outputOf = (value, more) => ({ value, info: { affordance: 'level', timestamp: `at ${value}`, ...more } });

describe('the last value of a property', () => {
  it('keeps nothing of the description before', () => {
    const last = new LastValue(outputOf(1));
    for (const output of [outputOf(2, { invalid: 'too high' }), outputOf(3, { label: 'Auto' }), outputOf(4)]) {
      assert.equal(last.update(output, 'state'), true);
      assert.deepEqual(last.output, output);
    }
  });

  it('neither changes an output that was sent on, nor is changed through it', () => {
    const [first, second] = [outputOf(1), outputOf(2)];
    const last = new LastValue(first);
    last.update(second, 'change');
    second.info.affordance = 'changed by a flow';
    assert.deepEqual([first, last.output], [outputOf(1), outputOf(2)]);
  });
});
