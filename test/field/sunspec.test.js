const assert = require('node:assert/strict');
const { deviceKind } = require('../../dist/src/discovery/device-kinds');
const { checkDocument } = require('../../dist/src/td/check/check');
const { useDiscovery } = require('../core/discovery/fixture');
const { ModbusDevice } = require('../devices/modbus-device');
const { node, useFlow } = require('../support/flow');
const { until } = require('../support/wait');

const text = (value, registers) =>
  Array.from({ length: registers }, (_, at) => Buffer.from(value.padEnd(64, '\0')).readUInt16BE(at * 2));
const common = (serial, length = 66) => [
  1,
  [...text('Acme Solar', 16), ...text('X5', 32), ...text(serial, 16), 1, 0x8000].slice(0, length),
];
/** `values` are by offset. All other registers say "not implemented". */
const model = (id, length, values, signed = []) => [
  id,
  Array.from({ length }, (_, at) => values[at] ?? (signed.includes(at) ? 0x8000 : 0xffff)),
];
const INVERTER_SIGNED = [4, 11, 12, 13, 15, 16, 17, 18, 19, 20, 21, 24, 26, 28, 29, 30, 31, 32, 33, 34, 35];
const inverter = () =>
  model(103, 50, { 8: 2301, 11: -1, 12: 1234, 13: 1, 22: 1, 23: 0, 24: 0, 36: 4 }, INVERTER_SIGNED);
/** The first register of the inverter's points, after a common block of 66. */
const INVERTER = 40_072;

