const assert = require('node:assert/strict');
const { checkDocument } = require('../../dist/src/td/check/check');
const { ModbusDevice } = require('../devices/modbus-device');
const { node, td, thingNode, useFlow } = require('../support/flow');

const integer = { type: 'integer' };
const number = { type: 'number' };
const text = { type: 'string' };
const holding = { 'modv:entity': 'HoldingRegister' };
const spelt = (...pairs) => ({ 'tw:values': pairs.map(([value, wire]) => ({ value, wire })) });
const step = (proc, value) => ({ 'map:proc': proc, 'map:value': value });
const size = (quantity) => ({ 'modv:quantity': quantity });

describe('values in Modbus registers', () => {
  const flow = useFlow();
  let device;

  beforeEach(async () => (device = await ModbusDevice.start()));
  afterEach(() => device.stop());

  function deploy(schema, form, members = {}, nodes = [node('read', 'p'), node('write', 'p')]) {
    const properties = { p: { ...schema, forms: [{ href: '/1/7', ...form }] } };
    return flow.deploy([thingNode({ base: device.url, properties, ...members }), ...nodes]);
  }
  async function read() {
    const { payload, wot, error } = await flow.ask('read');
    assert.deepEqual([error?.message, wot?.invalid], [undefined, undefined]);
    return payload;
  }
  const write = async (payload) => (await flow.ask('write', { payload })).error;

  for (const [name, schema, form, value, hex, members] of [
    ['an integer with tw:values and no type or entity', integer, spelt([0, 9999]), 1500, '05dc'],
    [
      'a word that is spelt as a number',
      { ...text, enum: ['off', 'heat'] },
      spelt(['off', 0], ['heat', 1]),
      'heat',
      '0001',
    ],
    ['a boolean that is spelt as a number', { type: 'boolean' }, spelt([true, 0xff00], [false, 0]), true, 'ff00'],
    ['a float with tw:values', number, { ...holding, ...size(2), ...spelt([0, -1]) }, 1.5, '3fc00000'],
    ['the type number in two registers', number, { 'modbus:type': 'number', ...size(2) }, 230.1, '4366199a'],
    ['the type number in four', number, { 'modbus:type': 'number', ...size(4) }, 0.1, '3fb999999999999a'],
    ['min and max', { ...integer, min: 0, max: 65535 }, {}, 40000, '9c40'],
    ['min and max as text', { ...integer, min: '0', max: '4294967295' }, size(2), 4e9, 'ee6b2800'],
    ['a default that needs the top bit', { ...integer, default: 65535 }, {}, 65535, 'ffff'],
    ['an enum that needs the top bit', { ...integer, enum: [1, 40000] }, {}, 40000, '9c40'],
    ['such a default beside tw:values', { ...integer, default: 65535 }, spelt([0, 9]), 40000, '9c40'],
    ['an order in capitals', integer, { 'modv:mostSignificantByte': 'False' }, 0x0102, '0201'],
    ['a nullable type', { type: ['integer', 'null'], minimum: 0 }, {}, 40000, '9c40'],
    ['modv:multiplier', number, { 'modv:multiplier': 0.1 }, 30.3, '012f'],
    ['a whole setpoint', number, { 'modv:multiplier': 0.1 }, 21, '00d2'],
    ['modbus:multiplier as text', number, { 'modbus:multiplier': '0.01' }, -0.07, 'fff9'],
    ['a multiplier on the property', { ...number, 'modv:multiplier': 0.1 }, {}, 30.3, '012f'],
    [
      'a prefix of its own',
      number,
      { 'x:scale': 0.1 },
      30.3,
      '012f',
      { '@context': [td()['@context'], { x: 'urn:thingwire:' }] },
    ],
    [
      'a name of its own',
      number,
      { k: 0.1 },
      30.3,
      '012f',
      { '@context': [td()['@context'], { k: 'urn:thingwire:scale' }] },
    ],
    ['a scaled range that needs the top bit', { ...number, maximum: 6553.5 }, { 'tw:scale': 0.1 }, 4000, '9c40'],
    [
      'an offset that makes it unsigned',
      { ...number, minimum: -40 },
      { 'tw:scale': 0.01, 'tw:offset': -40 },
      360,
      '9c40',
    ],
    ['a negative scale', { ...number, minimum: 0 }, { 'tw:scale': -0.5 }, 1.5, 'fffd'],
    ['a scale with no exact decimal', number, { 'tw:scale': 100 / 255 }, 20, '0033'],
    ['a scaled float', number, { 'modv:type': 'xsd:float', 'tw:scale': 1000 }, 2400, '4019999a'],
    ['a scaled array', { type: 'array', items: number }, { ...size(2), 'tw:scale': 0.1 }, [0.3, -0.1], '0003ffff'],
    [
      'a scaled counter past 2^53',
      integer,
      { 'modv:type': 'xsd:long', 'tw:scale': 10 },
      '90071992547409930',
      '0020000000000001',
    ],
    [
      'map:valueMapping',
      number,
      {
        'map:valueMapping': {
          'map:fromWire': [step('mul', 0.1), step('add', 1)],
          'map:toWire': [step('add', -1), step('mul', 10)],
        },
      },
      31.3,
      '012f',
    ],
    ['a float at its maximum', { ...number, maximum: 2.4 }, { 'modv:type': 'xsd:float' }, 2.4, '4019999a'],
  ]) {
    it(`writes and reads ${name}`, async () => {
      await deploy(schema, form, members);
      assert.equal((await write(value))?.message, undefined);
      assert.equal(device.at(6, hex.length / 4 + 2), `0000${hex}0000`);
      assert.equal(device.requests[0].code, hex.length === 4 ? 6 : 16);
      assert.deepEqual(await read(), value);
    });
  }

  for (const [name, schema, form, hex, value] of [
    ['NaN', number, size(2), '7fc00000', null],
    ['NaN that is scaled', number, { 'modv:type': 'xsd:float', 'tw:scale': 2 }, 'ffffffff', null],
    [
      'NaN among floats',
      { type: 'array', items: number },
      { 'modv:type': 'float', ...size(4) },
      '7fc000003fc00000',
      [null, 1.5],
    ],
    ['a missing value, before the scale', number, { 'tw:scale': 0.1, 'tw:missing': [-32768] }, '8000', null],
    ['a missing value that is written unsigned', integer, { 'tw:missing': [32768] }, '8000', null],
    ['a missing value in hexadecimal', integer, { 'tw:missing': '0xFFFF' }, 'ffff', null],
    ['a missing value of 64 bits', integer, { ...size(4), 'tw:missing': [2 ** 64] }, 'ffffffffffffffff', null],
    ['a missing float', number, { ...size(2), 'tw:missing': [3.4028234663852886e38] }, '7f7fffff', null],
    ['a missing item', { type: 'array', items: integer }, { ...size(2), 'tw:missing': [65535] }, 'ffff0002', [null, 2]],
    ['text up to its first zero', text, size(4), '41423132006f6c64', 'AB12'],
    ['text that is padded with spaces', text, size(3), '412042202020', 'A B'],
    ['text that is none', text, size(1), 'ff80', Buffer.from('ff80', 'hex')],
  ]) {
    it(`reads ${name}`, async () => {
      device.put(7, hex);
      await deploy(schema, form);
      assert.deepEqual(await read(), value);
    });
  }

  for (const [term, form] of [
    ['modv:mostSignificantWord', { 'modv:mostSignificantWord': 'swapped' }],
    ['modv:wordSwap', { 'modv:wordSwap': true }],
    ['byteSeq', { contentType: 'application/octet-stream;byteSeq=CDAB' }],
    ['ex:bitOffset', { 'ex:bitOffset': 3 }],
    ['tw:offset', { 'modv:multiplier': 0.1, 'modv:offset': -40 }],
    ['tw:offset', { 'modv:offset': -40 }],
    ['tw:offset', { 'modv:offset': 40, 'modv:address': 7 }],
    ['tw:pointer', { 'tw:pointer': '/level' }],
  ]) {
    it(`refuses ${JSON.stringify(form)}, and names ${term}`, async () => {
      await deploy(integer, { ...holding, ...form });
      const error = await write(1);
      assert.deepEqual([error?.code, error?.message.includes(term), device.requests], ['invalid-td', true, []]);
    });
  }

  it('keeps the neighbours of a mapped bit field', async () => {
    device.put(7, 'ab01');
    await deploy({ ...text, 'ex:bitOffset': 8, 'ex:bitLength': 8 }, { ...holding, ...spelt(['eco', 1], ['boost', 2]) });
    assert.equal(await write('boost'), undefined);
    assert.deepEqual([device.at(7), await read()], ['ab02', 'boost']);
  });

  it('writes only the item that a pointer names', async () => {
    device.put(7, '000100020003');
    await deploy(number, { ...holding, ...size(3), 'tw:pointer': '/1', 'tw:scale': 0.1 });
    assert.equal(await write(0.7), undefined);
    assert.deepEqual([device.at(7, 3), await read()], ['000100070003', 0.7]);
  });

  it('rounds a scaled value to the nearest step, and refuses what the register cannot hold', async () => {
    await deploy(number, { 'tw:scale': 0.1, 'tw:missing': [32767] });
    for (const [value, hex] of [
      [21.25, '00d5'],
      [-21.25, 'ff2b'],
      [0.1 + 0.2, '0003'],
    ]) {
      assert.deepEqual([await write(value), device.at(7)], [undefined, hex]);
    }
    for (const value of [3276.8, -3276.9, 3276.7, 3276.68]) assert.equal((await write(value))?.code, 'invalid-input');
    assert.equal(device.requests.length, 3);
  });

  it('does not write by a map:valueMapping without map:toWire', async () => {
    device.put(7, '012f');
    await deploy(number, { 'map:valueMapping': { 'map:fromWire': [step('mul', 0.1)] } });
    assert.match((await write(21))?.message ?? 'written', /map:toWire/);
    assert.equal(await read(), 30.3);
  });

  it('scales what it polls, and the input of an action', async () => {
    device.put(7, '012f');
    const form = { 'tw:scale': 0.1, op: 'observeproperty', 'modv:pollingTime': 30 };
    const actions = { set: { input: number, forms: [{ href: '/1/7', 'tw:scale': 0.1 }] } };
    await deploy(number, form, { actions }, [node('observe', 'p'), node('invoke', 'set')]);
    await flow.untilSent('observe', 1);
    assert.equal((await flow.ask('invoke', { payload: 21 })).error, undefined);
    assert.deepEqual(await flow.untilSent('observe', 2), [30.3, 21]);
  });

  it('takes the unit from a base that does not end in a slash', async () => {
    device.put(7, '3fc00000');
    await deploy(number, { href: '7?quantity=2' }, { base: `${device.url}/3` });
    assert.deepEqual([await read(), device.requests], [1.5, [{ unit: 3, code: 3, address: 7, quantity: 2 }]]);
  });

  it('reads BADC for mostSignificantByte alone, and the checker warns of it', async () => {
    const form = { href: `${device.url}/1/7`, 'modv:type': 'xsd:int', 'modv:mostSignificantByte': false };
    device.put(7, '02010403');
    await deploy(integer, form);
    assert.equal(await read(), 0x01020304);
    const warnings = (terms) =>
      checkDocument(td({ properties: { p: { ...integer, forms: [{ ...form, ...terms }] } } })).map(
        ({ severity, message }) => `${severity}: ${message}`,
      );
    assert.match(warnings({}).join(), /^warning: .*BADC.*mostSignificantWord/);
    assert.deepEqual(warnings({ 'modv:mostSignificantWord': false }), []);
    assert.deepEqual(warnings({ 'modv:type': 'xsd:short' }), []);
    assert.match(warnings({ 'modv:mostSignificantWord': true, 'modv:multiplier': 2 }).join(), /UA-EdgeTranslator/);
  });
});
