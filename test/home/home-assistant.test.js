// Finding a Home Assistant, logging in, and following its registries.
const assert = require('node:assert/strict');
const { once } = require('node:events');
const WebSocket = require('ws');
const { startHomeAssistant } = require('../../dist/demo/home/home-assistant');
const { deviceEntry, entityEntry, LAMP } = require('../../dist/demo/home/home-assistant/installation');
const { deviceKind } = require('../../dist/src/discovery/device-kinds');
const { deviceConfig, Topics } = require('../../dist/src/integrations/home-assistant/device-config');
const { useDiscovery } = require('../core/discovery/fixture');
const { serviceRecords, startMdnsDevice } = require('../devices/mdns-device');
const { freePort } = require('../support/ports');
const { useServers } = require('../support/servers');
const { until } = require('../support/wait');
const { installationOf, nodesOn, thingId, useHomeAssistant } = require('./home-assistant-fixture');

const DIMMABLE = { supported_color_modes: ['brightness'], brightness: 255 };
const CELSIUS = { device_class: 'temperature', unit_of_measurement: '°C' };

describe('Home Assistant as a source', () => {
  const home = useHomeAssistant();
  const { flow } = home;
  const keep = useServers();
  const kind = () => deviceKind('homeassistant');
  const keysOf = (id) => Object.keys(home.td(id).properties);
  const targetsOf = (id) =>
    Object.fromEntries(
      Object.entries(home.td(id).properties).map(([key, { forms }]) => [key, forms[0]['tw:resource']]),
    );

  /** Resolves once all that has changed so far has been described. */
  async function described() {
    const id = `marker${home.core.states.size}`;
    home.core.addEntity(entityEntry(id, `sensor.${id}`), '1');
    await until(() => home.td(id), 'a new description');
  }

  /** Nodes as they are dropped and exported: with the TD and a token, and no source. */
  async function deployDropped(id, nodes, credentials = home.server.source.credentials) {
    const td = JSON.stringify(home.td(id));
    await flow.stop();
    await until(() => home.server.connections() === 0, 'the connection to close');
    return () => {
      const [thing, ...rest] = nodesOn(id, ...nodes);
      return flow.deploy([{ id: thing.id, type: 'wot-thing', td, credentials }, ...rest]);
    };
  }

  it('makes do with a server that has only the registries, and that sends its first states late', async () => {
    const server = new WebSocket.Server({ host: '127.0.0.1', port: 0, path: '/api/websocket' });
    keep({ stop: () => server.close() });
    const results = {
      'config/device_registry/list': [{ id: 'lamp', name: 'Lamp' }],
      'config/entity_registry/list': [{ id: 'e1', entity_id: 'light.lamp', device_id: 'lamp' }],
      subscribe_events: null,
      subscribe_entities: null,
    };
    server.on('connection', (socket) => {
      const send = (message) => socket.send(JSON.stringify(message));
      send({ type: 'auth_required' });
      socket.on('message', (data) => {
        const { id, type } = JSON.parse(data);
        if (type === 'auth') return send({ type: 'auth_ok' });
        const error = type in results ? undefined : { code: 'unknown_command', message: 'Unknown command.' };
        send({ id, type: 'result', success: !error, result: results[type], error });
        const event = { a: { 'light.lamp': { s: 'on', a: DIMMABLE } } };
        if (type === 'subscribe_entities') setTimeout(() => send({ id, type: 'event', event }), 100);
      });
    });
    await once(server, 'listening');
    const url = `127.0.0.1:${server.address().port}`;
    home.server = { source: { kind: 'homeassistant', url, credentials: { token: 'any' } } };
    await home.deploy();
    assert.deepEqual(await home.values('lamp'), { on: true, brightness: 100 });
  });

  it('completes an address, and keeps what was typed or announced', () => {
    const typed = [
      'ha.local',
      'ha.local:80',
      'ha.local:443',
      'http://ha.local',
      'https://ha.test/lovelace',
      'wss://ha.test:8123',
    ];
    assert.deepEqual(
      typed.map((each) => kind().complete(each)),
      [
        'http://ha.local:8123',
        'http://ha.local:80',
        'https://ha.local:443',
        'http://ha.local:80',
        'https://ha.test:443',
        'https://ha.test:8123',
      ],
    );
    const match = (port, url) => {
      const txt = new Map(Object.entries({ uuid: 'ab12', location_name: 'Cabin', internal_url: url }));
      return kind().match({ service: '_home-assistant._tcp', name: 'Home', host: 'ha.local', port, txt }, '127.0.0.9');
    };
    assert.deepEqual(match(80, ''), {
      kind: 'homeassistant',
      url: 'http://127.0.0.9:80',
      title: 'Home Assistant (Cabin)',
      device: 'homeassistant:ab12',
      isLocked: true,
    });
    assert.equal(match(8123, 'https://ha.test:8123').url, 'https://127.0.0.9:8123');
    assert.equal(match(8123, 'https://proxy.test').url, 'http://127.0.0.9:8123');
  });

  it('is recognised without a token, unlike another device', async () => {
    await home.start();
    const { title, isLocked } = await kind().recognise(home.server.source.url, {});
    assert.deepEqual([title, isLocked], ['Home Assistant', true]);
    await until(() => home.server.connections() === 0, 'the connection to close');
    const other = new WebSocket.Server({ host: '127.0.0.1', port: 0 });
    other.on('connection', (socket) => socket.send('{"type":"hello"}'));
    await keep({ stop: () => other.close() });
    await once(other, 'listening');
    assert.equal(await kind().recognise(`127.0.0.1:${other.address().port}`, {}), undefined);
  });

  it('says what to do about a missing or wrong token', async () => {
    await home.start();
    for (const [token, text] of [
      [undefined, /needs a token; create a long-lived/],
      ['wrong-secret', /refused the token; create a long-lived/],
    ]) {
      const { error } = await home.deploy([], { credentials: { token } });
      assert.equal(error.code, 'unauthorized');
      assert.match(error.message, text);
    }
    await until(() => home.server.connections() === 0, 'the connection to close');
  });

  it("serves the source and all nodes on one socket, with a token that is no administrator's", async () => {
    await home.start(undefined, { isAdmin: false });
    await home.deploy(nodesOn(LAMP.device, ['level', 'observe', 'brightness']));
    await flow.untilSent('level', 1);
    await home.ask('write', LAMP.device, 'brightness', 30);
    home.server.dim(55);
    assert.deepEqual(await flow.untilSent('level', 3), [80, 30, 55]);
    assert.deepEqual(await home.values('a2'.repeat(16)), { on: true, power: 4.5 });
    assert.equal(home.messages.filter(({ type }) => type === 'subscribe_entities').length, 1);
    assert.equal(home.server.connections(), 1);
    await flow.stop();
    await until(() => home.server.connections() === 0, 'the connection to close');
  });

  it('does without the commands that an old release lacks', async () => {
    const refuse = ({ type }) =>
      /get_entries|area_reg/.test(type) ? { code: 'unknown_command', message: '' } : undefined;
    await home.open([['sensor.a', '20', CELSIUS, { device_id: 'd' }]], { devices: [['d', 'Sensor']], refuse });
    assert.deepEqual(await home.values('d'), { temperature: 20 });
  });

  it('tells the unit of a thermostat from the states where the configuration is refused', async () => {
    const refuse = ({ type }) => (type === 'get_config' ? { code: 'unknown_command', message: '' } : undefined);
    for (const [current_temperature, max_temp] of [
      [68, 95],
      [20, 35],
    ]) {
      await home.open([['climate.room', 'heat', { current_temperature, max_temp }]], { refuse });
      assert.deepEqual(await home.values('id-room'), { mode: 'heat', temperature: 20 });
    }
  });

  it('refuses an unavailable entity, and passes on what Home Assistant refuses', async () => {
    let refusal;
    await home.open([['light.lamp', 'on', DIMMABLE]], {
      nodes: nodesOn('id-lamp', ['on', 'observe', 'on']),
      refuse: ({ type }) => (type === 'call_service' ? refusal : undefined),
    });
    await flow.untilSent('on', 1);
    home.core.setState('light.lamp', 'unavailable');
    await flow.untilStatus('on', 'unreachable');
    for (const [node, key] of [
      ['read', 'on'],
      ['write', 'on'],
      ['invoke', 'toggle'],
    ]) {
      const { error } = await home.ask(node, 'id-lamp', key, true);
      assert.equal(error.code, 'unreachable');
      assert.match(error.message, /light\.lamp is unavailable in Home Assistant/);
    }
    assert.deepEqual(home.takeCalls(), []);
    home.core.setState('light.lamp', 'off');
    assert.deepEqual(await flow.untilSent('on', 2), [true, false]);

    for (const status of ['not_found', 'invalid_format', 'service_validation_error', 'home_assistant_error']) {
      refusal = { code: status, message: 'The bulb said no' };
      const { code, message, cause } = (await home.ask('write', 'id-lamp', 'on', true)).error;
      assert.deepEqual([code, cause.status], ['rejected', status]);
      assert.match(message, /The bulb said no/);
    }
    refusal = { code: 'unauthorized', message: 'Unauthorized' };
    assert.equal((await home.ask('write', 'id-lamp', 'on', true)).error.code, 'unauthorized');
    assert.equal((await home.ask('read', 'id-lamp', 'on')).payload, false);
  });

  it('tells which devices other sources find too, and gives areas, makers and children', async () => {
    const hue = '0b216218-d811-4c95-8c55-bbcda50f9d50';
    const devices = [
      [
        'strip',
        'Strip',
        { area_id: 'hall', manufacturer: 'Acme', model: 'S4', connections: [['mac', 'AA:00:00:00:00:01']] },
      ],
      ['wled', 'WLED', { identifiers: [['wled', 'aa0000000002']] }],
      ['hue', 'Hue', { identifiers: [['hue', hue]], connections: [['mac', '00:17:88:01:00:00:00:03']] }],
      [
        'zha',
        'ZHA',
        { identifiers: [['zha', '00:15:8d:00:00:00:00:04']], connections: [['zigbee', '00:15:8d:00:00:00:00:04']] },
      ],
      ['z2m', 'Z2M', { identifiers: [['mqtt', 'zigbee2mqtt_0x00158d0000000005']] }],
      [
        'odd',
        'Odd',
        { identifiers: [['matter', 'aa0000000006'], 7, ['zha']], connections: [['mac', '00:00:00:00:00:00']] },
      ],
      ['left', 'Left', { parent_device_id: 'strip', connections: undefined, manufacturer: undefined }],
    ];
    await home.open(
      devices.map(([id]) => [`switch.${id}`, 'on', {}, { device_id: id }]),
      { devices },
    );
    assert.deepEqual(
      devices.map(([id]) => home.td(id)['tw:identifiers']),
      [
        ['mac:aa0000000001'],
        ['mac:aa0000000002'],
        [`hue:${hue}`, 'zigbee:0017880100000003'],
        ['zigbee:00158d0000000004'],
        ['zigbee:00158d0000000005'],
        undefined,
        undefined,
      ],
    );
    const { title, description, 'tw:area': area, 'tw:via': via } = home.td('left');
    assert.deepEqual([title, description, area, via], ['Strip Left', 'Acme S4', 'Hall', 'Home Assistant']);
  });

  it("is served as Home Assistant's own client expects", async () => {
    await home.start();
    const library = await import('home-assistant-js-websocket');
    const own = globalThis.WebSocket;
    globalThis.WebSocket = WebSocket;
    const { url, credentials } = home.server.source;
    const connect = (token) => library.createConnection({ auth: library.createLongLivedTokenAuth(url, token) });
    let connection;
    try {
      await assert.rejects(connect('wrong'), (error) => error === library.ERR_INVALID_AUTH);
      connection = await connect(credentials.token);
      let states;
      const events = [];
      library.subscribeEntities(connection, (all) => (states = all));
      await connection.subscribeEvents(({ data }) => events.push(data), 'entity_registry_updated');
      await until(() => states?.['lock.front_door']?.state === 'locked', 'the first states');
      await library.callService(connection, 'light', 'turn_on', { brightness: 9 }, { entity_id: 'light.reading_lamp' });
      await until(() => states['light.reading_lamp'].attributes.brightness === 9, 'the change');
      home.core.setState('light.reading_lamp', 'unavailable');
      home.core.updateEntity('lock.front_door', { entity_id: 'lock.gate' });
      await connection.ping();
      await until(() => states['lock.gate'] && !states['lock.front_door'], 'the rename');
      assert.deepEqual(states['light.reading_lamp'].attributes, { supported_color_modes: ['brightness'] });
      assert.deepEqual(events, [{ action: 'update', entity_id: 'lock.gate', old_entity_id: 'lock.front_door' }]);
      await assert.rejects(connection.sendMessagePromise({ type: 'nothing' }), { code: 'unknown_command' });
    } finally {
      connection?.close();
      globalThis.WebSocket = own;
    }
  });

  it('follows a renamed entity with an old TD and no source, before and while it runs', async () => {
    await home.start();
    await home.deploy();
    const start = await deployDropped(LAMP.device, [
      ['level', 'observe', 'brightness'],
      ['dim', 'write', 'brightness'],
    ]);
    home.core.updateEntity('light.reading_lamp', { entity_id: 'light.a' });
    await start();
    await flow.untilSent('level', 1);
    home.core.updateEntity('light.a', { entity_id: 'light.b' });
    home.server.dim(10);
    home.core.updateEntity('light.b', { entity_id: 'light.c' }, true);
    // Another light takes the old name, and a device that is split or merged gets another id.
    home.core.addEntity(entityEntry('other', 'light.b'), 'on', DIMMABLE);
    home.core.updateEntity('light.c', { device_id: 'split' });
    home.server.dim(20);
    await flow.untilSent('level', 3);
    await flow.ask('dim', { payload: 40 });
    assert.deepEqual(await flow.untilSent('level', 4), [80, 10, 20, 40]);
    assert.deepEqual(home.takeCalls(), [['light.turn_on', 'light.c', { brightness: 102 }]]);
    assert.ok(flow.statuses('level').every(({ text }) => text !== 'unreachable'));

    home.core.removeEntity('light.c');
    await flow.untilStatus('level', 'unreachable');
    assert.match((await flow.ask('dim', { payload: 1 })).error.message, /has no entity/);
    assert.deepEqual(home.takeCalls(), []);
  });

  it('converts a changed unit for an old TD, or else refuses the value', async () => {
    const on = { device_id: 'car' };
    await home.open(
      [
        ['sensor.inside', '20', CELSIUS, on],
        ['sensor.range', '160', { device_class: 'distance', unit_of_measurement: 'km' }, on],
      ],
      { devices: [['car', 'Car']] },
    );
    const start = await deployDropped('car', [
      ['inside', 'read', 'temperature'],
      ['range', 'read', 'distance'],
    ]);
    home.core.setState('sensor.inside', '68', { unit_of_measurement: '°F' });
    home.core.setState('sensor.range', '100', { unit_of_measurement: 'mi' });
    await start();
    assert.equal((await flow.ask('inside')).payload, 20);
    assert.match((await flow.ask('range')).error.message, /the unit of sensor\.range has changed/);
  });

  describe('as it changes @slow', () => {
    it('shows renames, new devices and entities without a registry entry, and keeps every key', async () => {
      const on = (created_at) => ({ device_id: 'd', created_at });
      await home.open(
        [
          ['sensor.zzfirst', '1', CELSIUS, on(1)],
          ['sensor.second', '2', CELSIUS, on(2)],
          ['switch.relay1', 'on', {}, on(0)],
          ['switch.relay2', 'on', {}, on(0)],
          ['binary_sensor.contact', 'on', { device_class: 'door' }, on(3)],
        ],
        { devices: [['d', 'Boiler']] },
      );
      const targets = { on: 'id-relay1', on_relay2: 'id-relay2', door: 'id-contact', temperature: 'id-zzfirst' };
      assert.deepEqual(targetsOf('d'), { ...targets, temperature_second: 'id-second' });

      const { core } = home;
      core.updateEntity('switch.relay1', { entity_id: 'switch.pump', name: 'Pump' });
      core.updateEntity('sensor.zzfirst', { disabled_by: 'user' });
      core.updateEntity('binary_sensor.contact', { device_class: 'window' });
      core.setState('binary_sensor.contact', 'on', { device_class: 'window' });
      core.addEntity(entityEntry('id-latest', 'sensor.a', on(4)), '3', CELSIUS);
      core.updateDevice('d', { name_by_user: 'Heating', area_id: 'hall' });
      core.addDevice(deviceEntry('new', 'Kettle'));
      core.addEntity(entityEntry('id-kettle', 'switch.kettle', { device_id: 'new' }), 'off');
      core.setState('sensor.from_yaml', '5', { ...CELSIUS, friendly_name: 'Pond' });
      core.setState('geo_location.strike', '12');
      await described();
      const { temperature: _, ...kept } = targets;
      assert.deepEqual(targetsOf('d'), { ...kept, temperature_second: 'id-second', temperature_latest: 'id-latest' });
      const { title, 'tw:area': area, properties } = home.td('d');
      assert.deepEqual([title, area, properties.on.title], ['Heating', 'Hall', 'Pump']);
      assert.deepEqual([home.td('new').title, home.td('sensor.from_yaml').title], ['Kettle', 'Pond']);
      assert.deepEqual(await home.values('sensor.from_yaml'), { value: 5 });
      assert.equal(home.td('geo_location.strike'), undefined);

      core.removeEntity('switch.kettle');
      await until(() => !home.td('new'), 'the device to go');
    });

    it('keeps a TD as it is while its entities are unavailable, and while Home Assistant starts', async () => {
      const on = { device_id: 'd' };
      const entities = [
        ['light.lamp', 'on', DIMMABLE, on],
        ['cover.gate', 'open', { supported_features: 3, current_position: 10 }, on],
        ['climate.room', 'heat', { supported_features: 1, hvac_modes: ['heat'], hvac_action: 'idle' }, on],
        ['sensor.power', '5', { device_class: 'power', unit_of_measurement: 'W' }, on],
      ];
      await home.open(entities, { devices: [['d', 'All in one']] });
      const td = home.td('d');
      assert.deepEqual(
        keysOf('d').filter((key) => /position|heatingCooling/.test(key)),
        ['position', 'heatingCooling'],
      );
      for (const [id] of entities) home.core.setState(id, 'unavailable');
      await until(() => home.listed().get(thingId('d')).available === false, 'the Thing to be unavailable');
      assert.deepEqual(home.td('d'), td);

      home.core.updateConfig({ state: 'NOT_RUNNING' });
      for (const [id] of entities) home.core.removeState(id);
      await described();
      assert.deepEqual(home.td('d'), td);
    });

    it("keeps a node working with its source's token after its device got another id", async () => {
      await home.start();
      await home.deploy();
      const [thing, dim] = nodesOn(LAMP.device, ['dim', 'write', 'brightness']);
      await home.deploy([{ ...thing, td: JSON.stringify(home.td(LAMP.device)) }, dim]);
      home.core.addDevice(deviceEntry('split', 'Reading lamp'));
      home.core.updateEntity('light.reading_lamp', { device_id: 'split' });
      await until(() => home.td('split') && !home.td(LAMP.device), 'the new id');
      await flow.ask('dim', { payload: 40 });
      assert.deepEqual(home.takeCalls(), [['light.turn_on', 'light.reading_lamp', { brightness: 102 }]]);
    });

    it('offers a reading from the time that it first has a value', async () => {
      await home.open([['climate.room', 'heat', { current_humidity: null }]]);
      assert.deepEqual(keysOf('id-room'), ['mode', 'temperature']);
      home.core.setState('climate.room', 'heat', { current_humidity: 40 });
      await until(() => keysOf('id-room').includes('currentHumidity'), 'the humidity');
    });

    it('never lists what a Node-RED has published', async () => {
      const thing = { id: 'urn:test:lamp', title: 'Lamp', document: {} };
      const entity = { key: 'property_on', name: 'On', config: { platform: 'switch' } };
      const { device, components } = JSON.parse(deviceConfig(thing, [entity], new Topics('homeassistant', 'n1')));
      const entry = (device_id, unique_id) => ({ device_id, unique_id, platform: 'mqtt' });
      await home.start(
        installationOf(
          [
            ['switch.ours', 'on', {}, entry('ours', components.property_on.unique_id)],
            ['light.shown_as', 'on', {}, { device_id: 'ours', platform: 'switch_as_x' }],
            ['switch.renamed', 'on', {}, entry('relayed', 'another_id')],
            ['switch.theirs', 'on', {}, entry('theirs', 'plug_1')],
          ],
          {
            devices: [
              ['ours', 'Lamp', { identifiers: [['mqtt', device.identifiers[0]]] }],
              ['relayed', 'Relay', { identifiers: [['mqtt', 'urn:thingwire:shelly:02aa00000001']] }],
              ['theirs', 'Plug'],
            ],
          },
        ),
        {
          // Another one is published at the worst moments: while each registry is being listed.
          refuse({ type, id }) {
            if (!type.startsWith('config/') || id > 14) return;
            home.core.addDevice(deviceEntry(`ours${id}`, 'Lamp'));
            const members = entry(`ours${id}`, `thingwire_other${id}_property_on`);
            home.core.addEntity(entityEntry(`entity${id}`, `switch.ours${id}`, members), 'on');
          },
        },
      );
      await home.deploy();
      await described();
      const seen = new Set(flow.sent('found').map(({ thing: id }) => id));
      assert.deepEqual(
        [...seen].filter((id) => !id.includes('marker')),
        [thingId('theirs')],
      );
    });
  });
});

