const { integration } = require('../../companions/opcua/dist/integration');
const { registerIntegration } = require('../../dist/src/api/register');

/** Call inside `describe`. Registers the companion in this process. */
function useCompanion() {
  let unregister;
  before(() => void (unregister = registerIntegration(integration)));
  after(() => unregister?.());
}

/** A pump, for an OpcuaServer's `fill`. Its nodes are `nsu=urn:test:pump;s=<name>`; `padding` moves that namespace. */
function fillPump({ ua, addressSpace, state }, padding = 0) {
  const { DataType, StatusCodes, VariantArrayType } = ua;
  for (let count = 0; count < padding; count++) addressSpace.registerNamespace(`urn:test:padding:${count}`);
  const space = addressSpace.registerNamespace('urn:test:pump');
  const line = space.addFolder(addressSpace.rootFolder.objects, { browseName: 'Line' });
  const pump = space.addObject({ organizedBy: line, browseName: 'Pump', nodeId: 's=Pump' });
  const nodeId = (name) => new ua.NodeId(ua.NodeId.NodeIdType.STRING, name, space.index);
  const placed = (name) => ({ componentOf: pump, browseName: name, nodeId: nodeId(name) });
  const add = (name, dataType, value, { variant, ...more } = {}) => {
    const variable = space.addVariable({
      ...placed(name),
      dataType,
      valueRank: -1,
      minimumSamplingInterval: 0,
      ...more,
    });
    variable.setValueFromSource({ dataType, arrayType: VariantArrayType.Scalar, value, ...variant });
  };
  state.node = (name) => addressSpace.findNode(nodeId(name));
  add('On', 'Boolean', false);
  add('Gear', 'Int16', 1);
  add('Flow', 'Float', 230.1);
  add('Level', 'Double', 1.5);
  add('Name', 'String', 'P1');
  add('Total', 'UInt64', [0xffffffff, 0xfffffffe]);
  add('Balance', 'Int64', [0xffffffff, 0xfffffffb]);
  add('Since', 'DateTime', new Date('2026-01-31T12:00:00Z'));
  add('Label', 'LocalizedText', { text: 'Feed pump' });
  add('Blob', 'ByteString', Buffer.of(1, 2));
  add('Delay', 'Duration', 250, { variant: { dataType: 'Double' } });
  add('Anything', 'Number', 3, { variant: { dataType: 'Int32' } });
  add('Steps', 'Int64', [[0, 1]], { valueRank: 1, variant: { arrayType: VariantArrayType.Array } });
  add('Grid', 'Int16', [1, 2, 3, 4, 5, 6], {
    valueRank: 2,
    variant: { arrayType: VariantArrayType.Matrix, dimensions: [2, 3] },
  });
  add('Span', 'Range', addressSpace.constructExtensionObject(addressSpace.findDataType('Range'), { low: 1, high: 2 }), {
    variant: { dataType: 'ExtensionObject' },
  });
  add('Serial', 'String', 'A1', { accessLevel: 'CurrentRead' });
  add('a+b #1;"x"&{y}/%MW100', 'Int16', 42);
  const mode = space.addEnumerationType({ browseName: 'PumpMode', enumeration: ['Off', 'Hand', 'Auto'] });
  add('Mode', mode.nodeId, 2, { variant: { dataType: 'Int32' } });
  space
    .addAnalogDataItem({
      ...placed('Temperature'),
      dataType: 'Double',
      engineeringUnits: ua.standardUnits.degree_celsius,
      engineeringUnitsRange: { low: -20, high: 120 },
    })
    .setValueFromSource({ dataType: 'Double', value: 21.5 });

  const method = (name, inputs, outputs, run) => {
    const listed = (types) =>
      Object.entries(types).map(([name, type]) => ({ name, dataType: DataType[type], valueRank: -1 }));
    space
      .addMethod(pump, {
        browseName: name,
        nodeId: nodeId(name),
        inputArguments: listed(inputs),
        outputArguments: listed(outputs),
      })
      .bindMethod((given, _context, done) => {
        const results = run(...given.map(({ value }) => value));
        const outputArguments = Object.values(outputs).map((dataType, index) => ({
          dataType,
          value: results?.[index] ?? 0,
        }));
        done(null, { statusCode: results ? StatusCodes.Good : StatusCodes.BadInvalidState, outputArguments });
      });
  };
  method('Stop', {}, {}, () => ((state.stops = (state.stops ?? 0) + 1), []));
  method('Double', { value: 'Int16' }, { result: 'Int32' }, (value) => [value * 2]);
  method(
    'Divide',
    { a: 'Int32', b: 'Int32' },
    { quotient: 'Int32', rest: 'Int32' },
    (a, b) => b && [Math.trunc(a / b), a % b],
  );
}

const pumpHref = (name) => `?id=nsu=urn:test:pump;s=${name}`;

module.exports = { fillPump, pumpHref, useCompanion };
