const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const WebSocket = require('ws');
const { defaultData } = require('../../dist/demo/home/wled/strip');
const { startWled } = require('../../dist/demo/home/wled/wled');
const { deviceKind } = require('../../dist/src/discovery/device-kinds');
const { checkDocument } = require('../../dist/src/td/check/check');
const { useDiscovery } = require('../core/discovery/fixture');
const { serviceRecords, startMdnsDevice } = require('../devices/mdns-device');
const { needRecordings, recordings } = require('../support/corpus');
const { node, useFlow } = require('../support/flow');
const { freePort } = require('../support/ports');
const { useServers } = require('../support/servers');
const { sleep, until } = require('../support/wait');

const FOLDER = path.join(recordings, 'wled');
const LOOPBACK = { host: '127.0.0.1', port: 0 };

/** The default controller, after a change to its data. */
function dataWith(change) {
  const data = defaultData();
  change(data);
  return data;
}

/** Segment 1 was deleted, so the place in `seglc` is not the id. */
const mixed = () =>
  dataWith(({ state, info }) => {
    const [first] = state.seg;
    const col = [[10, 20, 30, 255], Array(4).fill(0), Array(4).fill(0)];
    state.seg.push({ ...first, id: 2, n: 'Window', col }, { ...first, id: 3 });
    state.mainseg = 2;
    info.leds.seglc = [1, 7, 0];
  });

