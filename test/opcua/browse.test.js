const assert = require('node:assert/strict');
require('../../companions/opcua/dist/library');
const { LIMITS } = require('../../companions/opcua/dist/browse/walk');
const { deviceKind } = require('../../dist/src/discovery/device-kinds');
const { checkDocument } = require('../../dist/src/td/check/check');
const { useDiscovery } = require('../core/discovery/fixture');
const { serviceRecords, startMdnsDevice } = require('../devices/mdns-device');
const { ModbusDevice } = require('../devices/modbus-device');
const { OpcuaServer } = require('../devices/opcua-server');
const { trustServer, useEmptyStorage } = require('../support/certificates');
const { node, useFlow } = require('../support/flow');
const { freePort } = require('../support/ports');
const { until } = require('../support/wait');
const { fillPump, useCompanion } = require('./support');

const credentials = { username: 'operator', password: 'pump-secret-1' };

/** What makes real servers awkward. */
function fillOddities({ addressSpace, state }) {
  const space = addressSpace.getNamespace('urn:test:pump');
  const other = addressSpace.registerNamespace('urn:test:other;1');
  const value = (owner, browseName, more, at = space) =>
    at.addVariable({
      componentOf: owner,
      browseName,
      dataType: 'Int16',
      value: { dataType: 'Int16', value: 3 },
      ...more,
    });
  const valve = space.addObject({
    organizedBy: addressSpace.rootFolder.objects,
    browseName: 'Valve',
    nodeId: 's=Valve',
  });
  value(space.addObject({ componentOf: valve, browseName: 'ParameterSet' }), 'Position');
  value(value(valve, 'Limits'), 'High');
  value(value(valve, 'History', { valueRank: 1, value: undefined }), '0');
  value(valve, 'Twin');
  value(valve, 'Twin', { nodeId: 'i=7' }, other);
  value(valve, '__proto__');
  value(valve, 'Secret', { accessLevel: 'CurrentWrite' });
  valve.addReference({ referenceType: 'Organizes', nodeId: state.node('Pump') });
  state.node('Pump').addReference({ referenceType: 'Organizes', nodeId: valve });
}

