const assert = require('node:assert/strict');
const { defaultConfig } = require('../../dist/demo/home/tasmota/firmware');
const { startTasmota } = require('../../dist/demo/home/tasmota/tasmota');
const { tasmota } = require('../../dist/src/integrations/tasmota');
const { checkDocument } = require('../../dist/src/td/check/check');
const { useDiscovery } = require('../core/discovery/fixture');
const { Mosquitto } = require('../devices/mosquitto');
const { node, useFlow } = require('../support/flow');
const { needProgram } = require('../support/programs');
const { useServers } = require('../support/servers');
const { sleep, until } = require('../support/wait');

const MAC = defaultConfig().mac;
const THING = `urn:thingwire:tasmota:${MAC.toLowerCase()}`;
const RETAINED = { retain: true, qos: 1 };

/** Call in a `describe`, after whatever has to stop before the broker does. */
function useBroker() {
  const fixture = {
    retain: (topic, message) =>
      fixture.peer.publishAsync(topic, typeof message === 'string' ? message : JSON.stringify(message), RETAINED),
  };
  before(function () {
    needProgram(this, 'mosquitto');
  });
  beforeEach(async () => {
    fixture.broker = await Mosquitto.start();
    fixture.peer = await fixture.broker.client();
  });
  afterEach(() => fixture.broker.stop());
  return fixture;
}

