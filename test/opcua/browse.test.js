const assert = require('node:assert/strict');
require('../../companions/opcua/dist/library');
const { LIMITS } = require('../../companions/opcua/dist/browse/walk');
const { deviceKind } = require('../../dist/src/discovery/device-kinds');
const { Keyring } = require('../../dist/src/security/keyring');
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
    description: 'Inlet',
  });
  // It gets the property NodeVersion.
  space.addObject({ organizedBy: valve, browseName: 'Tools', nodeVersion: '1' });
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
    assert.equal(things.Valve.description, 'Inlet (Objects/Valve of Test plant)');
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

    const documents = () => t.ids().map((id) => t.get(id).document);
    async function addSource(id, url, options) {
      const network = { lookup: t.discovery.lookup };
      const keyring = new Keyring({ credentials: {}, network });
      t.discovery.addSource(id, { kind: 'opcua', url, options, network, keyring });
      return until(() => /ready|failed/.test(t.source(id).state.state) && t.source(id), `the source ${id}`);
    }
    /** For as long as `work` takes, the server has an object with one variable, in this namespace. */
    async function withObject(names, work) {
      await server.evaluate(({ addressSpace, state }, { namespace, object, variable }) => {
        const space = addressSpace.registerNamespace(namespace);
        state.added = space.addObject({ organizedBy: addressSpace.rootFolder.objects, browseName: object });
        const [dataType, nodeId] = ['String', `s=${variable}`];
        space.addVariable({ componentOf: state.added, browseName: variable, nodeId, dataType });
        state.added.getChildByName(variable).setValueFromSource({ dataType, value: 'S C-1' });
      }, names);
      await work().finally(() => server.evaluate(({ addressSpace, state }) => addressSpace.deleteNode(state.added)));
    }

    for (const [limit, most, sizeOf] of [
      ['affordances', 5, (members) => members.length],
      ['bytes', 2000, (members) => members.reduce((sum, each) => sum + Buffer.byteLength(JSON.stringify(each)), 0)],
    ]) {
      it(`makes several Things of an object with too many ${limit} for one, and loses nothing`, async () => {
        const membersOf = ({ actions, properties }) => Object.entries({ ...actions, ...properties });
        const pumps = () => documents().filter(({ title }) => title.startsWith('Pump'));
        await addSource('source', server.url);
        const [whole] = pumps();
        const usual = LIMITS[limit];
        LIMITS[limit] = most;
        const second = addSource('second', server.url, { identity: 'address' });
        assert.deepEqual((await second.finally(() => (LIMITS[limit] = usual))).refused, []);
        const parts = pumps().filter(({ id }) => id !== whole.id);
        assert.deepEqual([parts[0].title, parts[1].title, parts[1].id], ['Pump', 'Pump (2)', `${parts[0].id}:2`]);
        assert.deepEqual(Object.fromEntries(parts.flatMap(membersOf)), Object.fromEntries(membersOf(whole)));
        for (const td of parts) {
          assert.ok(sizeOf(membersOf(td)) <= most, td.title);
          assert.deepEqual(checkDocument(td), []);
        }
      });
    }

    it("marks what is in Kepware's own folders as diagnostic", () =>
      withObject({ namespace: 'KEPServerEX', object: '_System', variable: '_Time' }, async () => {
        await addSource('source', server.url);
        const marked = documents().flatMap(({ properties }) =>
          Object.keys(properties).filter((key) => properties[key]['tw:category'] === 'diagnostic'),
        );
        assert.deepEqual(marked, ['_Time']);
      }));

    it('tells two S7s of one name apart by their serial numbers', () => {
      const names = { namespace: 'http://www.siemens.com/simatic-s7-opcua', object: 'PLC_1', variable: 'SerialNumber' };
      return withObject(names, async () => {
        await addSource('source', server.url);
        await server.evaluate(({ state }) => {
          state.added.getChildByName('SerialNumber').setValueFromSource({ dataType: 'String', value: 'S C-2' });
        });
        await addSource('second', server.url);
        assert.deepEqual(titles().sort(), ['PLC_1', 'PLC_1', 'Pump', 'Pump', 'Valve', 'Valve']);
      });
    });

    it('takes one server at two addresses, and a second server of that name only by its address', async () => {
      const shiftStart = (ms) =>
        server.evaluate(({ server: { engine } }, by) => {
          engine.serverStatus.startTime = new Date(engine.serverStatus.startTime.getTime() + by);
        }, ms);
      const other = server.url.replace('127.0.0.1', 'localhost');
      assert.equal((await addSource('alias', other)).state.state, 'ready');
      assert.equal((await addSource('source', server.url)).state.state, 'ready');
      await shiftStart(-1000);
      try {
        const { state } = await addSource('twin', other);
        assert.match(state.error.message, /127\.0\.0\.1.* has the same application URI.*"Its address"/);
        assert.deepEqual(titles().sort(), ['Pump', 'Valve']);
        await addSource('apart', other, { identity: 'address' });
        assert.deepEqual(titles().sort(), ['Pump', 'Pump', 'Valve', 'Valve']);
        // The first source is pointed at the other server.
        assert.equal((await addSource('source', other)).state.state, 'ready');
      } finally {
        await shiftStart(1000);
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
