const assert = require('node:assert/strict');
const { deviceKind } = require('../../dist/src/discovery/device-kinds');
const { WotError } = require('../../dist/src/errors');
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
      node('read', 'Module8_DCV', { id: 'far' }),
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

  it('reads the factor before and after a value that lies too far from it, and gives no value if it changed', async () => {
    await serve([common('S/1'), model(160, 168, { 1: -1, 158: 4000 })]);
    await deploy();
    const { handle } = device;
    device.handle = (request, reply) => {
      if (request.address === INVERTER + 158) set(INVERTER + 1, -2);
      handle(request, reply);
    };
    const ask = () => flow.ask('far');
    assert.match((await ask()).error?.message, /scale factor changed/);
    assert.equal((await ask()).payload, 40);
  });

  it('reads a counter that lies further from its factor than the device lets one read reach', async () => {
    await serve([common('S/1'), model(203, 105, { 36: 0, 37: 1234, 52: 1 })], { most: 16 });
    const [td] = await deploy();
    assert.deepEqual([td['tw:maxQuantity'], (await read())?.TotWhExp], [16, 12340]);
  });

  it('delivers the other values beside a state that SunSpec does not list, and names the event bits', async () => {
    await serve([common('S/1'), inverter()]);
    set(INVERTER + 36, 13);
    [0, 0x81].forEach((word, at) => set(INVERTER + 38 + at, word));
    const [td] = await deploy();
    assert.deepEqual(await read(), { ...VALUES, St: 13, Evt1: 0x81 });
    assert.match(td.properties.Evt1.description, /1 ground fault, .* 128 too hot,/);
  });

  it('has the main readings of an inverter that is first described while it sleeps', async () => {
    await serve([common('S/1'), model(103, 50, { 4: 0, 11: -1, 13: 1, 15: -2, 22: 0, 23: 0 }, INVERTER_SIGNED)]);
    await deploy();
    const { W, WH, PhVphC, St, TmpOt } = await read();
    assert.deepEqual([W, WH, PhVphC, St, TmpOt], [null, null, null, null, undefined]);
    set(INVERTER + 12, 50);
    assert.equal((await read()).W, 500);
  });

  describe('described again', () => {
    const refusal = (status) => new WotError('rejected', `exception ${status}`, { cause: { status } });
    const silence = () => new WotError('timeout', 'no answer');
    const keysOf = (tds) => tds.map(({ id, properties }) => [id, Object.keys(properties)]);

    /** `faultAt(start, end)` may give the error for a read. */
    async function described(previous = [], faultAt = () => undefined) {
      const added = [];
      async function readModbus(target) {
        const [start, quantity] = /(\d+)\?quantity=(\d+)/.exec(target).slice(1).map(Number);
        const fault = faultAt(start, start + quantity);
        if (fault) throw fault;
        return device.at(start, quantity);
      }
      const context = { url: `${device.url}/1`, previous, readModbus, progress() {}, add: (td) => added.push(td) };
      await deviceKind('sunspec').definition.describe(context, new AbortController().signal);
      return added;
    }

    it('keeps the points that an inverter lacks at night, and gains those that it lacked', async () => {
      await serve([common('S/1'), inverter()]);
      const [before] = await described();
      set(INVERTER + 12, 0x8000);
      set(INVERTER + 14, 5000);
      set(INVERTER + 15, -2);
      const [after] = await described([before]);
      assert.deepEqual([before.properties.Hz, after.properties.Hz, after.properties.W].map(Boolean), [
        false,
        true,
        true,
      ]);
    });

    it('keeps its id and points while their registers are refused', async () => {
      await serve([common('S/1'), inverter()]);
      const before = await described();
      const isIn = (start, end) => [40_004, 40_052, INVERTER + 12].some((at) => start <= at && at < end);
      assert.deepEqual(await described(before, (start, end) => isIn(start, end) && refusal(4)), before);
    });

    it('fails where the chain breaks off early, and loses a meter only when that is gone', async () => {
      await serve([common('S/1'), inverter(), common('M2'), model(203, 105, {})]);
      const before = await described();
      const atMeter = (error) => (start) => start === INVERTER + 50 && error;
      await assert.rejects(described(before, atMeter(silence())), { code: 'timeout' });
      await assert.rejects(described(before, atMeter(refusal(4))), { code: 'rejected' });
      assert.deepEqual(keysOf(await described(before, atMeter(refusal(2)))), keysOf(before.slice(0, 1)));
    });

    it('finds out once that a device ignores long reads, and tells that from a device that has gone', async () => {
      await serve([common('S/1'), inverter()]);
      let ignored = 0;
      const overForty = (start, end) => end - start > 40 && ++ignored && silence();
      const before = await described([], overForty);
      assert.deepEqual(keysOf(before), keysOf(await described()));
      assert.deepEqual([await described(before, overForty), ignored], [before, 2]);
      let reads = 0;
      await assert.rejects(
        described([], () => ++reads > 2 && silence()),
        { code: 'timeout' },
      );
      assert.equal(reads, 4);
    });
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

  it('recognises a device by its name, at the unit that answers', async () => {
    await serve([common('S/1')], { unit: 126 });
    const found = await until(() => deviceKind('sunspec').recognise(device.url, { lookup: t.discovery.lookup }));
    assert.deepEqual([found.title, found.url], ['Acme Solar X5', `${device.url}/126`]);
  });
});
