const assert = require('node:assert/strict');
const fc = require('fast-check');
const { codecFor } = require('../../../dist/src/codecs/codecs');

const codec = codecFor('application/senml+cbor');
const decode = (hex) => codec.decode(Buffer.from(hex, 'hex'));

describe('CBOR', () => {
  const cases = [
    ['a 16-bit float', 'f93e00', 1.5],
    ['a byte string', '420102', Buffer.from([1, 2])],
    ['integer keys', 'a200616121f5', { 0: 'a', '-2': true }],
    ['a key named __proto__', 'a1695f5f70726f746f5f5f01', JSON.parse('{"__proto__":1}')],
    ['undefined', '82f7a16161f7', [null, {}]],
    ['indefinite arrays and maps', 'bf61619f0102ffff', { a: [1, 2] }],
    ['chunked strings', '827f61616162ff5f41014102ff', ['ab', Buffer.from([1, 2])]],
    ['a date and an unknown tag', 'd9d9f7c11903e8', 1000],
    ['a decimal fraction', 'c4822018d9', 21.7],
    ['a small bignum', 'c3420100', -257],
    [
      'integers past 2^53 as text',
      '821bffffffffffffffffc249010000000000000000',
      ['18446744073709551615', '18446744073709551616'],
    ],
  ];
  for (const [name, hex, value] of cases) it(`reads ${name}`, () => assert.deepEqual(decode(hex), value));

  it('refuses what is cut off, too long or too deep', () => {
    for (const hex of ['8201', '9f01', '0101', 'ff', 'bf01ff', '9affffffff', '5affffffff']) {
      assert.throws(() => decode(hex), { code: 'invalid-output', message: /not valid CBOR/ }, hex);
    }
    for (const opener of ['81', 'c6'])
      assert.throws(() => decode(`${opener.repeat(100_000)}00`), { message: /limits\.nesting/ });
  });

  it('refuses a value that contains itself', () => {
    const loop = [];
    loop.push(loop);
    assert.throws(() => codec.encode(loop), { code: 'invalid-input' });
  });

  it('round-trips JSON values with Buffers among them', () => {
    const property = fc.property(fc.jsonValue(), fc.uint8Array(), (json, bytes) => {
      const value = [JSON.parse(JSON.stringify(json)), Buffer.from(bytes)];
      assert.deepEqual(codec.decode(codec.encode(value)), value);
    });
    fc.assert(property, { seed: 4 });
  });
});
