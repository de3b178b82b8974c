// ESPHome's frames and messages, which are untrusted bytes.
const assert = require('node:assert/strict');
const fc = require('fast-check');
const { domains } = require('../../dist/src/integrations/esphome/entities');
const { decimalOf, rounded } = require('../../dist/src/integrations/esphome/entities/values');
const { noiseFrame, plainFrame } = require('../../dist/src/integrations/esphome/wire/frames');
const {
  NoiseFraming,
  parseKey,
  PlainFraming,
  sealMessage,
} = require('../../dist/src/integrations/esphome/wire/framing');
const { NoiseHandshake } = require('../../dist/src/integrations/esphome/wire/noise');
const { domainOf, ENTITIES, PSK } = require('./esphome/house');

const seeded = { seed: 6053, numRuns: 150 };
const key = parseKey(PSK);
const hex = (text) => Buffer.from(text, 'hex');
const bytes = (maxLength) => fc.uint8Array({ maxLength, size: 'max' }).map((array) => Buffer.from(array));
const messages = fc.array(fc.tuple(fc.integer({ min: 0, max: 65535 }), fc.oneof(bytes(3), bytes(300))), {
  maxLength: 6,
});
const chunkSizes = fc.array(fc.oneof(fc.constant(1), fc.integer({ min: 1, max: 400 })), { minLength: 1 });

function feed(framing, stream, sizes) {
  for (let start = 0, turn = 0; start < stream.length; turn++)
    framing.receive(stream.subarray(start, (start += sizes[turn % sizes.length])));
}

/** Each gives a client's framing, and all that a device sends to deliver the messages. */
const FORMATS = {
  plain: (sent, onMessage) => [new PlainFraming(onMessage), Buffer.concat(sent.map((each) => plainFrame(...each)))],
  encrypted(sent, onMessage) {
    const framing = new NoiseFraming(onMessage, key, Buffer.alloc(32, 1));
    const device = new NoiseHandshake(key, Buffer.alloc(32, 2));
    device.read(framing.opening.subarray(7));
    const opening = [Buffer.from('\x01lamp\0'), Buffer.concat([Buffer.of(0), device.write()])].map(noiseFrame);
    const { toClient } = device.split();
    return [framing, Buffer.concat([...opening, ...sent.map((each) => sealMessage(toClient, ...each))])];
  },
};

describe("ESPHome's frames", () => {
  for (const [format, streamOf] of Object.entries(FORMATS)) {
    // A handshake takes some ms.
    const runs = { ...seeded, numRuns: format === 'plain' ? 200 : 40 };
    const received = (sent, sizes) => {
      const got = [];
      feed(...streamOf(sent, (...message) => got.push(message)), sizes);
      return got;
    };

    it(`give the same messages for any split of a stream: ${format}`, () => {
      const property = (sent, sizes) => assert.deepEqual(received(sent, sizes), [...sent]);
      fc.assert(fc.property(messages, chunkSizes, property), runs);
    });

    it(`carry the largest message, also byte by byte: ${format}`, () => {
      const sent = [[25, Buffer.alloc(format === 'plain' ? 65535 : 65515, 7)]];
      assert.deepEqual(received(sent, [1]), sent);
    });

    it(`end in one of the pack's errors, or in none, with any byte changed: ${format}`, () => {
      const property = (sent, sizes, place, flip) => {
        const got = [];
        const [framing, stream] = streamOf(sent, (...message) => got.push(message));
        if (stream.length > 0) stream[place % stream.length] ^= flip;
        try {
          feed(framing, stream, sizes);
        } catch (error) {
          assert.match(error.code, /^(invalid-output|unauthorized|unreachable)$/);
        }
        if (format === 'encrypted') assert.deepEqual(got, sent.slice(0, got.length));
      };
      fc.assert(fc.property(messages, chunkSizes, fc.nat(), fc.integer({ min: 1, max: 255 }), property), runs);
    });
  }

  it('are refused by their header if they are too large', () => {
    assert.throws(() => new PlainFraming(assert.fail).receive(hex('00808004')), /more than 65535 bytes/);
    assert.throws(() => new PlainFraming(assert.fail).receive(hex('00808080')), /too large/);
    assert.throws(() => new PlainFraming(assert.fail).receive(hex('0000ffffff')), /too large/);
  });
});

describe("ESPHome's messages", () => {
  it('are read with packed or single repeated fields, and without those that are unknown', () => {
    const { listing } = domainOf('light');
    assert.deepEqual(listing.decode(hex('6023600b')).modes, [35, 11]);
    assert.deepEqual(listing.decode(hex('f806016202230b')).modes, [35, 11]);
  });

  it('are refused where they are cut off, or a field has another type', () => {
    const { state } = domainOf('sensor');
    for (const payload of ['0d0102', '1001', '2a7f00']) assert.throws(() => state.decode(hex(payload)), payload);
  });

  it('give a value that JSON can hold, whatever a state says', () => {
    const floats = ['0000c07f', '0000807f', '000080ff', 'ffff7f7f', '01000000', '000080bf'];
    for (const [[type, payload], report] of ENTITIES.filter(({ length }) => length === 2)) {
      const domain = domains.find(({ listing }) => listing.type === type);
      const properties = Object.values(domain.model(domain.listing.decode(payload), 'It', 14).properties);
      for (const float of floats) {
        const state = domain.state.decode(report[1]);
        for (const [name, value] of Object.entries(state))
          if (typeof value === 'number' && name !== 'mode') state[name] = hex(float).readFloatLE();
        for (const value of properties.filter(Boolean).map(({ read }) => read(state)))
          assert.ok(typeof value !== 'number' || Number.isFinite(value), `${domain.name} with ${float}`);
      }
    }
  });

  it('have floats that read as the decimals that the device meant', () => {
    const property = (hundredths) => assert.equal(decimalOf(Math.fround(hundredths / 100)), hundredths / 100);
    fc.assert(fc.property(fc.integer({ min: -999_999, max: 999_999 }), property), seeded);
    const cases = [
      [20.6, 1, 20.6],
      [20.66, 0, 21],
      [-0.04, 1, 0],
      [1249, -2, 1200],
      [0.1, 500, 0.1],
      [16777216, 2, 16777216],
      [123456792, 0, 123456792],
      [Infinity, 1, null],
    ];
    for (const [value, decimals, expected] of cases) assert.equal(rounded(Math.fround(value), decimals), expected);
  });
});