describe('WLED', () => {
  const flow = useFlow();
  const keep = useServers();
  let wled;
  const all = (verb) => node(verb, '', { affordanceType: 'all' });
  const observe = (key) => node('observe', key, { id: key });
  const td = () => flow.sent('found').at(-1).td;
  const read = async () => (await flow.ask('read')).payload;
  const write = async (payload) => (await flow.ask('write', { payload })).error?.message;
  const commands = () => wled.commands.splice(0).map(({ v: _v, ...command }) => command);

  async function deploy(options = {}, nodes = [], fields = {}) {
    wled = await keep(startWled({ ...LOOPBACK, ...options }));
    await flow.deploy([
      { id: 'source', type: 'wot-source', kind: 'wled', url: new URL(wled.source.url).host },
      { id: 'thing', type: 'wot-thing', thingId: wled.light.thingId, source: 'source', ...fields },
      { id: 'found', type: 'wot-discover', source: 'source' },
      ...[all('read'), all('write'), ...nodes],
    ]);
    await flow.untilSent('found', 1);
  }

  /** A Thing that has only the TD. */
  async function drop(nodes, fields = {}) {
    await flow.deploy([
      { id: 'thing', type: 'wot-thing', td: JSON.stringify(td()), pinned: true, ...fields },
      ...nodes,
    ]);
  }

  describe('recordings @slow', () => {
    const files = fs.existsSync(FOLDER)
      ? fs.readdirSync(FOLDER).filter((file) => /(?<!presets)\.json$/.test(file))
      : [];
    const load = (file) => JSON.parse(fs.readFileSync(path.join(FOLDER, file), 'utf8'));
    const percent = (byte) => Math.round(byte / 2.55);
    const hex = (channels) => `#${Buffer.from(channels.slice(0, 3)).toString('hex')}`;

    it('are there', function () {
      needRecordings(this);
      assert.notEqual(files.length, 0);
    });

    for (const file of files) {
      it(`describes and reads ${file}`, async () => {
        const { state, info, effects, palettes } = load(file);
        await deploy({ data: load(file), presets: load('presets.json') });
        assert.deepEqual(checkDocument(td()), []);
        assert.deepEqual([td().id, td().title], [`urn:thingwire:wled:${info.mac}`, info.name]);
        const expected = { on: state.on, brightness: percent(state.bri), signal: info.wifi.rssi, firmware: info.ver };
        Object.assign(expected, { preset: null, playlist: null, nightlightDuration: 60, transition: 0.7 });
        for (const [place, segment] of state.seg.entries()) {
          const abilities = info.leds.seglc[place];
          const looks = {
            Color: hex(segment.col[0]),
            White: abilities & 2 ? (segment.col[0].length > 3 ? percent(segment.col[0][3]) : null) : undefined,
            ColorTemperature: abilities & 4 ? 1900 + 32 * segment.cct : undefined,
            Effect: effects[segment.fx],
            Palette: palettes[segment.pal],
            Speed: segment.sx,
            Intensity: segment.ix,
          };
          for (const [key, value] of Object.entries({ ...looks, On: segment.on, Brightness: percent(segment.bri) })) {
            expected[`segment${segment.id}${key}`] = value;
            if (key in looks && segment.id === (state.mainseg ?? 0))
              expected[key[0].toLowerCase() + key.slice(1)] = value;
          }
        }
        const { payload, wot } = await flow.ask('read');
        assert.deepEqual(Object.fromEntries(Object.keys(expected).map((key) => [key, payload[key]])), expected);
        assert.equal(wot.invalid, undefined);
        assert.deepEqual(
          td().properties.effect.enum,
          effects.filter((name) => name !== 'RSVD'),
        );
        assert.deepEqual(wled.commands, []);
      });
    }
  });

  it('gives the types to the master and the main segment, and each segment what its LEDs can do', async () => {
    await deploy({ data: mixed() });
    const { properties } = td();
    const types = Object.entries(properties).flatMap(([key, property]) => (property['@type'] ? key : []));
    assert.deepEqual(types, ['on', 'brightness', 'color', 'colorTemperature']);
    const has = (id) =>
      ['Color', 'White', 'ColorTemperature', 'Palette'].map((key) => `segment${id}${key}` in properties);
    assert.deepEqual([0, 2, 3].map(has), [[true, false, false, true], Array(4).fill(true), Array(4).fill(false)]);
    assert.equal(properties.segment2Effect.title, 'Window: effect');
    const categories = ['effect', 'nightlight', 'syncSend', 'signal'].map((key) => properties[key]['tw:category']);
    assert.deepEqual(categories, [undefined, 'config', 'config', 'diagnostic']);
    await until(() => wled.connections() === 0, 'a source to hold no connection');
  });

  it('sends one command for a write, and keeps the channels that it does not name', async () => {
    await deploy({ data: mixed() }, [node('invoke', 'toggle')]);
    await write({
      color: '#ff0000',
      colorTemperature: 2700,
      effect: 'Rainbow',
      segment0Color2: '#0000ff',
      segment3On: false,
    });
    assert.deepEqual(commands(), [
      {
        seg: [
          { id: 2, col: [[255, 0, 0, 255]], cct: 25, fx: 4 },
          { id: 0, col: [[], [0, 0, 255]] },
          { id: 3, on: false },
        ],
      },
    ]);
    await write({ white: 20, nightlightMode: 'sunrise', nightlight: true, transition: 1.5 });
    const { color, white, colorTemperature, nightlightMode, transition } = await read();
    assert.deepEqual(
      [color, white, colorTemperature, nightlightMode, transition],
      ['#ff0000', 20, 2700, 'sunrise', 1.5],
    );
    await flow.ask('invoke');
    assert.deepEqual(wled.switches(), [false]);
  });

  it('switches off at a brightness of 0, and lets `on` decide', async () => {
    await deploy();
    for (const [payload, on, brightness] of [
      [{ brightness: 0 }, false, 50],
      [{ brightness: 20 }, true, 20],
      [{ on: false, brightness: 70 }, false, 70],
      [{ brightness: 0, on: true }, true, 70],
      [{ on: false, preset: 'Reading' }, false, 90],
    ]) {
      await write(payload);
      const now = await read();
      assert.deepEqual([payload, now.on, now.brightness], [payload, on, brightness]);
    }
  });

  it('sends commands one at a time', async () => {
    await deploy(
      {},
      ['on', 'speed', 'intensity'].map((key) => node('write', key, { id: key })),
    );
    const open = [];
    wled.commands.push = () => open.push(wled.connections());
    await Promise.all([
      flow.ask('on', { payload: false }),
      flow.ask('speed', { payload: 1 }),
      flow.ask('intensity', { payload: 2 }),
    ]);
    assert.deepEqual(open, [1, 1, 1]);
  });

  it('refuses what the firmware would ignore, also without validation', async () => {
    await deploy({}, [], { validation: 'off' });
    for (const payload of [{ effect: 'RSVD' }, { speed: 256 }, { color: 'red' }, { on: 'maybe' }, { brightness: -1 }]) {
      assert.match(await write({ intensity: 1, ...payload }), /nothing was sent/);
    }
    assert.deepEqual(commands(), []);
  });

  it('tells equal names apart, and names the palettes that are in no list', async () => {
    const data = dataWith((made) => {
      made.effects = ['Solid', '-', 'Fire@Cooling,Spark', 'Fire', 'Fire (3)'];
      made.info.cpalcount = 2;
    });
    const presets = {
      0: {},
      1: { n: 'Evening' },
      4: { n: 'Evening' },
      5: { on: true },
      6: { n: 'Tour', playlist: { ps: [4] } },
    };
    await deploy({ data, presets });
    const { effect, preset, playlist } = td().properties;
    assert.deepEqual(effect.enum, ['Solid', 'Fire', 'Fire (3) (3)', 'Fire (3)']);
    assert.deepEqual([preset.enum, playlist.enum], [['Evening', 'Evening (4)', 'Preset 5'], ['Tour']]);
    await write({ effect: 'Fire (3) (3)', palette: 'Custom 1' });
    await write({ playlist: 'Tour' });
    assert.deepEqual(commands(), [{ seg: [{ id: 0, fx: 3, pal: 254 }] }, { ps: 6 }]);
    const now = await read();
    assert.deepEqual([now.playlist, now.preset], ['Tour', 'Evening (4)']);
    Object.assign(wled.data.info, { umpalcount: 0 });
    await write({ palette: 'Custom 1' });
    assert.deepEqual(commands(), [{ seg: [{ id: 0, pal: 199 }] }]);
  });

  it("resolves a name against the controller's present lists, where nothing was discovered", async () => {
    await deploy();
    await drop([all('write'), all('read')]);
    await read();
    wled.data.effects = ['Solid', 'Rainbow'];
    wled.presets = { 7: { n: 'Party' } };
    await write({ effect: 'Rainbow' });
    await write({ preset: 'Party' });
    assert.match(await write({ preset: 'Reading' }), /"Reading" is not on the controller's present list/);
    assert.deepEqual(commands(), [{ seg: [{ id: 0, fx: 1 }] }, { ps: 7 }]);
  });

  for (const [presets, skipped] of [
    ['{"0":{},"1":{"n":"Rea', ['presets.json']],
    [null, undefined],
  ]) {
    it(`does without presets whose file is ${presets ? 'broken' : 'missing'}`, async () => {
      await deploy({ presets });
      assert.deepEqual([td().properties.preset, td()['tw:skipped']], [undefined, skipped]);
      assert.equal((await read()).effect, 'Solid');
    });
  }

  it('asks only once for /json/si where that is not served', async () => {
    const paths = [];
    await deploy({ serves: (path) => paths.push(path) > 0 && path !== '/json/si' });
    await read();
    wled.dim(80);
    assert.equal((await read()).brightness, 80);
    assert.equal(paths.filter((path) => path === '/json/si').length, 1);
  });

  it('has a WebSocket only while something is observed', async () => {
    await deploy();
    await read();
    assert.equal(wled.webSockets().open, 0);
    await drop([observe('brightness'), observe('on')]);
    await flow.untilSent('on', 1);
    wled.dim(80);
    assert.deepEqual(await flow.untilSent('brightness', 2), [50, 80]);
    assert.deepEqual([flow.payloads('on'), wled.webSockets().open], [[true], 1]);
    await flow.stop();
    await until(() => wled.connections() === 0, 'the connections to close');
  });

  it('describes it again when segments and presets change', async () => {
    await deploy({}, [observe('on')]);
    await flow.untilSent('on', 1);
    wled.data.state.seg.push({ ...wled.data.state.seg[0], id: 1 });
    wled.presets = { 3: { n: 'Night' } };
    wled.data.info.fs.pmt++;
    wled.broadcast();
    await flow.untilSent('found', 2);
    assert.deepEqual([td().properties.preset.enum, 'segment1Color' in td().properties], [['Night'], true]);
  });

  it('sends nothing to another controller that has got the address @slow', async () => {
    await deploy();
    await drop([all('write'), all('read')]);
    await read();
    await sleep(1100);
    wled.data.info.mac = '02000000ed02';
    assert.match(await write({ on: false }), /another controller/);
    assert.match(await write({ on: false }), /another device/);
    assert.deepEqual(commands(), []);
  });

  it('polls a build without a WebSocket, and notices that it has gone @slow', async () => {
    await deploy({ data: dataWith(({ info }) => (info.ws = -1)) }, [observe('brightness')]);
    await flow.untilSent('brightness', 1);
    wled.dim(10);
    assert.deepEqual(await flow.untilSent('brightness', 2), [50, 10]);
    await wled.stop();
    await flow.untilStatus('brightness', /unreachable|reconnecting/);
  });

  it('polls after it was evicted, and evicts nobody @slow', async () => {
    await deploy({ slots: 1 }, [observe('brightness')]);
    await flow.untilSent('brightness', 1);
    const app = new WebSocket(`${wled.source.url}/ws`).on('error', () => undefined);
    await until(() => wled.webSockets().evicted === 1, 'the eviction');
    for (const [index, level] of [10, 20].entries()) {
      wled.dim(level);
      await flow.untilSent('brightness', index + 2);
    }
    assert.deepEqual([wled.webSockets(), app.readyState, flow.errors()], [{ open: 1, evicted: 1 }, WebSocket.OPEN, []]);
  });

  it('waits for a free slot @slow', async () => {
    await deploy({ data: dataWith(({ info }) => (info.arch = 'esp8266')) });
    const apps = [1, 2, 3].map(() => new WebSocket(`${wled.source.url}/ws`).on('error', () => undefined));
    await until(() => wled.webSockets().open === 3, 'the slots to fill');
    await drop([observe('on')]);
    await flow.untilSent('on', 1);
    apps[0].close();
    await until(() => apps[0].readyState === WebSocket.CLOSED && wled.webSockets().open === 3, 'the slot to be taken');
    assert.equal(wled.webSockets().evicted, 0);
  });

  for (const ver of ['0.14.4', '0.15.1']) {
    it(`stops and starts receiving sync in ${ver}`, async () => {
      await deploy({ data: dataWith(({ info }) => (info.ver = ver)) });
      for (const syncReceive of [false, true]) {
        await write({ syncReceive });
        assert.equal((await read()).syncReceive, syncReceive);
      }
    });
  }
});

describe('finding a WLED', () => {
  const t = useDiscovery();

  it('recognises it by a bare address, and nothing else', async () => {
    const wled = await t.keep(startWled(LOOPBACK));
    const recognise = () => deviceKind('wled').recognise(new URL(wled.source.url).host, { lookup: t.discovery.lookup });
    const { url, title, device } = await recognise();
    assert.deepEqual([url, title, device], [wled.source.url, 'Shelf lights', 'wled:02000000ed01']);
    delete wled.data.info.leds;
    assert.equal(await recognise(), undefined);
  });

  it('describes an announced one without a source', async () => {
    const settings = { interface: '127.0.0.1', port: await freePort() };
    const mdns = await t.keep(startMdnsDevice(settings));
    const { announcement, light } = await t.keep(startWled(LOOPBACK));
    t.discovery.start({ mdns: settings });
    await t.reaches('ready', 'mdns');
    const { name, port, txt } = announcement;
    const where = { host: 'shelf.local', port, address: '127.0.0.1' };
    await mdns.send(serviceRecords({ type: '_wled._tcp', name, ...where, txt: [`mac=${txt.mac}`] }));
    await t.lists(light.thingId);
    assert.deepEqual(t.get(light.thingId).document['tw:identifiers'], [`mac:${txt.mac}`]);
  });
});
