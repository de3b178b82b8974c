const assert = require('node:assert/strict');
const { needPymodbus, startPymodbus } = require('../devices/pymodbus');
const { node, thingNode, useFlow } = require('../support/flow');
const { until } = require('../support/wait');

describe('Modbus through nodes, against pymodbus', () => {
  const flow = useFlow();
  let server;

  before(async function () {
    needPymodbus(this);
    server = await startPymodbus();
  });
  after(() => server?.stop());

  /** `raw` shows registers 100 and 101 as they are. */
  function deploy(schema, form, nodes = [node('read', 'p'), node('write', 'p')]) {
    const raw = { type: 'string', forms: [{ href: '/1/100?quantity=2', 'modv:type': 'xsd:hexBinary' }] };
    const properties = { p: { ...schema, forms: [form] }, raw };
    return flow.deploy([thingNode({ base: server.url, properties }), node('read', 'raw', { id: 'raw' }), ...nodes]);
  }

  const holding = { 'modv:entity': 'HoldingRegister' };
  const older = { 'modbus:entity': 'HoldingRegister', 'modbus:address': 100 };
  for (const [name, type, form, payload, registers] of [
    ['modv:type', 'number', { ...holding, href: '/1/100?quantity=2', 'modv:type': 'xsd:float' }, 21.5, /^41ac0000$/],
    ['modbus:address', 'integer', { ...older, href: '/1' }, 1234, /^04d2/],
    [
      'modbus:offset',
      'number',
      {
        href: '/',
        'modbus:function': 'readHoldingRegisters',
        'modbus:offset': 100,
        'modbus:quantity': 2,
        contentType: 'application/octet-stream;byteSeq=BIG_ENDIAN;length=4',
      },
      1.5,
      /^3fc00000$/,
    ],
    ['uint8', 'integer', { ...holding, href: '/1/100', 'modv:type': 'xsd:unsignedByte' }, 255, /^00ff/],
    ['int8', 'int8', { ...holding, href: '/1/100' }, 127, /^007f/],
  ]) {
    it(`writes and reads ${payload} by ${name}`, async () => {
      await deploy({ type }, form);
      assert.equal((await flow.ask('write', { payload })).error, undefined);
      assert.match((await flow.ask('raw')).payload, registers);
      assert.equal((await flow.ask('read')).payload, payload);
    });
  }

  it('reports an exception as rejected', async () => {
    await deploy({ type: 'integer' }, { ...holding, href: '/1/5000' });
    const { error } = await flow.ask('read');
    assert.deepEqual([error.code, error.cause.status], ['rejected', 2]);
  });

  it('observes a coil by polling, through a restart of the server', async () => {
    const op = ['readproperty', 'writeproperty', 'observeproperty'];
    const form = { href: '/1/7', op, 'modv:entity': 'Coil', 'modv:pollingTime': 50 };
    await deploy({ type: 'boolean' }, form, [node('observe', 'p'), node('write', 'p')]);
    await flow.untilSent('observe', 1);
    await flow.ask('write', { payload: true });
    await flow.untilSent('observe', 2);

    await server.stop();
    await until(() => flow.errors('observe').length > 0);
    assert.equal((await flow.ask('write', { payload: true })).error.code, 'unreachable');
    server = await startPymodbus({ port: server.port });
    assert.deepEqual(await flow.untilSent('observe', 3), [false, true, false]);
    assert.equal(flow.errors('observe').length, 1);
  });
});
