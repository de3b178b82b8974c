const assert = require('node:assert/strict');
const { modbus } = require('../../../dist/src/bindings/modbus/protocol');
const { plainForm } = require('../../../dist/src/td/plain-form');
const { ModbusDevice } = require('../../devices/modbus-device');
const { needPymodbus, startPymodbus } = require('../../devices/pymodbus');
const { Channels } = require('../../support/channels');

const channels = new Channels();
const prefixed = (terms) =>
  Object.fromEntries(Object.entries(terms).map(([name, value]) => [name.includes(':') ? name : `modv:${name}`, value]));

/** `terms` are without their prefix, and may hold the `contentType`. */
function property(url, schema, { contentType = 'application/octet-stream', ...terms } = {}) {
  const route = { affordance: { kind: 'property', schema }, form: { contentType, terms: prefixed(terms) } };
  return {
    read: async () => (await channels.open(url, 'readproperty', route).request()).value,
    write: (value) => channels.open(url, 'writeproperty', route).request({ value }),
  };
}

const integer = { type: 'integer' };
const number = { type: 'number' };
const bits = (type, offset, length) => ({ type, 'ex:bitOffset': offset, 'ex:bitLength': length });
const octets = (parameters) => ({ contentType: `application/octet-stream;${parameters}` });

describe('Modbus values in registers', () => {
  let device;
  const at = (path, schema, terms) => property(device.url + path, schema, { entity: 'HoldingRegister', ...terms });

  beforeEach(async () => (device = await ModbusDevice.start()));
  afterEach(async () => {
    channels.close();
    await device.stop();
  });

  const swapped = (byte, word) => ({ mostSignificantByte: byte, mostSignificantWord: word });
  for (const [query, schema, terms, value, hex] of [
    ['', integer, {}, -2, 'fffe'],
    ['', { ...integer, minimum: 0 }, {}, 40000, '9c40'],
    ['', number, {}, 215, '00d7'],
    ['', {}, {}, 7, '0007'],
    ['', integer, { entity: 'holding_register' }, 7, '0007'],
    ['?quantity=2', number, {}, 1.5, '3fc00000'],
    ['?quantity=2', integer, {}, 70000, '00011170'],
    ['?quantity=2', {}, {}, [1, 2], '00010002'],
    ['', integer, { type: 'xsd:unsignedByte' }, 255, '00ff'],
    ['', integer, { type: 'xsd:byte' }, 127, '007f'],
    ['', integer, { type: 'xsd:byte' }, -128, '0080'],
    ['', { type: 'uint8' }, {}, 255, '00ff'],
    ['', integer, octets('length=1;signed=false'), 255, '00ff'],
    ['', integer, { type: 'xsd:unsignedshort' }, 65535, 'ffff'],
    ['?quantity=2', integer, { type: 'xsd:short' }, -2, 'fffe0000'],
    ['', number, { type: 'xsd:int' }, -2, 'fffffffe'],
    ['', integer, { type: 'xsd:unsignedInt' }, 4294967295, 'ffffffff'],
    ['', integer, { type: 'xsd:long' }, 2 ** 40, '0000010000000000'],
    ['', number, { type: 'xsd:float' }, -2.25, 'c0100000'],
    ['', number, { type: 'xsd:double', ...swapped(true, false) }, 0.1, '999a999999993fb9'],
    ['', integer, { type: 'xsd:short', ...swapped(false, true) }, 0x0102, '0201'],
    ['', integer, octets('length=4;byteSeq=LITTLE_ENDIAN_BYTE_SWAP'), 0x01020304, '03040102'],
    ['?quantity=2', integer, octets('byteSeq=LITTLE_ENDIAN'), 0x01020304, '04030201'],
    ['', { type: 'boolean' }, {}, true, '0001'],
    ['?quantity=3', { type: 'string' }, swapped(true, false), 'abc', '616263000000'],
    ['', { type: 'string', maxLength: 4 }, swapped(false, true), 'abcd', '62616463'],
    ['?quantity=2', { type: 'string' }, { type: 'xsd:hexBinary' }, 'deadbeef', 'deadbeef'],
    ['?quantity=3', { type: 'array', items: integer }, {}, [1, -1, 3], '0001ffff0003'],
    ['', { type: 'array', maxItems: 2 }, { type: 'xsd:float', ...swapped(true, false) }, [1.5, -2], '00003fc00000c000'],
    [
      '',
      { type: 'object', properties: { a: bits('integer', 0, 8), b: bits('integer', 8, 8) } },
      {},
      { a: 1, b: 2 },
      '0102',
    ],
  ]) {
    it(`writes and reads ${JSON.stringify([value, schema.type, query, terms])} as ${hex}`, async () => {
      const { read, write } = at(`/1/100${query}`, schema, terms);
      await write(value);
      assert.equal(device.at(99, hex.length / 4 + 2), `0000${hex}0000`);
      assert.deepEqual(await read(), value);
    });
  }

  it('keeps the neighbours of bit fields that are written at the same time', async () => {
    device.put(5, 'a005');
    const flag = at('/1/5', bits('boolean', 1, 1));
    const level = at('/1/5', bits('integer', 4, 6));
    await Promise.all([flag.write(true), level.write(63), at('/1/5', bits('boolean', 15, 1)).write(false)]);
    assert.equal(device.at(5), 'efc4');
    assert.deepEqual([await flag.read(), await level.read()], [true, 63]);
  });

  it('keeps the neighbours of a bit field whose bytes are swapped', async () => {
    device.put(5, 'ffff');
    await at('/1/5', bits('integer', 0, 4), swapped(false, true)).write(0);
    assert.equal(device.at(5), 'ff0f');
  });

  it('refuses a value that does not fit, and sends nothing', async () => {
    for (const [type, value] of [
      ['xsd:unsignedByte', 256],
      ['xsd:byte', 128],
      ['xsd:short', 1.5],
      ['xsd:hexBinary', 'zz'],
    ]) {
      await assert.rejects(at('/1/0', {}, { type }).write(value), { code: 'invalid-input' });
    }
    assert.deepEqual(device.requests, []);
  });

  for (const [path, terms, expected] of [
    ['/7/100', {}, [7, 3, 100]],
    ['/7?address=100&quantity=1', {}, [7, 3, 100]],
    ['/7/?offset=100&length=1', {}, [7, 3, 100]],
    ['/', { unitID: '7', address: 100 }, [7, 3, 100]],
    ['', { address: 0 }, [1, 3, 0]],
    ['/7/100', { zeroBasedAddressing: true }, [7, 3, 100]],
    ['/7/100', { zeroBasedAddressing: false }, [7, 3, 99]],
    ['/7/40101', { 'tw:addressOffset': -40001 }, [7, 3, 100]],
    ['/7/100', { entity: undefined }, [7, 3, 100]],
    ['/7/100', { entity: undefined, function: 3 }, [7, 3, 100]],
    ['/7/100', { function: 'readCoil' }, [7, 3, 100]],
  ]) {
    it(`reads ${path} with ${JSON.stringify(terms)} from unit, function and address ${expected}`, async () => {
      await at(path, integer, terms).read();
      assert.deepEqual(
        device.requests.map(({ unit, code, address }) => [unit, code, address]),
        [expected],
      );
    });
  }

  it('writes by the single function, unless the form or the size asks for the multiple one', async () => {
    await at('/1/0', integer).write(1);
    await at('/1/0', integer, { entity: undefined, function: 'writeMultipleHoldingRegisters' }).write(1);
    await at('/1/0?quantity=2', integer).write(1);
    assert.deepEqual(
      device.requests.map(({ code }) => code),
      [6, 16, 16],
    );
  });

  for (const [path, terms, message] of [
    ['/1', {}, /no Modbus address/],
    ['/300/1', {}, /unit must be/],
    ['/1/70000', {}, /0 to 65535/],
    ['/1/0', { zeroBasedAddressing: false }, /offset of -1/],
    ['/1/0?quantity=1', { type: 'xsd:float' }, /takes 2 registers/],
    ['/1/0?quantity=126', {}, /125/],
    ['/1/0', { type: 'xsd:date' }, /modv:type/],
    ['/1/0', { entity: 'Tank' }, /modv:entity/],
  ]) {
    it(`says what is wrong with ${path} and ${JSON.stringify(terms)}`, async () => {
      await assert.rejects(at(path, {}, terms).read(), { code: 'invalid-td', message });
    });
  }

  it('polls at the pollingTime, and offers no write to an input and no event', () => {
    const form = plainForm(device.url, 'readproperty', {
      terms: prefixed({ entity: 'InputRegister', pollingTime: 250 }),
    });
    const deliveryModes = ['observeproperty', 'writeproperty', 'subscribeevent'].map((op) =>
      modbus.deliveryMode(form, op),
    );
    assert.deepEqual([deliveryModes, modbus.pollInterval(form)], [['poll', undefined, undefined], 250]);
  });
});