describe('SunSpec', () => {
  const flow = useFlow();
  const t = useDiscovery();
  let device;

  /** Any other unit is silent behind a gateway, and any other register is refused. */
  async function serve(models, { base = 40_000, unit = 1, end = [0xffff, 0], most = 125 } = {}) {
    const words = [0x5375, 0x6e53, ...models.flatMap(([id, body]) => [id, body.length, ...body]), ...end];
    device = await t.keep(ModbusDevice.start());
    device.registers = Buffer.alloc(0x20000);
    words.forEach((word, at) => set(base + at, word));
    device.handle = ({ unit: asked, code, address, quantity = 1 }, reply) => {
      const isThere = address >= base && address + quantity <= base + words.length && quantity <= most;
      reply(asked === unit && isThere ? undefined : Buffer.of(code | 0x80, asked === unit ? 2 : 11));
    };
  }
  const set = (address, word) => device.registers.writeUInt16BE(word & 0xffff, address * 2);
  const read = async () => (await flow.ask('read')).payload;

  async function deploy(path = '/1', serial = 'S%2F1') {
    await flow.deploy([
      { id: 'source', type: 'wot-source', kind: 'sunspec', url: device.url + path },
      { id: 'thing', type: 'wot-thing', thingId: `urn:thingwire:sunspec:Acme%20Solar:${serial}`, source: 'source' },
      { id: 'found', type: 'wot-discover', source: 'source' },
      ...['read', 'write'].map((verb) => node(verb, '', { affordanceType: 'all' })),
      node('read', 'St', { id: 'state' }),
    ]);
    await flow.untilSent('found', 1);
    device.requests = [];
    return flow.sent('found').map(({ td }) => td);
  }
  const VALUES = { W: 12340, PhVphA: 230.1, WH: 65536, St: 4, Mn: 'Acme Solar', Md: 'X5', SN: 'S/1', DA: 1 };

  it('describes an inverter with what it implements, and reads it whole by one request', async () => {
    await serve([common('S/1'), inverter()]);
    const [td] = await deploy();
    assert.deepEqual([td.title, checkDocument(td)], ['Acme Solar X5', []]);
    assert.deepEqual(
      [td.properties.W['@type'], td.properties.W.unit, td.properties.WH.unit],
      ['InstantaneousPowerProperty', 'watt', 'Wh'],
    );
    assert.deepEqual([await read(), device.requests.length], [VALUES, 1]);
    assert.equal((await flow.ask('state')).wot.label, 'MPPT');
  });

  it('follows a scale factor that changes, and gives null for a point that is gone', async () => {
    await serve([common('S/1'), inverter()]);
    await deploy();
    set(INVERTER + 13, -2);
    set(INVERTER + 11, 0x8000);
    set(INVERTER + 22, 0);
    set(INVERTER + 36, 0xffff);
    const { payload, wot } = await flow.ask('read');
    assert.deepEqual([payload, wot.invalid], [{ ...VALUES, W: 12.34, PhVphA: null, WH: null, St: null }, undefined]);
  });

  for (const [name, models, options, path] of [
    ['at 0', [common('S/1'), inverter()], { base: 0 }],
    ['at 50000 of unit 126, which is not given', [common('S/1'), inverter()], { base: 50_000, unit: 126 }, ''],
    ['with no end marker, and a common block of 65', [common('S/1', 65), inverter()], { end: [] }],
    ['with an unknown model, that ends in 0', [common('S/1'), model(64_120, 7, {}), inverter()], { end: [0, 0] }],
    ['that gives 16 registers at most', [common('S/1'), inverter()], { most: 16 }],
  ]) {
    it(`reads a chain ${name}`, async () => {
      await serve(models, options);
      await deploy(path);
      assert.deepEqual(await read(), VALUES);
    });
  }

  it('makes a Thing of each common block', async () => {
    await serve([common('S/1'), inverter(), common('M2'), model(203, 105, { 16: -150, 20: 0 })]);
    await deploy('/1', 'M2');
    await flow.untilSent('found', 2);
    assert.equal((await read()).W, -150);
  });

  it('scales the inputs of an MPPT model, also those that lie over 125 registers from their factor', async () => {
    const modules = Array.from({ length: 8 }, (_, index) => [8 + index * 20 + 10, 4000 + index]);
    await serve([common('S/1'), model(160, 168, { 1: -1, ...Object.fromEntries(modules) })]);
    await deploy();
    const { Module1_DCV, Module8_DCV } = await read();
    assert.deepEqual([Module1_DCV, Module8_DCV], [400, 400.7]);
  });

  it('writes a setting by its scale factor, and nothing that does not fit', async () => {
    await serve([common('S/1'), model(123, 24, { 3: 10000, 7: 0, 21: -2 })]);
    await deploy();
    assert.equal(
      (await flow.ask('write', { payload: { WMaxLimPct: 70.25, WMaxLim_Ena: 'ENABLED' } })).error?.message,
      undefined,
    );
    assert.equal((await flow.ask('write', { payload: { WMaxLimPct: 700 } })).error.code, 'invalid-input');
    assert.deepEqual([device.at(INVERTER + 3), device.at(INVERTER + 7)], [(7025).toString(16), '0001']);
    assert.deepEqual(
      device.requests.filter(({ code }) => code !== 3).map(({ code }) => code),
      [16, 16],
    );
  });

  it('keeps the points that an inverter lacks at night, and gains those that it lacked', async () => {
    await serve([common('S/1'), inverter()]);
    t.add('sunspec', `${device.url}/1`);
    await t.reaches('ready');
    set(INVERTER + 12, 0x8000);
    set(INVERTER + 14, 5000);
    set(INVERTER + 15, -2);
    const kind = deviceKind('sunspec').definition;
    const [{ document }] = t.discovery.things.all();
    const added = [];
    const readModbus = async (target) => device.at(.../(\d+)\?quantity=(\d+)/.exec(target).slice(1).map(Number));
    await kind.describe(
      { url: `${device.url}/1`, previous: [document], readModbus, progress() {}, add: (td) => added.push(td) },
      new AbortController().signal,
    );
    assert.deepEqual(
      [Boolean(document.properties.Hz), Boolean(added[0].properties.Hz), Boolean(added[0].properties.W)],
      [false, true, true],
    );
  });

  it('says what to check where there is no SunSpec, and recognises only where there is', async () => {
    await serve([common('S/1')], { base: 100 });
    t.add('sunspec', `${device.url}/1`);
    assert.match((await t.reaches('failed')).state.error.message, /unit 1 has no SunSpec marker.*check the unit id/);
    const recognise = () => deviceKind('sunspec').recognise(`${device.url}/1`, { lookup: t.discovery.lookup });
    assert.equal(await recognise(), undefined);
    await serve([common('S/1')]);
    assert.equal((await until(recognise)).url, `${device.url}/1`);
  });
});
