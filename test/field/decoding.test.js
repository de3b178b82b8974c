// Values as firmware spells them, and as people write them in a flow.
const assert = require('node:assert/strict');
const { once } = require('node:events');
const { WebSocketServer } = require('../../node_modules/ws');
const { startHomeAssistant } = require('../devices/home-assistant');
const { Mosquitto } = require('../devices/mosquitto');
const { WebhookThing } = require('../devices/webhook-thing');
const { Zigbee2mqtt } = require('../devices/zigbee2mqtt');
const { node, thingNode, useFlow } = require('../support/flow');
const { NodeRed } = require('../support/node-red');
const { needProgram } = require('../support/programs');
const { eventStream, noContent, useDevices } = require('../support/routes');
const { useServers } = require('../support/servers');
const { until } = require('../support/wait');

const LONG = '9007199254740993';
const NUMBER = { type: 'number' };
const INTEGER = { type: 'integer' };
const BOOLEAN = { type: 'boolean' };
const objectOf = (properties) => ({ type: 'object', properties, required: Object.keys(properties) });
const raw =
  (body, type = 'application/json') =>
  (_, response) =>
    response.writeHead(200, { 'content-type': type }).end(body);
const outcome = ({ payload, wot, error }) => error?.message ?? [payload, wot.invalid];

