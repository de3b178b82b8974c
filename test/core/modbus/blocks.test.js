const assert = require('node:assert/strict');
const fc = require('fast-check');
const { BlockLayout, positionOf, rangeOf } = require('../../../dist/src/bindings/modbus/block-layout');
const { COIL, HOLDING_REGISTER } = require('../../../dist/src/bindings/modbus/functions');
const { sliceOf } = require('../../../dist/src/bindings/modbus/pdu');

const SEEDED = { seed: 14, numRuns: 300 };
const addressesOf = ({ start, quantity }) => Array.from({ length: quantity }, (_, offset) => start + offset);

describe('Modbus blocks', () => {
  const range = fc.record({
    entity: fc.constantFrom(COIL, HOLDING_REGISTER),
    start: fc.nat(200),
    quantity: fc.integer({ min: 1, max: 20 }),
  });
  const readsOf = (ranges, maxGap) => ranges.map((each) => ({ part: { range: each, maxGap, maxQuantity: Infinity } }));

  it('hold whole values of one table, within the limit, and no gap that is not allowed', () => {
    const property = fc.property(fc.array(range, { minLength: 1, maxLength: 60 }), fc.nat(3), (ranges, maxGap) => {
      const reads = readsOf(ranges, maxGap);
      const block = new BlockLayout().blockWith(reads[0], reads);
      const whole = rangeOf(block);
      const wanted = new Set(block.flatMap(({ part }) => addressesOf(part.range)));
      const map = addressesOf(whole).map((address) => (wanted.delete(address) ? 'x' : '.'));
      assert.ok(block.includes(reads[0]) && block.every(({ part }) => part.range.entity === whole.entity));
      assert.equal(wanted.size, 0);
      assert.ok(whole.quantity <= (whole.entity === COIL ? 2000 : 125));
      assert.ok(!map.join('').includes('.'.repeat(maxGap + 1)), map.join(''));
    });
    fc.assert(property, SEEDED);
  });

  it('get smaller with each split, down to one range', () => {
    const property = fc.property(fc.array(range, { minLength: 1, maxLength: 60 }), (ranges) => {
      const [layout, reads] = [new BlockLayout(), readsOf(ranges, 5)];
      let block = layout.blockWith(reads[0], reads);
      while (new Set(block.map(({ part }) => positionOf(part.range))).size > 1) {
        layout.split(block, 60_000);
        const smaller = layout.blockWith(reads[0], reads);
        assert.notDeepEqual(smaller, block);
        block = smaller;
      }
    });
    fc.assert(property, SEEDED);
  });

  it('forget a split after its time', () => {
    const reads = readsOf(
      [0, 1].map((start) => ({ entity: COIL, start, quantity: 1 })),
      0,
    );
    const layout = new BlockLayout();
    layout.split(reads, 0);
    assert.deepEqual(layout.blockWith(reads[0], reads), reads);
  });

  it('give each value its own bits', () => {
    assert.deepEqual(sliceOf(Buffer.of(0b1010_0000, 0b1111_0110, 0xff), COIL, 5, 9), Buffer.of(0b1011_0101, 1));
  });
});
