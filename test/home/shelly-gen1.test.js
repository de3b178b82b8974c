// Shelly devices of Gen1, through the nodes.
const assert = require('node:assert/strict');
const { checkDocument } = require('../../dist/src/td/check/check');
const { node } = require('../support/flow');
const { sleep, until } = require('../support/wait');
const { assertHas, gen1, useShelly } = require('./shelly-support');

const meters = [60, 120].map((total) => ({ power: 5, is_valid: true, total: total * 1000 }));
const relays = [{ ison: true }, { ison: false }];
const switches = gen1('SHSW-25', { mode: 'relay' }, { relays, meters, voltage: 231 });
const roller = (own) =>
  gen1('SHSW-25', { mode: 'roller' }, { relays, meters, rollers: [{ state: 'stop', power: 7, ...own }], uptime: 3 });
const colors = { ison: false, red: 1, green: 2, blue: 3, white: 0, gain: 10 };

describe('Shelly Gen1', () => {
  const { flow, start, drop, td, read, write, invoke, failure } = useShelly();

  it('switches relays, as admin where no user name is given', async () => {
    const device = await start(switches, { password: 'secret' });
    await drop(device);
    await write({ on: false, switch1_on: true });
    await invoke('toggle');
    assert.deepEqual(device.commands, ['/relay/0?turn=off', '/relay/1?turn=on', '/relay/0?turn=toggle']);
    assertHas(await read(), { on: true, switch1_on: true, energy: 1, switch1_energy: 2, voltage: 231 });
  });

  it('logs in by another user name, and names a wrong one', async () => {
    const device = await start(switches, { username: 'home', password: 'secret' });
    await drop(device);
    assertHas(await read(), { on: true });
    await drop(device, [], { credentials: { password: 'secret' } });
    assert.equal((await failure('read')).code, 'unauthorized');
  });

  it('offers a roller without its relays, and with a position only once it is calibrated', async () => {
    const raw = await drop(await start(roller({ positioning: false, current_pos: 101 })));
    const offered = Object.keys(raw.properties).filter((key) => !raw.properties[key]['tw:category']);
    assert.deepEqual(
      [offered, Object.keys(raw.actions)],
      [
        ['state', 'power', 'energy'],
        ['open', 'close', 'stop', 'restart'],
      ],
    );
    const device = await start(roller({ positioning: true, current_pos: 20, state: 'open' }));
    await drop(device);
    assertHas(await read(), { position: 20, state: 'opening', power: 7, energy: 3 });
    await write({ position: 55 });
    await invoke('close');
    assert.deepEqual(device.commands, ['/roller/0?go=to_pos&roller_pos=55', '/roller/0?go=close']);
    assertHas(await read(), { position: 0, state: 'closed' });
  });

  it('changes the mode of a bulb with the value that is written', async () => {
    const device = await start(
      gen1('SHCB-1', {}, { lights: [{ ...colors, mode: 'white', brightness: 80, temp: 3000 }] }),
    );
    await drop(device);
    assertHas(await read(), { brightness: 80, colorMode: 'temperature' });
    await write({ color: '#00ff00' });
    await write({ colorTemperature: 5000, brightness: 30 });
    await write({ brightness: 0 });
    assert.deepEqual(device.commands, [
      '/light/0?turn=on&mode=color&red=0&green=255&blue=0',
      '/light/0?turn=on&mode=white&brightness=30&gain=30&temp=5000',
      '/light/0?turn=off',
    ]);
  });

  it('drives an RGBW2 by the path of its mode', async () => {
    const color = await start(gen1('SHRGBW2', { mode: 'color' }, { mode: 'color', lights: [colors] }));
    await drop(color);
    await write({ brightness: 50, white: 20 });
    const channel = { ison: true, brightness: 1 };
    const white = await start(gen1('SHRGBW2', { mode: 'white' }, { mode: 'white', lights: [channel, { ...channel }] }));
    await drop(white);
    await write({ light1_on: false, light1_brightness: 70 });
    assert.deepEqual(
      [...color.commands, ...white.commands],
      ['/color/0?turn=on&gain=50&white=51', '/white/1?turn=off&brightness=70'],
    );
  });

  it('reads the sensors and add-ons of the other models @slow', async () => {
    const addOn = {
      ...{ relays, adcs: [{ voltage: 11.9 }], ext_switch: { 0: { input: 1 } } },
      ...{ ext_temperature: { 0: { tC: 4.5 }, 1: { tC: 999 } }, ext_humidity: { 0: { hum: 61 } } },
    };
    const gas = { gas_sensor: { alarm_state: 'mild' }, concentration: { ppm: 800 }, valves: [{ state: 'closed' }] };
    const meter = { power: -40, reactive: 3, is_valid: true, total: 1500, total_returned: 250 };
    const cases = [
      ['SHUNI-1', addOn, { voltage: 11.9, input100: true, temperature100: 4.5, temperature101: null, humidity100: 61 }],
      ['SHSW-21', { relays, meters: meters.slice(1) }, { power: 5, energy: 2, switch1_power: undefined }],
      ['SHEM', { emeters: [meter] }, { power: -40, reactivePower: 3, energy: 1.5, returnedEnergy: 0.25 }],
      ['SHWT-1', { flood: true, tmp: { tC: 0, is_valid: false } }, { leak: true, temperature: null }],
      ['SHSM-01', { smoke: false }, { smoke: false }],
      [
        'SHMOS-02',
        { sensor: { motion: true, vibration: false }, tmp: { value: 68, units: 'F' } },
        { motion: true, temperature: 20 },
      ],
      ['SHGS-1', gas, { alarm: true, concentration: 800 }],
    ];
    for (const [type, status, expected] of cases) {
      const described = await drop(await start(gen1(type, {}, status)));
      assert.deepEqual([checkDocument(described), described['tw:skipped']], [[], status.valves && ['valves']]);
      assertHas(await read(), expected);
    }
  });

  it('sets a radiator valve in its own unit, and does not take it for a sleeper', async () => {
    const thermostats = [{ pos: 12, target_t: { value: 68, units: 'F' }, tmp: { value: 59, units: 'F' } }];
    const device = await start(gen1('SHTRV-01', { sleep_mode: { period: 60 } }, { thermostats }));
    assert.equal((await drop(device))['tw:sleeps'], undefined);
    await write({ targetTemperature: 25 });
    assert.deepEqual(device.commands, ['/thermostat/0?target_t_enabled=1&target_t=77']);
    assertHas(await read(), { targetTemperature: 25, temperature: 15, valve: 12 });
  });

  it('polls once a round for all its nodes, and reports only new presses @slow', async () => {
    const status = { lights: [{ ison: true, brightness: 9 }], inputs: [{ input: 0, event: 'L', event_cnt: 4 }] };
    const device = await start(gen1('SHDM-2', { lights: [{ btn_type: 'detached' }] }, status));
    const watchers = ['on', 'brightness'].map((key) => node('observe', key, { id: key, initial: true }));
    await drop(device, [...watchers, node('subscribe', 'input0_longPressed')]);
    await flow.untilStatus('subscribe', 'connected');
    device.requests.length = 0;
    device.dim(20);
    await flow.untilSent('brightness', 2);
    assert.deepEqual([device.requests, flow.sent('subscribe')], [['/status'], []]);
    device.data.status.inputs[0].event_cnt++;
    await flow.untilSent('subscribe', 1);
    await write({ on: false });
    assert.deepEqual(await flow.untilSent('on', 2), [true, false]);
    assert.equal(flow.sent('subscribe').length, 1);
    await device.stop();
    await until(() => flow.statuses('on').at(-1).fill !== 'green', 'the outage');
    const back = await start(gen1('SHDM-2', {}, status), { port: device.announcement.port });
    assert.deepEqual(await flow.untilSent('on', 3), [true, false, true]);
    await flow.stop();
    const { length } = back.requests;
    await sleep(1200);
    assert.deepEqual([back.requests.length, back.connections()], [length, 0]);
  });

  it('sends no relay command after a change to roller mode, or to its successor at the address @slow', async () => {
    const [changed, replaced] = [await start(switches), await start(switches, { password: 'secret' })];
    const other = JSON.stringify(await drop(replaced));
    const nodes = [
      {
        id: 'other',
        type: 'wot-thing',
        td: other.replace(/"urn:thingwire:shelly:\w+"/, '"urn:test:other"'),
        credentials: { password: 'secret' },
      },
      node('write', 'on', { id: 'writeOther', thing: 'other' }),
    ];
    await drop(changed, nodes, { keepSource: true });
    await read();
    assert.equal(await failure('writeOther', { payload: true }), undefined);
    changed.restart(roller({ positioning: true, current_pos: 0 }));
    replaced.restart(gen1('SHSW-25', {}, { relays }, '02AA00000009'));
    replaced.requests.length = 0;
    await sleep(2100);
    assert.match((await failure('write', { payload: { on: true } })).message, /no switch:0 now/);
    assert.match((await failure('writeOther', { payload: true })).message, /another device/);
    assert.deepEqual([changed.commands, replaced.requests], [[], ['/shelly']]);
    await until(() => td().properties.position, 'the roller');
  });
});
