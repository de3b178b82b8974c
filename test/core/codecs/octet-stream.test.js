const assert = require('node:assert/strict');
const fc = require('fast-check');
const { codecFor } = require('../../../dist/src/codecs/codecs');

const codecOf = (parameters, schema) => codecFor(`application/octet-stream;${parameters}`, schema);
const field = (type, offset, length, more) => ({ type, 'ex:bitOffset': offset, 'ex:bitLength': length, ...more });
const ORDERS = ['BIG_ENDIAN', 'LITTLE_ENDIAN', 'BIG_ENDIAN_BYTE_SWAP', 'LITTLE_ENDIAN_BYTE_SWAP'];

describe('application/octet-stream', () => {
  const flags = {
    type: 'object',
    properties: {
      on: field('boolean', 0, 1),
      mode: field('integer', 1, 3),
      level: field('integer', '4', '12', { minimum: -100 }),
    },
  };
  const cases = [
    ...['01020304', '04030201', '02010403', '03040102'].map((hex, index) => [
      `byteSeq=${ORDERS[index]}`,
      { type: 'integer' },
      0x01020304,
      hex,
    ]),
    ['length=1', { type: 'integer' }, -1, 'ff'],
    ['length=1;signed=false', { type: 'integer' }, 255, 'ff'],
    ['length=1', { type: 'integer', minimum: 0, maximum: 255 }, 255, 'ff'],
    ['length=3', { type: 'integer' }, -2, 'fffffe'],
    ['length=2', { enum: [1, 2] }, 2, '0002'],
    ['', { type: 'uint8' }, 255, 'ff'],
    ['', { type: 'int8' }, 127, '7f'],
    ['', { type: 'xsd:unsignedShort' }, 65535, 'ffff'],
    ['', { type: 'uint64' }, '18446744073709551615', 'ffffffffffffffff'],
    ['', { type: 'number' }, 1.5, '3fc00000'],
    ['length=8', { type: 'number' }, 0.1, '3fb999999999999a'],
    ['', { type: 'float16' }, -1.5, 'be00'],
    ['byteSeq=LITTLE_ENDIAN_BYTE_SWAP', { type: 'number' }, 1.5, '00003fc0'],
    ['', { type: 'boolean' }, true, '01'],
    ['length=2', { type: 'boolean', 'ex:bitOffset': 14 }, true, '0002'],
    ['length=2', field('integer', 4, 8), 0x7b, '07b0'],
    ['length=4', { type: 'string' }, 'ab', '61620000'],
    ['charset=latin1;byteSeq=BIG_ENDIAN_BYTE_SWAP', { type: 'string' }, 'aé', 'e961'],
    ['', flags, { on: true, mode: 7, level: -2 }, 'fffe'],
    [
      '',
      { type: 'object', properties: { id: { type: 'uint8' }, flags } },
      { id: 9, flags: { on: false, mode: 1, level: 3 } },
      '091003',
    ],
    ['byteSeq=LITTLE_ENDIAN', { type: 'array', items: { type: 'uint16' } }, [1, 2], '01000200'],
  ];
  for (const [parameters, schema, value, hex] of cases) {
    it(`has ${JSON.stringify(value)} as ${hex}, for ${schema.type ?? 'an enum'} ${parameters}`, () => {
      const bytes = Buffer.from(hex, 'hex');
      assert.deepEqual(codecOf(parameters, schema).decode(bytes), value);
      assert.equal(bytes.toString('hex'), hex, 'the body is left as it was');
      assert.equal(codecOf(parameters, schema).encode(value).toString('hex'), hex);
    });
  }

  it('gives a Buffer where the schema does not describe the bytes', () => {
    const bytes = Buffer.from([0xff, 0xd8]);
    const schemas = [
      undefined,
      {},
      { type: 'array' },
      { type: 'string' },
      { type: 'object', properties: { a: { type: 'number' } } },
    ];
    for (const schema of schemas) assert.deepEqual(codecOf('', schema).decode(bytes), bytes);
  });

  it('refuses a value that does not fit', () => {
    const refusals = [
      ['', { type: 'uint8' }, 256, /between 0 and 255, not 256/],
      ['', { type: 'int16' }, 1.5, /whole number/],
      ['', { type: 'float16' }, 70000, /range of a 16-bit float/],
      ['', { type: 'number' }, NaN, /a number, not NaN/],
      ['length=1', { type: 'string' }, 'ab', /at most 1 bytes/],
      ['length=1', { type: 'uint16' }, 1, /length of 1/],
      ['length=999999999', { type: 'boolean' }, true, /limits\.replySize/],
      ['', flags, { on: true, level: 0 }, /at mode must be a whole number between 0 and 7, not undefined/],
    ];
    for (const [parameters, schema, value, message] of refusals)
      assert.throws(() => codecOf(parameters, schema).encode(value), { code: 'invalid-input', message });
  });

  it('refuses a reply of the wrong size', () => {
    const refusals = [
      ['length=2', { type: 'integer' }, /3 bytes.* 2/],
      ['', { type: 'uint32' }, /3 bytes.* 4/],
      ['', { type: 'number' }, /not 24/],
    ];
    for (const [parameters, schema, message] of refusals)
      assert.throws(() => codecOf(parameters, schema).decode(Buffer.alloc(3)), { code: 'invalid-output', message });
  });

  it('round-trips an integer of any width, at any offset, in any byte order', () => {
    const property = fc.property(
      fc.nat(16),
      fc.integer({ min: 1, max: 48 }),
      fc.boolean(),
      fc.constantFrom(...ORDERS),
      fc.bigInt(),
      (offset, bits, signed, order, any) => {
        const value = Number(signed ? BigInt.asIntN(bits, any) : BigInt.asUintN(bits, any));
        const codec = codecOf(`signed=${signed};byteSeq=${order}`, field('integer', offset, bits));
        assert.equal(codec.decode(codec.encode(value)), value);
      },
    );
    fc.assert(property, { seed: 6, numRuns: 500 });
  });
});
