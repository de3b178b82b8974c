// Shelly devices of Gen2 and later, through the nodes.
const assert = require('node:assert/strict');
const { checkDocument } = require('../../dist/src/td/check/check');
const { node } = require('../support/flow');
const { until } = require('../support/wait');
const { assertHas, gen1, gen2, useShelly } = require('./shelly-support');

const twoSwitches = gen2({ 'switch:0': [{}, { output: true }], 'switch:1': [{ name: 'Fan' }, { output: true }] });
const blind = (status, config = {}) =>
  gen2({ 'cover:0': [config, { state: 'stopped', ...status }] }, { sys: { cfg_rev: 2 } });
const ofType = (td, type) => Object.keys(td.properties).filter((key) => td.properties[key]['@type'] === type);

describe('Shelly, from Gen2 on', () => {
  const { flow, start, drop, td, read, write, invoke, failure } = useShelly();

  it('sends one command for each write to a light, on one socket that it closes', async () => {
    const device = await start(
      gen2({ 'rgbcct:0': [{}, { output: false, brightness: 9, rgb: [0, 0, 0], ct: 3000, mode: 'cct' }] }),
    );
    await drop(device);
    assert.equal(device.connections(), 0);
    await write({ brightness: 0.3 });
    await write({ brightness: 0 });
    await write({ on: false, brightness: 40 });
    await write({ colorTemperature: 4000 });
    await write({ color: '#FF8000' });
    assertHas(await read(), { on: true, brightness: 40, color: '#ff8000', colorMode: 'color', firmware: '2.0.0' });
    await invoke('toggle');
    assert.deepEqual(device.commands, [
      ['RGBCCT.Set', { id: 0, on: true, brightness: 1 }],
      ['RGBCCT.Set', { id: 0, on: false }],
      ['RGBCCT.Set', { id: 0, on: false, brightness: 40 }],
      ['RGBCCT.Set', { id: 0, on: true, ct: 4000, mode: 'cct' }],
      ['RGBCCT.Set', { id: 0, on: true, rgb: [255, 128, 0], mode: 'rgb' }],
      ['RGBCCT.Toggle', { id: 0 }],
    ]);
    assert.equal((await failure('write', { payload: { colorTemperature: 2000 } })).code, 'invalid-input');
    assert.equal(device.connections(), 1);
    await flow.stop();
    await until(() => device.connections() === 0, 'the socket to close');
  });

  it('merges partial notifications, and passes on presses', async () => {
    const device = await start();
    const watchers = ['brightness', 'energy'].map((key) => node('observe', key, { id: key, initial: true }));
    await drop(device, [...watchers, node('subscribe', 'input0_doublePressed')]);
    await flow.untilStatus('subscribe', 'connected');
    await flow.untilSent('energy', 1);
    device.notify('NotifyStatus', { 'light:0': { aenergy: { minute_ts: 1 } }, 'other:0': {}, wifi: 3 });
    device.notify('NotifyStatus', { 'light:0': { aenergy: { total: 1300 } } });
    device.emit('input:0', 'single_push');
    device.emit('input:0', 'double_push');
    device.dim(25);
    device.notify('NotifyFullStatus', { 'light:0': { output: true, brightness: 30 } });
    assert.deepEqual(await flow.untilSent('brightness', 3), [60, 25, 30]);
    assert.deepEqual(await flow.untilSent('energy', 3), [1.2505, 1.3, null]);
    assert.equal(flow.sent('subscribe').length, 1);
    assert.equal(device.connections(), 1);
  });

  it('keeps a change that is reported right behind a reply', async () => {
    const device = await start();
    await drop(device, [node('observe', 'brightness', { initial: true })]);
    await flow.untilSent('observe', 1);
    device.requests.push = () => queueMicrotask(() => device.dim(5));
    await read();
    device.dim(6);
    await until(() => flow.payloads('observe').includes(6), 'the last change');
    assert.deepEqual(flow.payloads('observe'), [60, 5, 6]);
  });

  it('moves a cover and its slats, and refuses a position once it has lost its calibration', async () => {
    const device = await start(
      blind({ pos_control: true, current_pos: null, slat_pos: 10 }, { slat: { enable: true } }),
    );
    assert.deepEqual(ofType(await drop(device), 'OnOffProperty'), []);
    assertHas(await read(), { position: null, tilt: 10 });
    await write({ position: 30.4, tilt: 50 });
    await invoke('close');
    assertHas(await read(), { position: 0, tilt: 50, state: 'closed' });
    device.change('cover:0', { pos_control: false });
    assertHas(await read(), { position: null });
    assert.match((await failure('write', { payload: { position: 9 } })).message, /calibrate it/);
    assert.deepEqual(device.commands, [
      ['Cover.GoToPosition', { id: 0, pos: 30, slat_pos: 50 }],
      ['Cover.Close', { id: 0 }],
    ]);
  });

  it('leaves a breaker, a thermostat and a virtual boolean out of "everything off"', async () => {
    const parts = {
      'cb:0': [{}, { output: true }],
      'thermostat:0': [{ type: 'cooling' }, { enable: true, output: true, target_C: 24, current_C: 26 }],
    };
    const device = await start(gen2(parts, { dynamic: { 'boolean:200': [{}, { value: true }] } }));
    assert.deepEqual(ofType(await drop(device), 'OnOffProperty'), []);
    assertHas(await read(), { engaged: true, thermostatMode: 'cool', heatingCooling: 'cooling' });
    await invoke('trip');
    await write({ thermostatMode: 'off', targetTemperature: 21.5, boolean200: false });
    assertHas(await read(), { engaged: false, thermostatMode: 'off', targetTemperature: 21.5, boolean200: false });
  });

  it('offers add-ons and every page of components, and names those that it skips', async () => {
    const parts = {
      'rgbw:0': [{}, { output: true, brightness: 1, rgb: [1, 2, 3], white: 51 }],
      'smoke:0': [{}, { alarm: true, mute: false }],
      'temperature:100': [{ name: 'Pool' }, { tC: null }],
      'input:100': [
        { type: 'analog', xpercent: { expr: 'x*2', unit: 'bar' } },
        { percent: 12.5, xpercent: 25 },
      ],
      'switch:0': [{}, { output: 'maybe' }],
      'teapot:0': [{}, {}],
    };
    const dynamic = {
      'number:200': [{ min: 0, max: 9, access: 'cr', meta: { ui: { unit: 'l' } } }, { value: 4 }],
      'enum:200': [{ options: ['eco', 'boost'] }, { value: 'eco' }],
      'text:200': [{ max_len: 5 }, { value: 'hi' }],
      'button:200': [{}, {}],
      'blutrv:200': [{}, { target_C: 19, current_C: 18, pos: 40 }],
      'bthomesensor:200': [{ obj_id: 0xf0 }, {}],
    };
    const device = await start(gen2(parts, { dynamic }));
    const described = await drop(device);
    assert.deepEqual(checkDocument(described), []);
    assert.deepEqual(described['tw:skipped'], ['teapot:0', 'switch:0', 'bthomesensor:200']);
    assertHas(described.properties.number200, { readOnly: true, unit: 'l', maximum: 9 });
    assert.equal(described.properties.temperature100.title, 'Pool');
    assertHas(await read(), { white: 20, smoke: true, temperature100: null, input100_computedLevel: 25, number200: 4 });
    await write({ white: 100, enum200: 'boost', blutrv200_targetTemperature: 22 });
    await invoke('button200');
    await invoke('mute');
    assertHas(await read(), { white: 100, enum200: 'boost', blutrv200_targetTemperature: 22, muted: true });
    assert.deepEqual(device.commands[3], ['Button.Trigger', { id: 200, event: 'single_push' }]);
  });

  it('reports a Bluetooth press once, whether the device or its sensor tells of it', async () => {
    const dynamic = {
      'bthomedevice:200': [{ addr: 'a' }, { rssi: -60 }],
      'bthomedevice:201': [{ addr: 'b' }, { rssi: -60 }],
      'bthomesensor:200': [{ addr: 'a', obj_id: 58, idx: 1 }, {}],
    };
    const device = await start(gen2({}, { dynamic }));
    await drop(device, [
      node('subscribe', 'bthomesensor200_pressed'),
      node('subscribe', 'bthomedevice201_pressed', { id: 'bare' }),
    ]);
    await Promise.all(['subscribe', 'bare'].map((id) => flow.untilStatus(id, 'connected')));
    device.emit('bthomedevice:200', 'single_push', { idx: 0 });
    device.emit('bthomedevice:200', 'single_push', { idx: 1 });
    device.emit('bthomesensor:200', 'single_push');
    device.emit('bthomedevice:200', 'single_push', { idx: 1 });
    device.emit('bthomedevice:201', 'single_push', { idx: 2 });
    assert.deepEqual(await flow.untilSent('bare', 1), [3]);
    assert.equal(flow.sent('subscribe').length, 2);
  });

  it('is described and used where only /shelly and the socket are served, with one nonce', async () => {
    const unserved = /^(\/rpc\/|Shelly.GetDeviceInfo|Shelly.GetComponents)/;
    const device = await start(twoSwitches, { password: 'secret', unserved });
    assert.deepEqual(ofType(await drop(device), 'OnOffProperty'), ['on', 'switch1_on']);
    await until(() => device.connections() === 0, 'the socket to close');
    await write({ switch1_on: false });
    assert.deepEqual([device.switches(), device.login.issued], [[true, false], 1]);
  });

  it('offers a text whose greatest length is no length', async () => {
    const device = await start(gen2({}, { dynamic: { 'text:200': [{ max_len: -1 }, { value: 'hi' }] } }));
    assert.deepEqual(checkDocument(await drop(device)), []);
    assertHas(await read(), { text200: 'hi' });
  });

  it('follows a profile that changed while no node was connected, once a node misses its part @slow', async () => {
    const device = await start(twoSwitches);
    await drop(device, [], { keepSource: true });
    await flow.untilSent('found', 2);
    device.restart(blind({ pos_control: true, current_pos: 70 }));
    assert.match((await failure('write', { payload: { on: false } })).message, /has no switch:0 now/);
    await until(() => td().properties.position, 'the cover');
  });

  it('passes on a refusal with its code', async () => {
    const device = await start(twoSwitches);
    await drop(device);
    await read();
    delete device.data.status['switch:1'];
    const error = await failure('write', { payload: { switch1_on: false } });
    assert.deepEqual([error.code, error.cause.status], ['rejected', 404]);
    assert.match(error.message, /refused Switch.Set: No handler/);
  });

  it('sends no command to another Shelly that has got the address', async () => {
    const device = await start(twoSwitches, { password: 'secret' });
    await drop(device);
    const logins = device.login.issued;
    device.restart({ ...twoSwitches, shelly: { ...twoSwitches.shelly, mac: '02AA00000009' } });
    const error = await failure('write', { payload: { on: false } });
    assert.match(error.message, /another device/);
    assert.deepEqual([error.code, device.commands, device.login.issued], ['unreachable', [], logins]);
  });

  it('says that a sleeper is asleep, and reads it while it is awake', async () => {
    const recording = gen2({ 'flood:0': [{}, { alarm: true }] }, { sys: { wakeup_period: 43200 } });
    const device = await start(recording);
    assert.equal((await drop(device))['tw:sleeps'], true);
    await device.stop();
    assert.match((await failure('read')).message, /it is asleep/);
    await start(recording, { port: device.announcement.port });
    assertHas(await read(), { leak: true });
  });

  it('says so too when it falls asleep without closing its socket @slow', async () => {
    const device = await start(gen2({ 'flood:0': [{}, { alarm: true }] }, { sys: { wakeup_period: 43200 } }));
    await drop(device);
    await read();
    for (const socket of device.sockets) socket.pause();
    assert.match((await failure('read')).message, /it is asleep/);
    assertHas(await read(), { leak: true });
  });

  it('follows a new name, and a new profile @slow', async () => {
    const device = await start(twoSwitches);
    await drop(device, [node('observe', 'switch1_on', { initial: true })], { keepSource: true });
    await flow.untilSent('observe', 1);
    device.data.settings['switch:1'].name = 'Pump';
    device.change('sys', { cfg_rev: 5 });
    await until(() => td().properties.switch1_on.title === 'Pump', 'the new name');
    await read();
    device.data.settings['switch:1'].name = 'Heater';
    device.data.status.sys.cfg_rev++;
    device.emit('switch:1', 'config_changed');
    await until(() => td().properties.switch1_on.title === 'Heater', 'the next name');
    device.restart(blind({ pos_control: true, current_pos: 70 }));
    await until(() => td().properties.position, 'the cover');
    assert.deepEqual(ofType(td(), 'OnOffProperty'), []);
    assertHas(await read(), { position: 70 });
  });

  describe('login', () => {
    const password = 'pässword';

    for (const ver of ['1.7.5', '2.0.0']) {
      it(`takes one nonce for describing and one for the socket, on firmware ${ver}`, async () => {
        const device = await start(gen2({ 'switch:0': [{}, { output: true }] }, { shelly: { ver } }), { password });
        const described = await drop(device);
        assert.equal(described.securityDefinitions.device.scheme, 'digest');
        await Promise.all(Array.from({ length: 12 }, () => Promise.all([read(), invoke('toggle')])));
        assert.deepEqual([device.login.issued, device.login.failed, device.commands.length], [2, 0, 12]);
      });
    }

    it('keeps its nonce through redeploys, and renews one that the device has lost meanwhile', async () => {
      const device = await start(undefined, { password });
      const thing = {
        id: 'thing',
        type: 'wot-thing',
        td: JSON.stringify(await drop(device)),
        credentials: { password },
      };
      const redeploy = () => flow.deploy([thing, node('read', '', { affordanceType: 'all' })]).then(read);
      for (let deploys = 0; deploys < 3; deploys++) await redeploy();
      assert.deepEqual([device.login.issued, device.login.failed], [2, 0]);
      device.login.expire();
      assertHas(await redeploy(), { on: true });
    });

    for (const [flag, recording] of [
      ['auth_en', gen2({ 'switch:0': [{}, { output: true }] }, { shelly: { ver: '1.7.5' } })],
      ['auth', gen1('SHSW-1', {}, { relays: [{ ison: true }] })],
    ]) {
      it(`needs no password for a device that sets ${flag} but asks for none`, async () => {
        const device = await start(recording);
        device.data.shelly[flag] = true;
        assert.equal((await drop(device)).securityDefinitions.device.scheme, 'nosec');
        assertHas(await read(), { on: true });
      });
    }

    it('renews a stale nonce, and carries the command out once', async () => {
      const device = await start(undefined, { password });
      await drop(device);
      await read();
      device.login.expire();
      await invoke('toggle');
      assert.deepEqual([device.switches(), device.login.failed], [[false], 0]);
    });

    it('waits after a 429, and then takes a new challenge @slow', async () => {
      const device = await start(undefined, { password });
      await drop(device);
      await read();
      device.login.throttle(1500);
      device.requests.length = 0;
      await invoke('toggle');
      assert.deepEqual([device.switches(), device.login.failed, device.requests.length], [[false], 0, 3]);
    });

    it('spares the device also when its password is changed under an open socket', async () => {
      const device = await start(gen2({}, { shelly: { mac: '02AA00000007' } }), { password });
      await drop(device);
      await read();
      device.login.password = 'another';
      for (let tries = 0; tries < 8; tries++) assert.equal((await failure('read')).code, 'unauthorized');
      assert.ok(device.login.failed <= 5, `${device.login.failed} failed logins`);
    });

    it('names a missing or wrong password, and stops before the device would lock others out', async () => {
      const device = await start(undefined, { password });
      await drop(device, [], { credentials: {} });
      assert.match((await failure('read')).message, /asks for a password/);
      await drop(device, [], { credentials: { password: 'guess' } });
      for (let tries = 0; tries < 6; tries++) {
        const error = await failure('read');
        assert.equal(error.code, 'unauthorized');
        assert.match(error.message, /refused the password/);
      }
      assert.equal(device.login.failed, 3);
      await drop(device);
      assertHas(await read(), { on: true });
    });
  });
});