describe('a discovered Tasmota', () => {
  const flow = useFlow();
  const keep = useServers();
  const mqtt = useBroker();
  let device;
  const all = (verb) => node(verb, '', { affordanceType: 'all' });
  const each = (verb, ...keys) => keys.map((key) => node(verb, key, { id: key }));
  const td = () => flow.sent('found').at(-1).td;
  const write = async (payload) => (await flow.ask('write', { payload })).error?.message;
  const commands = () => device.received.splice(0).filter((command) => !command.startsWith('STAT'));
  const typed = (type) => Object.keys(td().properties).filter((key) => td().properties[key]['@type'] === type);
  const listening = (...ids) =>
    until(() => ids.every((id) => /green|yellow|grey/.test(flow.statuses(id).at(-1)?.fill)));
  const start = async (config, sensors = {}) =>
    (device = await keep(startTasmota({ broker: mqtt.broker.url, config, sensors })));

  async function read() {
    const { payload, error, wot } = await flow.ask('read');
    assert.deepEqual([error?.message, wot?.invalid], [undefined, undefined]);
    const { signal, uptime, ...values } = payload;
    assert.deepEqual([signal, uptime], [-61, 600]);
    return values;
  }

  async function deploy(config, { sensors, nodes = [], ...fields } = {}) {
    await start(config, sensors);
    await flow.deploy([
      { id: 'source', type: 'wot-source', kind: 'tasmota', url: mqtt.broker.url },
      { id: 'thing', type: 'wot-thing', thingId: THING, source: 'source', ...fields },
      { id: 'found', type: 'wot-discover', source: 'source' },
      ...[all('read'), all('write'), ...nodes],
    ]);
    await flow.untilSent('found', 1);
    assert.deepEqual(checkDocument(td()), []);
  }

  it('fails a write that is still unanswered when the device goes offline', async () => {
    await deploy({});
    // It listens for results where none come.
    const deaf = JSON.stringify({ ...td(), id: 'urn:test:deaf' }).replaceAll('stat/desk_lamp/+', 'stat/silent/+');
    await flow.deploy([{ id: 'thing', type: 'wot-thing', td: deaf, timeout: 2000 }, node('write', 'on')]);
    const written = write(false);
    await until(() => commands().length > 0, 'the command');
    await device.stop();
    assert.match(await written, /offline/);
  });

  it('is read by asking, and an observer gets each change once', async () => {
    await mqtt.retain('tele/desk_lamp/STATE', { POWER: 'OFF', Dimmer: 1 });
    await deploy({}, { nodes: [...each('observe', 'on', 'brightness'), ...each('invoke', 'toggle')] });
    await Promise.all([flow.untilSent('on', 1), flow.untilSent('brightness', 1)]);
    assert.deepEqual(await read(), { on: true, brightness: 50 });
    device.sendTelemetry();
    device.dim(80);
    device.report('POWER', { POWER: 'Blink ON' });
    await flow.ask('toggle');
    assert.deepEqual(await flow.untilSent('on', 2), [true, false]);
    assert.deepEqual([flow.payloads('brightness'), flow.errors()], [[50, 80], []]);
  });

  it('asks for each value alone where STATE gets no answer, but never for that of a shutter', async () => {
    await deploy({ rl: [3, 3, 2] }, { nodes: each('read', 'on', 'brightness', 'position'), timeout: 900 });
    Object.assign(device.firmware, { stateReport: () => ({ Command: 'Unknown' }), sensorReport: () => null });
    const [on, brightness] = await Promise.all(['on', 'brightness', 'position'].map((id) => flow.ask(id)));
    assert.deepEqual([on.payload, brightness.payload, commands().sort()], [true, 50, ['Dimmer', 'POWER3']]);
  });

  it('switches off at a brightness of 0, and lets `on` decide', async () => {
    await deploy({}, { nodes: each('write', 'brightness') });
    await flow.ask('brightness', { payload: 0 });
    assert.deepEqual(await read(), { on: false, brightness: 50 });
    for (const [payload, on, brightness] of [
      [{ brightness: 0.2 }, true, 1],
      [{ on: false, brightness: 70 }, false, 70],
      [{ on: true, brightness: 0 }, true, 70],
    ]) {
      assert.equal(await write(payload), undefined);
      assert.deepEqual(await read(), { on, brightness });
    }
  });

  const color = '#ff8000';
  for (const [what, config, values, payload, sent, after = payload] of [
    [
      'three relays',
      { rl: [1, 1, 1], lt_st: 0 },
      { on: false, on2: false, on3: false },
      { on: true, on3: true },
      ['POWER1 ON', 'POWER3 ON'],
    ],
    ['a lone relay called POWER1', { rl: [1], lt_st: 0, so: { 26: 1 } }, { on: false }, { on: true }, ['POWER1 ON']],
    [
      'a relay and a white light',
      { rl: [1, 2], lt_st: 2 },
      { on: true, brightness: 50, colorTemperature: 4000, on1: false },
      { colorTemperature: 2500, on1: true },
      ['CT 400', 'POWER1 ON'],
    ],
    [
      'a colour light with decimal channels',
      { lt_st: 3, so: { 17: 1 } },
      { on: true, brightness: 50, color },
      { brightness: 100, color: '#12ff9a' },
      ['Color2 18,255,154', 'Dimmer 100'],
    ],
    ['an RGBW light', { lt_st: 4 }, { on: true, brightness: 50, color, white: 0 }, { white: 30 }, ['White 30']],
    [
      'an RGBCW light with results on many topics',
      { lt_st: 5, so: { 4: 1 } },
      { on: true, brightness: 50, color, colorTemperature: 4000 },
      { on: false, color: '#0000ff', brightness: 2 },
      ['Color2 0,0,255', 'Dimmer 2', 'POWER1 OFF'],
    ],
    [
      'a light that is split in two',
      { rl: [2, 2], lt_st: 5, lk: 0 },
      { on: true, brightness: 50, color, on2: true, brightness2: 50, colorTemperature2: 4000 },
      { color: '#00ff00', brightness2: 9 },
      ['Color2 0,255,0=', 'Dimmer2 9'],
    ],
    [
      'separate channels',
      { rl: [1, 2, 2], lt_st: 2, so: { 68: 1 } },
      { on: true, brightness: 50, on1: false, on3: true, brightness3: 50 },
      { brightness: 5, brightness3: 0 },
      ['Channel2 5', 'POWER3 OFF'],
      { brightness: 5, on3: false },
    ],
    ['a Tuya dimmer', { ty: 1 }, { on: true, brightness: 50 }, { brightness: 9 }, ['Dimmer3 9']],
    [
      'an iFan',
      { rl: [2, 0, 0, 0], lt_st: 0, if: 1 },
      { on: true, fanOn: false, fanSpeed: 'off' },
      { fanOn: true },
      ['FanSpeed', 'FanSpeed 1'],
      { fanOn: true, fanSpeed: 'low' },
    ],
    [
      'two shutters, of which one tilts and one is inverted',
      {
        rl: [3, 3, 3, 3, 1],
        lt_st: 0,
        sho: [0, 1],
        sht: [
          [-90, 90, 24],
          [0, 0, 0],
        ],
      },
      { on: false, position: 30, tilt: 50, movement: 'stopped', position2: 30, movement2: 'stopped' },
      { tilt: 75, position: 60, position2: 80 },
      ['ShutterPosition1 60', 'ShutterPosition2 20', 'ShutterTilt1 45'],
    ],
    [
      "the user's own topics and words",
      { ft: 'home/%hostname%/%id%/%prefix%', tp: ['do', 'is', 'tells'], state: ['AUS', 'AN', 'UM', 'HALT'] },
      { on: true, brightness: 50 },
      { on: false },
      ['POWER1 OFF'],
    ],
    [
      'a full topic without a prefix',
      { ft: 'home/%topic%/' },
      { on: true, brightness: 50 },
      { on: false },
      ['POWER1 OFF'],
    ],
  ]) {
    it(`reads and writes ${what} @slow`, async () => {
      await deploy(config);
      assert.deepEqual(await read(), values);
      assert.equal(await write(payload), undefined);
      assert.deepEqual(commands(), sent);
      assert.deepEqual(await read(), { ...values, ...after });
    });
  }

  it('leaves a running fan at its speed, and lets `fanOn` decide', async () => {
    await deploy({ rl: [2, 1, 1, 1], lt_st: 0, if: 1 });
    assert.deepEqual(typed('OnOffProperty'), ['on', 'fanOn']);
    for (const [payload, speed] of [
      [{ fanOn: true, fanSpeed: 'high' }, 3],
      [{ fanOn: true }, 3],
      [{ fanOn: false, fanSpeed: 'medium' }, 0],
    ]) {
      await write(payload);
      assert.equal(device.firmware.fanSpeed, speed);
    }
  });

  it("moves an inverted shutter, and never offers a shutter's relays", async () => {
    const nodes = [...each('invoke', 'open', 'stop'), ...each('observe', 'movement')];
    await deploy({ rl: [3, 3, 3], lt_st: 0, sho: [1] }, { nodes });
    assert.deepEqual([typed('OnOffProperty'), td()['tw:skipped']], [[], ['relay 3, which is half of a shutter']]);
    await flow.untilSent('movement', 1);
    device.report('SHUTTER', { Shutter1: { Position: 60, Direction: -1, Target: 0 } });
    await flow.ask('open');
    await flow.ask('stop');
    assert.deepEqual([commands(), flow.errors()], [['ShutterOpen1', 'ShutterStop1'], []]);
    assert.deepEqual(flow.payloads('movement'), ['stopped', 'opening', 'stopped']);
    assert.equal((await read()).position, 100);
  });

  it('gives sensors in the units of the capabilities, by one question', async () => {
    const sensors = {
      ESP32: { Temperature: 122 },
      BME280: { Temperature: 68, Humidity: 41.5, DewPoint: 50, Pressure: 750 },
      'DS18B20-1': { Id: '01144A0CB2AA', Temperature: null },
      ENERGY: { Total: 12.5, Today: 0.2, Period: 3, Power: [40, 1500], Voltage: 231, Factor: [0.9, 1] },
      TX23: { Speed: { Act: 14.8 }, Dir: { Card: 'WSW' } },
      Switch1: 'ON',
      TempUnit: 'F',
      PressureUnit: 'mmHg',
      SpeedUnit: 'km/h',
    };
    await deploy({ rl: [0], lt_st: 0 }, { sensors });
    const values = {
      ...{ power1: 40, power2: 1500, energy: 12.5, energyToday: 0.2, voltage: 231, powerFactor1: 0.9, powerFactor2: 1 },
      ...{ bme280Temperature: 20, bme280Humidity: 41.5, bme280DewPoint: 10, bme280Pressure: 999.915 },
      ...{ ds18b20_1Temperature: null, esp32Temperature: 50, tx23SpeedAct: 14.8, tx23DirCard: 'WSW', switch1: true },
    };
    assert.deepEqual(await read(), values);
    assert.deepEqual(typed('TemperatureProperty'), ['bme280Temperature', 'ds18b20_1Temperature']);
    const units = ['energy', 'tx23SpeedAct', 'bme280Pressure'].map((key) => td().properties[key].unit);
    assert.deepEqual(units, ['kWh', 'km/h', 'hectopascal']);

    device.received.length = 0;
    device.firmware.sensors = { BME280: { Temperature: 23.5 }, ENERGY: { Power: 7 }, TempUnit: 'C' };
    const gone = Object.fromEntries(Object.keys(values).map((key) => [key, null]));
    assert.deepEqual(await read(), { ...gone, bme280Temperature: 23.5, power1: 7 });
    assert.deepEqual(device.received.sort(), ['STATE', 'STATUS 10']);
  });

  it('reports buttons and switches, and nothing from before', async () => {
    const config = { btn: [1, 0], swc: [1, 5, -1], swn: ['Door', 'Switch2'], so: { 4: 1, 73: 1, 114: 1 } };
    const events = [
      'button1Pressed',
      'button1LongPressed',
      'button1MultiPressed',
      'switch1Changed',
      'switch2LongPressed',
    ];
    await mqtt.retain('stat/desk_lamp/BUTTON1', { Button1: { Action: 'SINGLE' } });
    await deploy(
      { ...config, state: ['ZU', 'AUF', 'UM', 'HALT'] },
      { sensors: { Door: 'ZU' }, nodes: [...each('subscribe', ...events), ...each('observe', 'switch1')] },
    );
    await Promise.all([flow.untilSent('switch1', 1), listening(...events)]);
    for (const Action of ['SINGLE', 'SINGLE', 'HALT', 'QUAD']) device.report('BUTTON1', { Button1: { Action } });
    device.sendTelemetry();
    device.report('SWITCH1', { Door: { Action: 'AUF' } });
    for (const Action of ['UM', 'HALT']) device.report('SWITCH2', { Switch2: { Action } });
    await flow.untilSent('switch2LongPressed', 1);
    assert.deepEqual(
      events.map((id) => flow.sent(id).length),
      [2, 1, 1, 1, 1],
    );
    assert.deepEqual(
      ['button1MultiPressed', 'switch1Changed', 'switch1'].map((id) => flow.payloads(id)),
      [[4], [true], [false, true]],
    );
    assert.deepEqual([td().events.button1Pressed['@type'], flow.errors()], ['PressedEvent', []]);
  });

  it('fails a command that the device refuses, but not for the mistake of another client @slow', async () => {
    await deploy({ rl: [3, 3, 2], sho: [2] }, { timeout: 1000 });
    assert.match(await write({ position: 5 }), /answered {"ShutterPosition1":"Locked"} to ShutterPosition1 5/);
    const execute = device.firmware.execute.bind(device.firmware);
    for (const [answer, expected] of [
      [{ Command: 'Unknown' }, /"Unknown"} to POWER3 OFF/],
      [{ Command: 'Error', Input: 'POWER3 OFF' }, /"Error"/],
      [{ POWER3: 'ON' }, /answered {"POWER3":"ON"} to POWER3 OFF/],
    ]) {
      device.firmware.execute = () => answer;
      assert.match(await write({ on: false }), expected);
      assert.equal(flow.errors().at(-1).error.code, 'rejected');
    }
    device.firmware.execute = (...command) => (device.report('COMMAND', { Command: 'Unknown' }), execute(...command));
    assert.equal(await write({ on: false }), undefined);
  });

  it('refuses commands while its will says that it is away', async () => {
    await deploy({ onln: 'da', ofln: 'weg' });
    await device.stop();
    await until(() => flow.sent('found').at(-1).available === false, 'it to be listed as offline');
    assert.match(await write({ on: false }), /offline/);
  });

  it('gives an observer the state that it has after a restart', async () => {
    await deploy({}, { nodes: each('observe', 'brightness') });
    await flow.untilSent('brightness', 1);
    device.dim(80);
    await flow.untilSent('brightness', 2);
    await device.stop();
    await flow.untilStatus('brightness', /unreachable|offline/);
    await start({});
    assert.deepEqual(await flow.untilSent('brightness', 3), [50, 80, 50]);
  });

  it('is asleep between its reports, whose values are still read', async () => {
    const sensors = { SHT3X: { Temperature: 4 } };
    await deploy({ dslp: 1, rl: [0], lt_st: 0 }, { sensors, nodes: each('read', 'sht3xTemperature'), timeout: 600 });
    await mqtt.peer.publishAsync('tele/desk_lamp/SENSOR', '{"SHT3X":{"Temperature":5}}', { qos: 1 });
    await device.stop();
    await until(() => flow.sent('found').at(-1).asleep, 'it to be listed as asleep');
    const { payload, wot } = await flow.ask('sht3xTemperature');
    assert.deepEqual([td()['tw:sleeps'], payload, wot.cached], [true, 5, true]);
  });

  it('is followed to a new topic by running nodes', async () => {
    await deploy({}, { nodes: each('observe', 'brightness') });
    await flow.untilSent('brightness', 1);
    await device.stop();
    await start({ t: 'study' });
    await until(() => JSON.stringify(td()).includes('cmnd/study/'), 'the new TD');
    await until(async () => (await write({ brightness: 33 })) === undefined, 'a write');
    await until(() => flow.payloads('brightness').at(-1) === 33, 'the new level');
  });

  it('works from its TD alone, with a login', async () => {
    const credentials = { username: 'house', password: 'secret' };
    await mqtt.broker.restart({ users: { house: 'secret' } });
    device = await keep(startTasmota({ broker: mqtt.broker.url, credentials, sensors: {} }));
    await flow.deploy([
      { id: 'source', type: 'wot-source', ...device.source },
      { id: 'found', type: 'wot-discover', source: 'source' },
    ]);
    await flow.untilSent('found', 1);
    await flow.deploy([
      { id: 'thing', type: 'wot-thing', td: JSON.stringify(td()), pinned: true, credentials },
      all('read'),
    ]);
    assert.deepEqual(await read(), { on: true, brightness: 50 });
  });
});