describe('Modbus against pymodbus', () => {
  let server;
  const at = (path, schema, terms) => property(server.url + path, schema, terms);

  before(async function () {
    needPymodbus(this);
    server = await startPymodbus();
  });
  afterEach(() => channels.close());
  after(() => server?.stop());

  it('reads what pymodbus packed, in all four orders', async () => {
    for (const [index, [byte, word]] of [
      [true, true],
      [true, false],
      [false, true],
      [false, false],
    ].entries()) {
      const terms = { function: 'readInputRegisters', mostSignificantByte: byte, mostSignificantWord: word };
      assert.equal(await at(`/1/${index * 4}`, number, { ...terms, type: 'xsd:float' }).read(), 230.125);
      assert.equal(await at(`/1/${index * 4 + 2}`, integer, { ...terms, type: 'xsd:int' }).read(), -123456789);
    }
  });

  it('reads the inputs of the unit that is named', async () => {
    assert.equal(await at('/2/100', integer, { function: 'readInputRegister' }).read(), 2100);
    const inputs = await at('/1/2?quantity=9', { type: 'array' }, { entity: 'DiscreteInput' }).read();
    assert.deepEqual(inputs, [false, true, false, false, true, false, false, true, false]);
  });

  it('writes and reads coils, singly, as an array and as a number', async () => {
    const coil = at('/1/11', { type: 'boolean' }, { function: 'writeCoil' });
    await coil.write(true);
    assert.equal(await coil.read(), true);
    const asNumber = at('/1/10?quantity=10', integer, { entity: 'Coil' });
    assert.equal(await asNumber.read(), 2);
    await asNumber.write(0b1000000101);
    const asArray = at('/1/10?quantity=3', { type: 'array' });
    assert.deepEqual(await asArray.read(), [true, false, true]);
    await asArray.write([false, false, false]);
    assert.equal(await asNumber.read(), 0b1000000000);
  });

  it('sets a coil for an action without input', async () => {
    await channels.open(`${server.url}/1/50`, 'invokeaction', { affordance: { kind: 'action' } }).request();
    assert.equal(await at('/1/50', { type: 'boolean' }).read(), true);
  });

  it('writes and reads holding registers', async () => {
    await at('/1/100?quantity=2', number, { type: 'xsd:float' }).write(1.5);
    await at('/1/101', integer).write(9);
    assert.deepEqual(await at('/1/100?quantity=2', { type: 'array', items: integer }).read(), [0x3fc0, 9]);
  });

  it('reads the identification', async () => {
    const identification = await at('/1', { type: 'object' }, { function: 'readDeviceIdentification' }).read();
    assert.deepEqual(identification, { vendorName: 'Example', productCode: 'Meter', majorMinorRevision: '1.0' });
  });

  it('reports an exception with its meaning', async () => {
    const expected = { code: 'rejected', message: /exception 2: illegal data address/, cause: { status: 2 } };
    await assert.rejects(at('/1/5000', integer).write(1), expected);
  });
});