describe('an OPC UA source, against node-opcua @slow', function () {
  this.timeout(60000);
  const flow = useFlow();
  let server;
  useCompanion();
  before(async () => {
    server = await OpcuaServer.start({
      fill: fillPump,
      users: { operator: credentials.password },
      path: '/UA/Plant',
      server: { serverCapabilities: { operationLimits: { maxNodesPerRead: 7, maxNodesPerBrowse: 3 } } },
    });
    await server.evaluate(fillOddities);
  });
  after(() => server?.stop());
  beforeEach(() => void useEmptyStorage());

  const source = (fields) => ({ id: 'source', type: 'wot-source', kind: 'opcua', url: server.url, ...fields });
  async function browse(count = 2, fields) {
    flow.events = [];
    await flow.deploy([source(fields), { id: 'found', type: 'wot-discover', source: 'source' }]);
    await flow.untilSent('found', count);
    return Object.fromEntries(flow.sent('found').map(({ td }) => [td.title, td]));
  }
  const drop = (td, nodes, fields) =>
    flow.deploy([
      source(fields),
      { id: 'thing', type: 'wot-thing', td: JSON.stringify(td), source: 'source' },
      ...nodes,
    ]);
  const pick = (object, ...names) => names.map((name) => object[name]);

  it("lists each object with its units, ranges, access and arguments, within the server's limits", async () => {
    const things = await browse();
    assert.deepEqual(Object.keys(things).sort(), ['Pump', 'Valve']);
    for (const td of Object.values(things)) assert.deepEqual(checkDocument(td), []);
    const { properties, actions } = things.Pump;
    assert.deepEqual(pick(properties.Temperature, '@type', 'unit', 'minimum', 'maximum'), [
      ['TemperatureProperty', 'uav:variable'],
      '°C',
      -20,
      120,
    ]);
    assert.deepEqual(pick(properties.Gear, 'type', 'minimum', 'maximum', 'readOnly'), [
      'integer',
      -32768,
      32767,
      false,
    ]);
    assert.equal(properties.Serial.readOnly, true);
    assert.equal(properties.Gear.forms[0].href, '?id=nsu=urn:test:pump;s=Gear');
    assert.deepEqual(properties.Mode.oneOf.map(Object.values), [
      [0, 'Off'],
      [1, 'Hand'],
      [2, 'Auto'],
    ]);
    assert.deepEqual(
      [actions.Divide.input.required, actions.Double.output.type, actions.Stop.input],
      [['a', 'b'], 'integer', undefined],
    );
    const keys = Object.keys(things.Valve.properties).map((key) => key.replace(/_[\da-f]{6}$/, '_x'));
    assert.deepEqual(keys.sort(), [
      'History',
      'Limits',
      'Limits.High',
      'Position',
      'Secret',
      'Twin_x',
      'Twin_x',
      '__proto__',
    ]);
    assert.equal(things.Valve.properties.Secret.writeOnly, true);
    await until(async () => (await server.sessionCount()) === 0, 'the browse to close its session');
  });

  it('gives Things whose every value fits its schema, and can be written back', async () => {
    const { Pump, Valve } = await browse();
    const all = (verb) => node(verb, '', { affordanceType: 'all' });
    await drop(Pump, [all('read'), all('write'), node('invoke', 'Divide')]);
    const { payload, wot, error } = await flow.ask('read');
    assert.deepEqual([error?.message, wot.invalid], [undefined, undefined]);
    assert.deepEqual(pick(payload, 'Flow', 'Total', 'a+b #1;"x"&{y}/%MW100'), [230.1, '18446744073709551614', 42]);
    const { Serial: _, ...writable } = payload;
    assert.equal((await flow.ask('write', { payload: { ...writable, Mode: 'Hand' } })).error?.message, undefined);
    assert.deepEqual((await flow.ask('read')).payload, { ...payload, Mode: 1 });
    assert.deepEqual((await flow.ask('invoke', { payload: { a: 9, b: 4 } })).payload, { quotient: 2, rest: 1 });
    await drop(Valve, [
      node(
        'read',
        Object.keys(Valve.properties).findLast((key) => /^Twin/.test(key)),
      ),
    ]);
    assert.equal((await flow.ask('read')).payload, 3);
  });

  it("states the source's security in its TDs, and lends them its login and session", async () => {
    const fields = { credentials, options: { security: 'encrypt' } };
    trustServer(server.url, server.certificate);
    const { Pump } = await browse(2, fields);
    assert.deepEqual(checkDocument(Pump), []);
    assert.equal(Pump.securityDefinitions.channel['uav:securityMode'], 'SignAndEncrypt');
    await flow.stop();
    await server.takeRequests();
    await drop(
      Pump,
      [node('observe', 'Name', { initial: true }), { id: 'found', type: 'wot-discover', source: 'source' }],
      fields,
    );
    assert.deepEqual(await flow.untilSent('observe', 1), ['P1']);
    await flow.untilSent('found', 4);
    assert.equal((await server.takeRequests()).CreateSessionRequest, 1);
  });

  describe('in discovery', () => {
    const t = useDiscovery();
    const titles = () => t.ids().map((id) => t.get(id).document.title);

    it('is recognised at its address, and nothing else is', async () => {
      const other = await t.keep(ModbusDevice.start());
      other.server.on('connection', (socket) => socket.end('HTTP/1.1 400 Bad Request\r\n'));
      const recognise = (address) => deviceKind('opcua').recognise(address, { lookup: t.discovery.lookup });
      assert.equal((await recognise(`127.0.0.1:${server.port}/UA/Plant/`)).url, server.url);
      assert.equal(await recognise(`127.0.0.1:${other.port}`), undefined);
    });

    it('says which limits a browse has reached', async () => {
      const usual = { ...LIMITS };
      Object.assign(LIMITS, { members: 3, nodes: 8 });
      try {
        t.add('opcua', server.url);
        const texts = String((await t.reaches('ready')).refused.map(({ error }) => error.message));
        assert.match(texts, /only its first 3 variables.*stopped after 8 nodes/);
        assert.deepEqual(titles(), ['Valve']);
      } finally {
        Object.assign(LIMITS, usual);
      }
    });

    it('browses an announced server that is open, and lists it as locked once it needs trust', async () => {
      const settings = { interface: '127.0.0.1', port: await freePort() };
      const mdns = await t.keep(startMdnsDevice(settings));
      const where = {
        host: 'plant.local',
        port: server.port,
        address: '127.0.0.1',
        txt: ['path=/UA/Plant', 'caps=DA'],
      };
      const announce = () => mdns.send(serviceRecords({ type: '_opcua-tcp._tcp', name: 'Plant', ...where }));
      t.discovery.start({ mdns: settings });
      await t.reaches('ready', 'mdns');
      await announce();
      await until(() => String(titles().sort()) === 'Pump,Valve');
      trustServer(server.url, server.certificate);
      const { locked } = await until(() => announce().then(() => t.source('mdns').refused.find((each) => each.locked)));
      assert.deepEqual([locked.kind, locked.url, locked.title], ['opcua', server.url, 'Plant']);
    });
  });

  describe('that has moved', () => {
    it('keeps ids and TDs when the address and the namespace indexes change', async () => {
      const { Pump } = await browse();
      await server.stop();
      await server.resume({ port: await freePort(), args: [2] });
      const url = `opc.tcp://127.0.0.1:${server.options.port}/UA/Plant`;
      assert.deepEqual((await browse(1, { url })).Pump, { ...Pump, base: `${url}/` });
    });
  });
});