describe('a tasmota source', () => {
  const t = useDiscovery();
  const mqtt = useBroker();
  const announce = (mac, members) =>
    mqtt.retain(`tasmota/discovery/${mac}/config`, { ...defaultConfig(), mac, ...members });
  const sample = (sn) => mqtt.retain(`tasmota/discovery/${MAC}/sensors`, { sn, ver: 1 });
  const td = () => t.get(THING).document;

  it('takes the sensors before or after the config, and their values change nothing', async () => {
    t.add('tasmota', `${mqtt.broker.url}/tasmota/discovery/`);
    await t.reaches('ready');
    await sample({ Time: '1', ENERGY: { Power: 5, Voltage: 230 } });
    await announce(MAC);
    await t.lists(THING);
    const first = td();
    assert.equal(first.properties.power.unit, 'watt');
    await sample({ Time: '2', ENERGY: { Voltage: null, Period: 1, Power: 9.5 } });
    await announce(MAC, { ip: '192.0.2.9', sw: '15.0.0' });
    await announce('0200000A5702');
    await until(() => t.ids().length === 2);
    assert.deepEqual(td(), first);
    await sample({ AM2301: { Humidity: 40 } });
    await until(() => td().properties.am2301Humidity && !td().properties.power, 'the new sensors');
    await mqtt.retain(`tasmota/discovery/${MAC}/config`, '');
    await t.lists('urn:thingwire:tasmota:0200000a5702');
  });

  it('is suggested by an address, and by a config on the broker', () => {
    const [{ matches, signs }] = tasmota.sourceKinds;
    const paths = ['/tasmota/discovery', '/tasmota/', '/tasmota_0A5701/POWER', ''];
    assert.deepEqual(
      paths.map((path) => matches({ scheme: 'mqtt', path })),
      [true, true, false, false],
    );
    const topicOf = (text) => signs.topicOf({ topic: `tasmota/discovery/${MAC}/config`, payload: Buffer.from(text) });
    assert.deepEqual([JSON.stringify(defaultConfig()), ''].map(topicOf), ['tasmota/discovery', undefined]);
  });

  it('refuses each malformed config alone', async () => {
    const faults = [{ t: 'a/+' }, { ft: '#' }, { ft: '$SYS/%prefix%/' }, { tp: [] }, { mac: MAC }, { rl: 'x' }];
    for (const [index, fault] of faults.entries()) await announce(`02000000000${index}`, fault);
    await mqtt.retain('tasmota/discovery/020000000009/config', '{"ip":');
    await mqtt.retain(`tasmota/discovery/${MAC}/sensors`, '{"sn":{"Time"');
    await announce(MAC, { rl: [1, 9], so: { 30: 1 }, sht: 5, btn: 'x', fn: null });
    t.add('tasmota', mqtt.broker.url);
    await t.reaches('ready');
    assert.deepEqual([t.ids(), t.source().refused.length], [[THING], faults.length + 1]);
    assert.deepEqual(
      [td()['tw:skipped'], td()['@type']],
      [
        ['relay 2', 'sensors'],
        ['Light', 'OnOffSwitch'],
      ],
    );
  });

  it('takes %id% as six digits where the will is there, and the narrower range of whites', async () => {
    await mqtt.retain('0A5701/tele/LWT', 'Online');
    await announce(MAC, { ft: '%id%/%prefix%/', lt_st: 2, so: { 82: 1 } });
    t.add('tasmota', mqtt.broker.url);
    await t.lists(THING);
    const { minimum, maximum, forms } = td().properties.colorTemperature;
    assert.deepEqual([minimum, maximum, forms[1]['mqv:topic']], [2632, 5000, '0A5701/cmnd/CT']);
  });

  it('keeps its devices if the broker has lost everything, and else drops those that went meanwhile @slow', async () => {
    await announce(MAC);
    await announce('0200000A5702');
    t.add('tasmota', mqtt.broker.url);
    await until(() => t.ids().length === 2);
    await mqtt.broker.restart();
    await until(() => /New client connected/.test(mqtt.broker.log), 'the source to return');
    await sleep(3000);
    assert.equal(t.ids().length, 2);
    await mqtt.broker.restart();
    mqtt.peer = await mqtt.broker.client();
    await announce(MAC);
    await t.lists(THING);
  });
});