describe('an announced Home Assistant @slow', () => {
  const t = useDiscovery();

  it('is listed as locked without being contacted, and gives its uuid to the Things of a typed source', async () => {
    const commands = [];
    const onMessage = (command) => void commands.push(command);
    const server = await t.keep(startHomeAssistant({ host: '127.0.0.1', port: 0, onMessage }));
    const settings = { interface: '127.0.0.1', port: await freePort() };
    const mdns = await t.keep(startMdnsDevice(settings));
    t.discovery.start({ mdns: settings });
    await t.reaches('ready', 'mdns');
    const { name, service, port, txt } = server.announcement;
    const entries = Object.entries(txt).map((entry) => entry.join('='));
    await mdns.send(serviceRecords({ type: `_${service}._tcp`, name, host: 'ha.local', port, txt: entries }));
    const { locked } = await until(() => t.source('mdns').refused[0], 'the locked entry');
    const { url, credentials } = server.source;
    const device = `homeassistant:${txt.uuid}`;
    assert.deepEqual(locked, { kind: 'homeassistant', url, title: 'Home Assistant (Home)', device });
    assert.deepEqual([server.connections(), commands], [0, []]);

    t.add('homeassistant', url, { credentials });
    await until(() => t.get(server.light.thingId)?.document['tw:device'] === device, 'the uuid');
  });
});