describe('field cases of decoding and conversion', () => {
  const flow = useFlow();
  const serve = useDevices();
  const keep = useServers();

  /** One property, whose device answers with the body last given to `read`, and whose `write` gives the body sent. */
  async function property(schema, form = {}, fields = {}) {
    let answer;
    const device = await serve({ 'GET /p': (...call) => answer(...call), 'PUT /p': noContent });
    const properties = { p: { ...schema, forms: [{ href: '/p', ...form }] } };
    await flow.deploy([thingNode({ base: device.url, properties }, fields), node('read', 'p'), node('write', 'p')]);
    return {
      async read(body) {
        answer = raw(body, form.contentType);
        return outcome(await flow.ask('read'));
      },
      async write(payload) {
        const { error } = await flow.ask('write', { payload });
        return error?.code ?? device.requests.at(-1).body;
      },
    };
  }

  /** What a subscriber gets for `text` as the data of a server-sent event. */
  async function streamed(data, text) {
    const stream = eventStream();
    const events = { e: { data, forms: [{ href: '/e', subprotocol: 'sse' }] } };
    await flow.deploy([thingNode({ base: (await serve({ 'GET /e': stream })).url, events }), node('subscribe', 'e')]);
    (await until(() => [...stream.streams][0])).write(`data: ${text}\n\n`);
    await flow.untilSent('subscribe', 1);
    return outcome(flow.sent('subscribe')[0]);
  }

  describe('nan in JSON', () => {
    it('costs no neighbour its value', async () => {
      const { read } = await property(NUMBER, { 'tw:pointer': '/in' });
      assert.deepEqual(await read('{"in":25,"out":nan}'), [25, undefined]);
    });

    it('is null in every spelling, even where values off the schema are refused', async () => {
      const { read } = await property({ ...NUMBER, minimum: 0 }, { 'tw:pointer': '/out' }, { validation: 'both' });
      for (const word of ['nan', 'NaN', '-nan', 'NAN', '-nan(ind)', 'inf', '-inf', 'Infinity', '-Infinity', 'ovf'])
        assert.deepEqual(await read(`{"in":25,"out": ${word}\n}`), [null, undefined], word);
      assert.match(await read('{"out":null}'), /must be a number, not null/);
    });

    it('is left alone inside text, and hides no other fault', async () => {
      const { read } = await property(objectOf({ a: { type: 'array', items: NUMBER } }));
      assert.deepEqual(await read('{"a":[1,nan],"nan":"\\" :nan, inf]\\\\","b":inf}'), [
        { a: [1, null], nan: '" :nan, inf]\\', b: null },
        undefined,
      ]);
      assert.deepEqual(await read('{"a":[nan,"x"]}'), [
        { a: [null, 'x'] },
        'the value at a[1] must be a number, not the text "x"',
      ]);
    });

    it('is null by itself for a number, and a word for text', async () => {
      assert.deepEqual(await (await property(NUMBER, { contentType: 'text/plain' })).read('nan\r\n'), [
        null,
        undefined,
      ]);
      assert.deepEqual(await (await property(NUMBER)).read('-inf'), [null, undefined]);
      assert.deepEqual(await (await property({ type: 'string' })).read('inf'), ['inf', undefined]);
    });

    it('is null in an event', async () => {
      assert.deepEqual(await streamed(objectOf({ t: NUMBER }), '{"t":nan}'), [{ t: null }, undefined]);
    });
  });

  describe('a number or boolean that a device sends as text', () => {
    it('is converted, and nothing is guessed', async () => {
      const { read } = await property(NUMBER);
      assert.deepEqual(await read('"412.25"'), [412.25, undefined]);
      for (const text of ['', ' ', '0x10', '1,5', '12 V', 'nan', '1e999']) {
        const [payload, invalid] = await read(JSON.stringify(text));
        assert.equal(payload, text);
        assert.match(invalid, /must be a number/);
      }
    });

    it('is converted at any depth, with validation off too', async () => {
      const schema = objectOf({ n: INTEGER, on: { type: 'array', items: BOOLEAN }, id: { type: 'string' } });
      const { read } = await property(schema, {}, { validation: 'off' });
      assert.deepEqual(await read('{"n":"-7","on":["ON","false",1,"0",2],"id":"007"}'), [
        { n: -7, on: [true, false, true, false, 2], id: '007' },
        undefined,
      ]);
    });

    it('is converted in a bulk read, an output and an event', async () => {
      const device = await serve({ 'GET /all': raw('{"power":"412.25","extra":nan}'), 'POST /a': '3' });
      const description = {
        base: device.url,
        properties: { power: { ...NUMBER, forms: [{ href: '/power' }] } },
        actions: { a: { output: INTEGER, forms: [{ href: '/a' }] } },
        forms: [{ href: '/all', op: 'readallproperties' }],
      };
      await flow.deploy([thingNode(description), node('read', '', { affordanceType: 'all' }), node('invoke', 'a')]);
      assert.deepEqual(outcome(await flow.ask('read')), [{ power: 412.25, extra: null }, undefined]);
      assert.deepEqual(outcome(await flow.ask('invoke')), [3, undefined]);
      assert.deepEqual(await streamed(NUMBER, '"1.5"'), [1.5, undefined]);
    });

    it('is not taken for true where the TD gives the words another meaning', async () => {
      const words = [
        { value: true, wire: 'OFF' },
        { value: false, wire: 'ON' },
      ];
      const { read } = await property(BOOLEAN, { 'tw:values': words });
      assert.deepEqual(await read('"ON"'), [false, undefined]);
      assert.notDeepEqual(await read('"on"'), [true, undefined]);
    });

    it('reaches Home Assistant as a number', async function () {
      needProgram(this, 'mosquitto');
      const broker = await keep(Mosquitto.start());
      const home = await startHomeAssistant(broker);
      const device = await serve({ 'GET /p': '412.25' });
      const properties = { p: { ...NUMBER, title: 'Power', readOnly: true, forms: [{ href: '/p' }] } };
      const bridge = { id: 'bridge', type: 'wot-homeassistant', thing: 'thing', broker: broker.url };
      await flow.deploy([thingNode({ base: device.url, properties }), bridge]);
      await home.sees('Power', '412.25');
    });
  });

  describe('a whole number past 2^53', () => {
    for (const [name, schema, form, body, value] of [
      ['by itself', INTEGER, {}, LONG, LONG],
      ['negative, for a number', NUMBER, {}, `-${LONG}`, `-${LONG}`],
      ['as plain text', INTEGER, { contentType: 'text/plain' }, LONG, LONG],
      [
        'in a form',
        objectOf({ n: INTEGER }),
        { contentType: 'application/x-www-form-urlencoded' },
        `n=${LONG}`,
        { n: LONG },
      ],
      ['behind a pointer', INTEGER, { 'tw:pointer': '/a/n' }, `{"a":{"n":${LONG}}}`, LONG],
      [
        'beside text and numbers that are as long',
        objectOf({ n: { type: 'array', items: NUMBER }, id: { type: 'string' } }),
        {},
        `{"n":[18446744073709551615,9007199254740991,0.30000000000000004],"id":"${LONG}"}`,
        { n: ['18446744073709551615', 9007199254740991, 0.30000000000000004], id: LONG },
      ],
    ]) {
      it(`is read as decimal text and written back as it came: ${name}`, async () => {
        const { read, write } = await property(schema, form);
        assert.deepEqual(await read(body), [value, undefined]);
        assert.equal(await write(value), body);
        assert.deepEqual(flow.payloads('write'), [value]);
      });
    }

    it('is written to CBOR as an integer, and held to its bounds', async () => {
      const { read, write } = await property({ ...INTEGER, minimum: 0 }, { contentType: 'application/cbor' });
      const bytes = Buffer.from('1b0020000000000001', 'hex');
      assert.deepEqual(await read(bytes), [LONG, undefined]);
      assert.equal(await write(LONG), bytes.toString());
      assert.equal(await write(`-${LONG}`), 'invalid-input');
    });

    it('keeps its digits as a URI variable of an observed property', async () => {
      const device = await serve({ [`GET /p?id=${LONG}`]: 5 });
      const properties = { p: { uriVariables: { id: INTEGER }, forms: [{ href: '/p{?id}' }] } };
      await flow.deploy([
        thingNode({ base: device.url, properties }),
        node('observe', 'p', { uriVariables: JSON.stringify({ id: LONG }) }),
      ]);
      assert.deepEqual(await flow.untilSent('observe', 1), [5]);
    });

    it('keeps its digits in a server-sent event', async () => {
      assert.deepEqual(await streamed(INTEGER, LONG), [LONG, undefined]);
    });

    it('keeps its digits in the envelope of a webhook', async () => {
      const thing = await keep(WebhookThing.start());
      await flow.deploy([thingNode(thing.td), node('subscribe', 'overheated')]);
      await flow.untilStatus('subscribe', 'connected');
      for (const data of [LONG, 'nan'])
        await thing.deliver('/events/overheated', `{"event":"overheated","data":${data}}`);
      await flow.untilSent('subscribe', 2);
      assert.deepEqual(flow.sent('subscribe').map(outcome), [
        [LONG, undefined],
        [null, undefined],
      ]);
    });

    it('keeps its digits both ways on a WebSocket', async () => {
      const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
      await once(server, 'listening');
      await keep({ stop: () => server.close() });
      const requests = [];
      server.on('connection', (socket) =>
        socket.on('message', (request) => {
          requests.push(String(request));
          socket.send(
            JSON.stringify({ ...JSON.parse(request), messageType: 'response', value: '?' }).replace('"?"', LONG),
          );
        }),
      );
      const form = { href: `ws://127.0.0.1:${server.address().port}/`, subprotocol: 'webthingprotocol' };
      assert.deepEqual(await (await property(INTEGER, form)).read(), [LONG, undefined]);
      await flow.ask('write', { payload: LONG });
      assert.match(requests.at(-1), new RegExp(`"value":${LONG},`));
    });

    it('keeps its digits from zigbee2mqtt', async function () {
      needProgram(this, 'mosquitto');
      const broker = await keep(Mosquitto.start());
      const peer = await broker.client();
      await (
        await Zigbee2mqtt.start(peer)
      ).join('0x01', 'meter', [{ type: 'numeric', name: 'energy', property: 'energy', access: 1 }]);
      const source = { id: 'source', type: 'wot-source', kind: 'zigbee2mqtt', url: broker.url };
      await flow.deploy([source, { id: 'discover', type: 'wot-discover', source: 'source' }]);
      const { td } = await until(() => flow.sent('discover')[0]);
      await flow.deploy([thingNode(td), node('observe', 'energy')]);
      await peer.publishAsync('zigbee2mqtt/meter', `{"energy":${LONG},"power":NaN}`, { retain: true });
      await flow.untilSent('observe', 1);
      assert.deepEqual(outcome(flow.sent('observe')[0]), [LONG, undefined]);
    });

    it('keeps its digits through a hosted Thing @slow', async function () {
      this.timeout(120_000);
      const hosted = { type: 'wot-host-property', host: 'host', affordance: 'n', schema: JSON.stringify(INTEGER) };
      const red = await keep(
        NodeRed.start({
          flow: [
            { id: 'host', type: 'wot-host', slug: 'box' },
            { id: 'n', ...hosted },
          ],
        }),
      );
      const url = `${red.origin}/things/box/properties/n`;
      await fetch(url, { method: 'PUT', headers: { 'content-type': 'application/json' }, body: LONG });
      assert.deepEqual(await red.untilSent('n', 1), [LONG]);
      assert.equal(await (await fetch(url)).text(), LONG);
      red.inject('n', { payload: `-${LONG}` });
      await until(async () => (await (await fetch(url)).text()) === `-${LONG}`, 'the value from the flow');
    });
  });

  describe('what a flow writes', () => {
    it('to a boolean may be ON, off, 1 or 0', async () => {
      const { write } = await property(BOOLEAN);
      for (const given of ['ON', 'on', 1, '1']) assert.equal(await write(given), 'true', given);
      for (const given of ['off', ' OFF ', 0, '0']) assert.equal(await write(given), 'false', given);
      for (const given of [2, -1, '', 'toggle', null]) assert.equal(await write(given), 'invalid-input', given);
      assert.equal(
        await (await property(objectOf({ on: BOOLEAN, n: INTEGER }))).write({ on: 1, n: 1 }),
        '{"on":true,"n":1}',
      );
    });

    describe('as a Date', () => {
      const { TZ } = process.env;
      afterEach(() => (TZ === undefined ? delete process.env.TZ : (process.env.TZ = TZ)));
      const formats = ['date', 'time', 'date-time'];
      const schema = objectOf(Object.fromEntries(formats.map((format) => [format, { type: 'string', format }])));

      for (const [zone, text, expected] of [
        ['UTC', '2030-01-31T18:30:00Z', ['2030-01-31', '18:30:00Z', '2030-01-31T18:30:00.000Z']],
        ['Asia/Kolkata', '2030-01-31T00:00:00.250', ['2030-01-31', '00:00:00.250+05:30', '2030-01-30T18:30:00.250Z']],
        ['America/New_York', '2030-01-31T23:00:00', ['2030-01-31', '23:00:00-05:00', '2030-02-01T04:00:00.000Z']],
        ['America/New_York', '2030-01-31', ['2030-01-31', '19:00:00-05:00', '2030-01-31T00:00:00.000Z']],
      ]) {
        it(`takes the schema's format: ${text} in ${zone}`, async () => {
          process.env.TZ = zone;
          const { write } = await property(schema);
          const all = (date) => Object.fromEntries(formats.map((format) => [format, date]));
          const [date, time, dateTime] = expected;
          assert.equal(await write(all(new Date(text))), JSON.stringify({ date, time, 'date-time': dateTime }));
          assert.equal(await write(all(new Date(NaN))), 'invalid-input');
        });
      }
    });
  });
});
