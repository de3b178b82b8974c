// Recordings of real Shelly devices, served from loopback and read through the nodes.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { shelly } = require('../../dist/src/integrations/shelly');
const { checkDocument } = require('../../dist/src/td/check/check');
const { needRecordings, recordings } = require('../support/corpus');
const { until } = require('../support/wait');
const { useShelly } = require('./shelly-support');

const FOLDER = path.join(recordings, 'shelly');
const files = (pattern) => fs.readdirSync(FOLDER).filter((name) => pattern.test(name));
const load = (name) => JSON.parse(fs.readFileSync(path.join(FOLDER, name), 'utf8'));
const hex = (rgb) => rgb && `#${rgb.map((level) => level.toString(16).padStart(2, '0')).join('')}`;
const per = (value, divisor) => (value === undefined ? undefined : value / divisor);

/** What Shelly's API manual says that a component's status holds, by member. */
function expectedOfGen2(type, s, config) {
  const line = (prefix, suffix) => ({
    [`power${suffix}`]: s[`${prefix}act_power`],
    [`apparentPower${suffix}`]: s[`${prefix}aprt_power`],
    [`voltage${suffix}`]: s[`${prefix}voltage`],
    [`current${suffix}`]: s[`${prefix}current`],
    [`powerFactor${suffix}`]: s[`${prefix}pf`],
    [`frequency${suffix}`]: s[`${prefix}freq`],
  });
  const counters = (prefix, suffix) => ({
    [`energy${suffix}`]: s[`${prefix}total_act_energy`] / 1000,
    [`returnedEnergy${suffix}`]: s[`${prefix}total_act_ret_energy`] / 1000,
  });
  const phases = (members) => Object.assign({}, ...['a', 'b', 'c'].map((p) => members(`${p}_`, p.toUpperCase())));
  const energy = { energy: per(s.aenergy?.total, 1000), returnedEnergy: per(s.ret_aenergy?.total, 1000) };
  const meter = { ...line('', ''), power: s.apower, ...energy, internalTemperature: s.temperature?.tC };
  const light = { on: s.output, brightness: s.brightness, color: hex(s.rgb), colorTemperature: s.ct, ...meter };
  const table = {
    ...{ switch: { on: s.output, ...meter }, pm1: meter, light, rgb: light, cct: light },
    cover: { state: s.state, position: s.current_pos, ...meter },
    cb: { engaged: s.output, safety: s.safety },
    em: { ...line('total_', ''), ...phases(line), neutralCurrent: s.n_current },
    emdata: { energy: s.total_act / 1000, returnedEnergy: s.total_act_ret / 1000, ...phases(counters) },
    em1: line('', ''),
    em1data: counters('', ''),
    input: config.enable === false ? {} : { state: s.state ?? undefined, count: s.counts?.total, frequency: s.freq },
    temperature: { temperature: s.tC },
    humidity: { humidity: s.rh },
    illuminance: { illuminance: s.lux, illumination: s.illumination },
    flood: { leak: s.alarm },
    voltmeter: { voltage: s.voltage, computedVoltage: config.xvoltage?.expr ? s.xvoltage : undefined },
    devicepower: { battery: s.battery?.percent },
    thermostat: {
      targetTemperature: s.target_C,
      currentTemperature: s.current_C,
      thermostatMode: s.enable ? 'heat' : 'off',
      heatingCooling: s.enable && s.output ? 'heating' : 'off',
    },
    bthomesensor: { value: s.value },
    wifi: { signal: s.rssi },
    sys: { uptime: s.uptime },
  };
  return table[type] ?? {};
}

function componentsOfGen2({ shelly: { app }, settings, status, components = [] }) {
  const all = [
    ...components,
    ...Object.keys(status).map((key) => ({ key, status: status[key], config: settings[key] })),
  ];
  const expected = all.map(({ key, status, config }) => [key, expectedOfGen2(key.split(':')[0], status, config ?? {})]);
  const inner = app === 'Pro3EM' && { 'temperature:0': { internalTemperature: status['temperature:0'].tC } };
  return { ...Object.fromEntries(expected), ...inner };
}

function componentsOfGen1({ shelly: { type }, settings, status: s }) {
  const all = {};
  const meter = (id) =>
    s.meters?.[id].is_valid ? { power: s.meters[id].power, energy: s.meters[id].total / 60000 } : {};
  const total = (name) => s.emeters.reduce((sum, phase) => sum + phase[name], 0) / 1000;
  s.relays?.forEach(({ ison }, id) => (all[`switch:${id}`] = { on: ison, ...meter(id) }));
  s.lights?.forEach(({ ison, red, green, blue, white, gain, brightness, temp }, id) => {
    const isColor = settings.mode === 'color';
    const kind = { 'SHCB-1': 'rgbcct', 'SHBDUO-1': 'cct' }[type] ?? (isColor ? 'rgbw' : 'light');
    all[`${kind}:${id}`] = {
      ...{ on: ison, brightness: isColor ? gain : brightness, colorTemperature: temp, ...meter(id) },
      color: red === undefined ? undefined : hex([red, green, blue]),
      white: kind === 'rgbw' ? white / 2.55 : undefined,
      colorMode: kind === 'rgbcct' ? (isColor ? 'color' : 'temperature') : undefined,
    };
  });
  s.emeters?.forEach(({ power, voltage, current, pf, total, total_returned }, id) => {
    all[`em1:${id}`] = { power, voltage, current, powerFactor: pf };
    all[`em1data:${id}`] = { energy: total / 1000, returnedEnergy: total_returned / 1000 };
  });
  if (s.emeters) all['em:0'] = { power: s.total_power, neutralCurrent: null };
  if (s.emeters) all['emdata:0'] = { energy: total('total'), returnedEnergy: total('total_returned') };
  if (type !== 'SHBTN-2') s.inputs?.forEach(({ input }, id) => (all[`input:${id}`] = { state: input === 1 }));
  if (s.bat) all['temperature:0'] = { temperature: s.tmp?.tC };
  if (s.sensor) all['door:0'] = { open: s.sensor.state === 'open' };
  if (s.accel) all['movement:0'] = { vibration: s.accel.vibration === 1, tilt: s.accel.tilt < 0 ? null : s.accel.tilt };
  return {
    ...all,
    'humidity:0': { humidity: s.hum?.value },
    'illuminance:0': { illuminance: s.lux?.value, illumination: s.lux?.illumination },
    'devicepower:0': { battery: s.bat?.value },
    wifi: { signal: s.wifi_sta.rssi },
  };
}

