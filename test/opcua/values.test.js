const assert = require('node:assert/strict');
const { createRequire } = require('node:module');
const { OpcuaServer } = require('../devices/opcua-server');
const { useEmptyStorage } = require('../support/certificates');
const { node, thingNode, useFlow } = require('../support/flow');
const { nodeSetFiles } = require('./node-set');
const { useCompanion } = require('./support');

const URI = 'urn:test:types';
const TYPES = {
  // A PLC's own names for standard types.
  WORD: { subtypeOf: 5 },
  LTIME: { subtypeOf: 8 },
  REAL: { subtypeOf: 10 },
  Timer: { fields: { Flags: 'WORD', Preset: 'LTIME', Gain: 'REAL' } },
  Step: { fields: { Speed: '10', Ended: '13' } },
  Recipe: { fields: { First: 'Step', Rest: 'Step[]', State: '852', Counts: '8[]', Amount: '26', Limit: '4?' } },
  Choice: { isUnion: true, fields: { Count: '4', Name: '12' } },
};

async function fill({ ua, addressSpace, state }, uri) {
  const space = addressSpace.getNamespace(uri);
  await ua.ensureDatatypeExtracted(addressSpace);
  state.node = (name) => space.findNode(`s=${name}`);
  const add = (name, declared, dataType, value) =>
    space
      .addVariable({
        organizedBy: addressSpace.rootFolder.objects,
        browseName: name,
        nodeId: `s=${name}`,
        dataType: declared,
        valueRank: -1,
      })
      .setValueFromSource({ dataType, arrayType: ua.VariantArrayType.Scalar, value });
  const addStructure = (name, members) => {
    const type = state.node(`${name}Type`);
    add(name, type.nodeId, 'ExtensionObject', addressSpace.constructExtensionObject(type, members));
  };
  add('AnyCount', 'BaseDataType', 'UInt64', [0xffffffff, 0xfffffffe]);
  add('AnyNumber', 'Number', 'Int64', [0x7fffffff, 0xfffffffe]);
  add('AnyTime', 'BaseDataType', 'DateTime', new Date(0));
  add('AnyText', 'BaseDataType', 'String', 'a');
  add('Time', 'DateTime', 'DateTime', new Date(0));
  addStructure('Timer', { flags: 3, preset: [0xffffffff, 0xfffffffb], gain: 1.1 });
  addStructure('Choice', { name: 'x' });
  addStructure('Recipe', {
    first: { speed: 1.1 },
    rest: [{ speed: 2, ended: new Date(0) }],
    state: 1,
    counts: [[0, 1]],
    amount: { dataType: 'Int16', value: 3 },
  });
}

describe("OPC UA's abstract types and a server's own, against node-opcua @slow", function () {
  this.timeout(60000);
  const flow = useFlow();
  let server;
  useCompanion();
  before(async () => {
    useEmptyStorage();
    const options = { nodeset_filename: nodeSetFiles(URI, TYPES) };
    server = await OpcuaServer.start({ fill, args: [URI], modes: ['None'], server: options });
  });
  after(() => server?.stop());

  const EPOCH = '1970-01-01T00:00:00.000Z';
  const RECIPE = {
    First: { Speed: 1.1, Ended: null },
    Rest: [{ Speed: 2, Ended: EPOCH }],
    State: 1,
    Counts: [1],
    Amount: 3,
  };

  function deploy(name) {
    const forms = [{ href: `?id=nsu=${URI};s=${name}` }];
    const thing = thingNode({ base: server.url, properties: { value: { forms } } }, { timeout: 30000 });
    return flow.deploy([thing, node('read', 'value'), node('write', 'value')]);
  }
  const read = async () => {
    const { error, payload } = await flow.ask('read');
    return error?.message ?? payload;
  };
  const typeOf = (name) =>
    server.evaluate(({ ua, state }, name) => ua.DataType[state.node(name).readValue().value.dataType], name);

  for (const [name, initial, payload, type, refused = []] of [
    ['AnyCount', '18446744073709551614', '9007199254740993', 'UInt64'],
    ['AnyNumber', '9223372036854775806', '-9007199254740993', 'Int64'],
    ['AnyTime', EPOCH, '2030-06-01T00:00:00.000Z', 'DateTime'],
    ['AnyText', 'a', 2.5, 'Double'],
    [
      'Time',
      EPOCH,
      '2028-02-29T00:00:00.000Z',
      'DateTime',
      ['2026-02-29T12:00:00Z', '2026-04-31T00:30:00+02:00', null],
    ],
    [
      'Timer',
      { Flags: 3, Preset: -5, Gain: 1.1 },
      { Flags: 65535, Preset: '9007199254740993', Gain: 2.4 },
      'ExtensionObject',
      [70000, 7.9].map((Flags) => ({ Flags, Preset: 0, Gain: 0 })),
    ],
    ['Choice', { Name: 'x' }, { Count: 2 }, 'ExtensionObject', [{}, { Count: 1, Name: 'y' }]],
    ['Recipe', RECIPE, { ...RECIPE, Counts: [-2, 7], Limit: 9 }, 'ExtensionObject', [{ ...RECIPE, State: 1.5 }]],
  ]) {
    it(`reads and writes ${name}, and keeps its session through what does not fit`, async () => {
      await deploy(name);
      assert.deepEqual(await read(), initial);
      assert.equal((await flow.ask('write', { payload })).error?.message, undefined);
      await server.takeRequests();
      for (const bad of refused) {
        const { error } = await flow.ask('write', { payload: bad });
        assert.equal(error?.code, 'invalid-input', `${JSON.stringify(bad)}: ${error?.message}`);
      }
      assert.deepEqual([await read(), await typeOf(name)], [payload, type]);
      const { WriteRequest, CreateSessionRequest } = await server.takeRequests();
      assert.deepEqual([WriteRequest, CreateSessionRequest], [undefined, undefined]);
    });
  }

  // node-opcua's server drops both when it copies a value.
  it('names the server and the namespace of an ExpandedNodeId', () => {
    const load = createRequire(require.resolve('../../companions/opcua/package.json'));
    const { decodeVariant } = load('./dist/decode');
    const { UaNodes } = load('./dist/nodes');
    const { ExpandedNodeId, NodeId, Variant } = load('node-opcua-client');
    const value = new ExpandedNodeId(NodeId.NodeIdType.NUMERIC, 5, 0, 'urn:other', 2);
    const variant = new Variant({ dataType: 'ExpandedNodeId', value });
    assert.equal(decodeVariant(variant, new UaNodes()), 'svr=2;nsu=urn:other;i=5');
  });
});