/** Each expected value is read, and each property that is no diagnostic is expected. */
function compare(name, recording, td, values) {
  const components = recording.shelly.gen ? componentsOfGen2(recording) : componentsOfGen1(recording);
  const unchecked = new Map(
    Object.entries(td.properties).map(([key, { forms }]) => [
      `${forms[0]['tw:resource']} ${forms[0]['tw:member']}`,
      key,
    ]),
  );
  for (const [resource, members] of Object.entries(components)) {
    for (const [member, expected] of Object.entries(members).filter(([, value]) => value !== undefined)) {
      const actual = values[unchecked.get(`${resource} ${member}`)];
      const isClose = typeof actual === 'number' && expected !== null && Math.abs(actual - expected) < 1e-6;
      if (!isClose) assert.equal(actual, expected, `${name}: ${resource} ${member} is ${actual}, not ${expected}`);
      unchecked.delete(`${resource} ${member}`);
    }
  }
  const left = [...unchecked.values()].filter((key) => !td.properties[key]['tw:category']);
  assert.deepEqual(left, [], name);
}

describe('recorded Shelly devices', function () {
  this.timeout(60000);
  const { flow, start, sourceNode } = useShelly();

  before(function () {
    needRecordings(this);
  });

  it('describes each without a finding, and reads every recorded value @slow', async () => {
    let waiting = files(/(?<!mdns)\.json$/).map((name) => ({ name, recording: load(name) }));
    assert.ok(waiting.length >= 71);
    while (waiting.length > 0) {
      // Some devices were recorded in several profiles, and those are one Thing.
      const round = [...new Map(waiting.map((each) => [each.recording.shelly.mac, each])).values()];
      waiting = waiting.filter((each) => !round.includes(each));
      const passwordOf = ({ shelly }) => (shelly.auth || shelly.auth_en ? 'open sesame' : undefined);
      const devices = await Promise.all(
        round.map(({ recording }) => start(recording, { password: passwordOf(recording) })),
      );
      flow.events = [];
      await flow.deploy([
        ...devices.map((device, index) => sourceNode(device, `source${index}`)),
        { id: 'found', type: 'wot-discover' },
        { id: 'read', type: 'wot-read', affordanceType: 'all' },
      ]);
      for (const [index, { name, recording }] of round.entries()) {
        const thing = `urn:thingwire:shelly:${recording.shelly.mac.toLowerCase()}`;
        // A Thing of the last round stays listed for a moment after the deploy.
        const isThis = ({ td }) => td.id === thing && td.base.endsWith(`:${devices[index].announcement.port}/`);
        const { td } = await until(() => flow.sent('found').find(isThis), name);
        assert.deepEqual(checkDocument(td), [], name);
        assert.equal(td['tw:sleeps'] === true, /button1|dw2|shellyht|flood/.test(name), name);
        assert.deepEqual(td['tw:skipped']?.filter((key) => !/^(script:\d|dali|media)$/.test(key)) ?? [], [], name);
        const { payload, error, wot } = await flow.ask('read', { thing });
        assert.deepEqual([error, wot?.invalid], [undefined, undefined], name);
        compare(name, recording, td, payload);
        assert.deepEqual(devices[index].commands, [], name);
      }
      await flow.stop();
      await until(() => devices.every((device) => device.connections() === 0), 'every connection to close');
    }
  });

  it('finds each by its announcement, as one device under one host name', () => {
    const [kind] = shelly.deviceKinds;
    const names = files(/\.mdns\.json$/);
    assert.ok(names.length > 60);
    for (const name of names) {
      const { answers, additionals } = load(name);
      const records = [...answers, ...additionals];
      const matches = records
        .filter(({ type }) => type === 'SRV')
        .flatMap(({ name: instance, data: { target: host, port } }) => {
          const [, own, service] = /^(.*)\.(_\w+\._tcp)\.local$/.exec(instance);
          const entries = records.find((each) => each.type === 'TXT' && each.name === instance)?.data ?? [];
          const txt = new Map(entries.map((entry) => entry.split('=')));
          const found =
            kind.services.includes(service) && kind.matchAnnouncement({ service, name: own, host, port, txt });
          return found ? [found.device] : [];
        });
      const mac = /-(\w{12})\./.exec(name)?.[1].toLowerCase();
      assert.ok(matches.length > 0, name);
      assert.deepEqual([...new Set(matches.filter(Boolean))], mac ? [`shelly:${mac}`] : [], name);
    }
  });
});
