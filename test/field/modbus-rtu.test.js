const assert = require('node:assert/strict');
const { once } = require('node:events');
const fs = require('node:fs');
const net = require('node:net');
const path = require('node:path');
const { integration: serial } = require('../../companions/serial/dist/integration');
const { registerIntegration } = require('../../dist/src/api/register');
const { frameOf } = require('../../dist/src/bindings/modbus/rtu-frames');
const { ModbusDevice } = require('../devices/modbus-device');
const { needPymodbus, startPymodbus, startSerialPymodbus } = require('../devices/pymodbus');
const { needRecordings, recordings } = require('../support/corpus');
const { node, td, thingNode, useFlow } = require('../support/flow');
const { needProgram, temporaryFolder } = require('../support/programs');
const { useServers } = require('../support/servers');
const { sleep, until } = require('../support/wait');

const OPS = ['readproperty', 'writeproperty', 'observeproperty'];
const byTopic = (verb) => node(verb, 'topic', { affordanceType: 'msg' });
const at = (type, href, entity, terms) => ({ type, forms: [{ href, op: OPS, 'modv:entity': entity, ...terms }] });
const holding = (href, terms) => at('integer', href, 'HoldingRegister', terms);

describe('Modbus RTU', function () {
  this.timeout(40000);
  const flow = useFlow();
  const keep = useServers();
  let unregister;
  beforeEach(() => void (unregister = registerIntegration(serial)));
  afterEach(() => unregister());

  const read = async (topic) => {
    const { error, payload } = await flow.ask('read', { topic });
    return error ? `${error.code}: ${error.message}` : payload;
  };
  const write = async (topic, payload) => (await flow.ask('write', { topic, payload })).error?.message;

  for (const [name, start] of Object.entries({
    TCP: (options) => startPymodbus(options),
    'RTU over TCP': (options) => startPymodbus({ ...options, framing: 'rtu+tcp' }),
    'RTU on a pty': startSerialPymodbus,
  })) {
    describe(`against pymodbus, by ${name}`, () => {
      let server;
      before(async function () {
        needPymodbus(this);
        needProgram(this, 'socat');
        server = await start();
      });
      after(() => server?.stop());

      const properties = {
        float: at('number', '1/0?quantity=2', 'InputRegister'),
        other: at('integer', '2/20', 'InputRegister'),
        long: at('array', '1/100?quantity=125', 'InputRegister'),
        input: at('boolean', '1/3', 'DiscreteInput'),
        nextInput: at('boolean', '1/4', 'DiscreteInput'),
        coil: at('boolean', '1/7', 'Coil'),
        word: holding('1/5'),
        wordOfOther: holding('2/5'),
        pair: holding('1/6?quantity=2'),
        everyone: holding('0/5', { 'tw:broadcast': true }),
        absent: holding('1/5000'),
        silent: holding('9/1', { 'modv:timeout': 200 }),
        maker: { type: 'string', forms: [{ href: '1/0', 'modv:function': 'readDeviceIdentification' }] },
      };
      const deploy = (...nodes) =>
        flow.deploy([thingNode({ base: `${server.url}/`, properties }), byTopic('read'), byTopic('write'), ...nodes]);

      it('reads each table of two units', async () => {
        await deploy();
        const values = await Promise.all(['float', 'other', 'input', 'nextInput', 'maker', 'long'].map(read));
        const long = Array.from({ length: 125 }, (_, index) => 1100 + index);
        assert.deepEqual(values, [230.125, 2020, true, false, 'Example Meter 1.0', long]);
      });

      it('writes, and observes what it wrote', async () => {
        await deploy(node('observe', 'pair', { poll: 50, initial: true }));
        await flow.untilSent('observe', 1);
        assert.deepEqual(
          [await write('coil', true), await write('word', 7), await write('pair', -70000)],
          [undefined, undefined, undefined],
        );
        assert.deepEqual(
          [await read('coil'), await read('word'), await flow.untilSent('observe', 2)],
          [true, 7, [0, -70000]],
        );
      });

      it('broadcasts a write', async () => {
        await deploy();
        assert.equal(await write('everyone', 99), undefined);
        assert.deepEqual([await read('word'), await read('wordOfOther')], [99, 99]);
      });

      it('names an exception and a silent unit, and goes on', async () => {
        await deploy();
        assert.match(await read('absent'), /^rejected: .*exception 2/);
        assert.match(await read('silent'), /^timeout: .*unit 9/);
        assert.equal(await read('other'), 2020);
      });

      if (name !== 'RTU on a pty') {
        it('names this framing to a Thing that uses the other', async () => {
          const [right, wrong] = name === 'TCP' ? ['+tcp', '+rtu+tcp'] : ['+rtu+tcp', '+tcp'];
          const base = `${server.url.replace(right, wrong)}/`;
          await flow.deploy([thingNode({ base, properties }, { timeout: 300 }), byTopic('read')]);
          const outcome = await read('word');
          assert.ok(outcome.includes(`modbus${right}`), outcome);
        });
      }

      it('observes again when the device is back', async () => {
        await deploy(node('observe', 'word', { poll: 50, initial: true }));
        await write('word', 5);
        await until(() => flow.payloads('observe').includes(5));
        await server.stop();
        await until(() => flow.errors('observe').length > 0);
        server = await start({ port: server.port });
        await until(() => flow.payloads('observe').at(-1) === 0);
      });
    });
  }

  it('lets the line behind a Modbus TCP gateway rest after a broadcast', async () => {
    const device = await keep(ModbusDevice.start());
    let readAt;
    device.handle = ({ unit }, reply) => unit > 0 && ((readAt = performance.now()), reply());
    const properties = { everyone: holding('0/5', { 'tw:broadcast': true }), word: holding('1/5') };
    await flow.deploy([thingNode({ base: `${device.url}/`, properties }), byTopic('read'), byTopic('write')]);
    const before = performance.now();
    assert.deepEqual([await write('everyone', 1), await read('word')], [undefined, 0]);
    assert.ok(readAt - before >= 99, `${readAt - before} ms`);
  });

  describe('through a gateway that misbehaves', () => {
    /** `newest` is the latest connection, to which a gateway passes whatever comes from the line. */
    let nodes, accepted, newest;

    /** `handle` gets each request, its right reply, and the socket. In a read's reply, each register holds the address. */
    async function deploy(handle, terms, fields) {
      const sockets = new Set();
      accepted = 0;
      const server = net.createServer({ noDelay: true }, (socket) => {
        accepted++;
        newest = socket;
        sockets.add(Object.assign(socket, { openedAt: performance.now() }).on('error', () => {}));
        socket.on('data', (request) => {
          const data = Buffer.alloc(request[5] * 2, request.subarray(2, 4));
          const pdu = request[1] === 3 ? Buffer.of(3, data.length, ...data) : request.subarray(1, 6);
          handle(request, frameOf({ unit: request[0], pdu }), socket);
        });
      });
      await once(server.listen(0, '127.0.0.1'), 'listening');
      await keep({ stop: () => (sockets.forEach((socket) => socket.destroy()), server.close()) });
      const properties = Object.fromEntries(
        ['1/10', '1/20', '1/40?quantity=2', '1/768', '2/30'].map((href) => [href, holding(href, terms)]),
      );
      const base = `modbus+rtu+tcp://127.0.0.1:${server.address().port}/`;
      nodes = [thingNode({ base, properties }, fields), byTopic('read'), byTopic('write')];
      await flow.deploy(nodes);
    }

    /** Holds the reply to the first request back until the next one, as a unit that works through them in order. */
    function firstLate(requests = []) {
      let late;
      return (request, reply, socket) => {
        if (requests.push(request[3]) === 1) return (late = reply);
        socket.write(late ?? reply);
        if (late) setTimeout(() => socket.write(reply), 30);
        late = undefined;
      };
    }

    it('passes over an echo and noise, and joins a reply that comes in pieces', async () => {
      await deploy(async (request, reply, socket) => {
        for (const byte of [...request, 0, 0xff, 1, ...reply]) await sleep(1, socket.write(Buffer.of(byte)));
      });
      assert.deepEqual([await read('1/10'), await read('1/768')], [10, 768]);
    });

    it('takes no reply with a wrong CRC', async () => {
      await deploy((_request, reply, socket) => socket.write(reply.fill(9, 4, 5)), { 'modv:timeout': 200 });
      assert.match(await read('1/10'), /^timeout: .*7 bytes came that are no reply/);
    });

    it('never takes a late reply for that of the next read', async () => {
      let late;
      await deploy(
        (request, reply, socket) => {
          if (request[3] === 10) return (late = reply);
          socket.write(late ?? reply);
          if (late) setTimeout(() => socket.write(reply), 30);
          late = undefined;
        },
        { 'modv:timeout': 300 },
      );
      assert.match(await read('1/10'), /^timeout/);
      assert.deepEqual([await read('1/20'), await read('1/768')], [20, 768]);
    });

    it('never takes a reply from before a deploy for that of a read after it', async () => {
      const requests = [];
      await deploy(firstLate(requests), { 'modv:timeout': 500 });
      flow.inject('read', { topic: '1/10' });
      await until(() => requests.length > 0);
      await flow.deploy(nodes);
      assert.equal(await read('1/20'), 20);
    });

    it('passes over a late reply of another size, and does not repeat the read', async () => {
      const requests = [];
      await deploy(firstLate(requests), { 'modv:timeout': 300 });
      assert.match(await read('1/10'), /^timeout/);
      assert.deepEqual([await read('1/40?quantity=2'), await read('1/20')], [40 * 0x10001, 20]);
      assert.deepEqual(requests, [10, 40, 20]);
    });

    it("recovers from a lost frame where the Thing's timeout is shorter than the reply time @slow", async () => {
      let count = 0;
      const handle = (_request, reply, socket) => count++ > 0 && socket.write(reply);
      await deploy(handle, { 'modv:timeout': 500 }, { timeout: 400 });
      for (const topic of ['1/10', '1/20', '1/10', '1/20']) await read(topic);
      assert.deepEqual([await read('1/10'), await read('1/20')], [10, 20]);
    });

    for (const [manner, isInTurn] of [
      ['works through its requests one by one', true],
      ['is far away', false],
    ]) {
      it(`gives no wrong value from a unit that is always too slow and ${manner} @slow`, async () => {
        let last;
        const handle = (_request, reply) => {
          last = Promise.resolve(isInTurn && last).then(() =>
            sleep(isInTurn ? 460 : 700).then(() => newest.write(reply)),
          );
        };
        await deploy(handle, { 'modv:timeout': 300 });
        for (const address of [10, 20, 768, 10, 20, 768]) {
          const outcome = await read(`1/${address}`);
          assert.ok(outcome === address || /^timeout/.test(outcome), `${address} gave ${outcome}`);
        }
      });
    }

    it('does not take the echo of a write for its receipt', async () => {
      await deploy(
        (request, reply, socket) => {
          socket.write(request);
          const refusal = frameOf({ unit: 1, pdu: Buffer.of(0x86, 3) });
          setTimeout(() => socket.write(request[1] === 6 && request[5] === 99 ? refusal : reply), 20);
        },
        { 'modv:timeout': 500 },
      );
      assert.equal(await read('1/10'), 10);
      assert.match(await write('1/10', 99), /exception 3/);
      assert.equal(await write('1/10', 1), undefined);
    });

    it('keeps a connection that is ignored at first', async () => {
      const handle = (_request, reply, socket) => performance.now() - socket.openedAt > 150 && socket.write(reply);
      await deploy(handle, { 'modv:timeout': 300 });
      await read('1/10');
      assert.deepEqual([await read('1/10'), accepted], [10, 1]);
    });

    it('replaces a connection that stays silent', async () => {
      await deploy((_request, reply, socket) => accepted > 1 && socket.write(reply), { 'modv:timeout': 150 });
      await read('1/10');
      await read('1/10');
      assert.deepEqual([await read('1/10'), accepted], [10, 2]);
    });

    it('names the other framing where the gateway hangs up on a first frame', async () => {
      await deploy((_request, _reply, socket) => socket.end());
      assert.match(await read('1/10'), /^unreachable: .*wants modbus\+tcp/);
    });

    it('asks no other unit while one has not answered', async () => {
      const log = [];
      await deploy(async ([unit], reply, socket) => {
        log.push(`ask ${unit}`);
        if (unit === 1) await sleep(700);
        log.push(`answer ${unit}`);
        socket.write(reply);
      });
      assert.deepEqual(await Promise.all([read('1/10'), read('2/30')]), [10, 30]);
      assert.deepEqual(log, ['ask 1', 'answer 1', 'ask 2', 'answer 2']);
    });
  });

  describe('on a serial port', () => {
    let server;
    before(async function () {
      needPymodbus(this);
      needProgram(this, 'socat');
      server = await startSerialPymodbus();
    });
    after(() => server?.stop());
    const described = (base) => ({ base, properties: { p: at('integer', '20', 'InputRegister') } });

    it('takes the port with slashes, from the base of a TD for TCP, and at two baud rates', async () => {
      await flow.deploy([
        thingNode(described(`modbus+rtu://${server.port}/9600/8/N/1/2`)),
        thingNode(described('modbus+tcp://192.0.2.1/1'), { id: 'moved', base: server.url.replace('9600', '19200') }),
        byTopic('read'),
        node('read', 'p', { id: 'other', thing: 'moved' }),
      ]);
      assert.deepEqual([await read('p'), (await flow.ask('other')).payload, await read('p')], [2020, 1020, 2020]);
    });

    it("reads UA-EdgeTranslator's PAC4200", async function () {
      needRecordings(this);
      const text = fs.readFileSync(
        path.join(recordings, 'modbus/edge-translator/modbus-pac4200-sn123rtu.td.jsonld'),
        'utf8',
      );
      await flow.deploy([
        { id: 'thing', type: 'wot-thing', td: text, base: server.url },
        node('read', '', { affordanceType: 'all' }),
      ]);
      const { error, payload } = await flow.ask('read');
      assert.deepEqual([error?.message, Object.keys(payload)], [undefined, Object.keys(JSON.parse(text).properties)]);
    });

    it('says what is wrong with a port', async () => {
      const file = path.join(temporaryFolder(), 'file');
      fs.writeFileSync(file, '');
      for (const [base, text] of [
        [`modbus+rtu://${file}/9600/8/N/1/1`, /^unreachable: .*it is no serial port/],
        [
          `modbus+rtu://${file}-gone/9600/8/N/1/1`,
          /^unreachable: .*no such port; check that the adapter is plugged in/,
        ],
        ['modbus+rtu://ttyUSB0/1/', /^invalid-td: .*write a serial address as/],
      ]) {
        await flow.deploy([thingNode(described(base)), byTopic('read')]);
        assert.match(await read('p'), text);
      }
    });

    it('says that a port is busy to a Thing that has another name for it', async () => {
      await flow.deploy([
        thingNode(described(`${server.url}/1`)),
        thingNode(described(`modbus+rtu://${fs.realpathSync(server.port)}/9600/8/N/1/1`), { id: 'renamed' }),
        byTopic('read'),
        node('read', 'p', { id: 'other', thing: 'renamed' }),
      ]);
      assert.equal(await read('p'), 1020);
      assert.match((await flow.ask('other')).error.message, /another program or node is using it/);
    });

    it('names the companion until that is installed', async () => {
      unregister();
      await flow.deploy([thingNode(described(`${server.url}/1`)), byTopic('read')]);
      assert.match(await read('p'), /^unsupported: .*install @thingwire\/node-red-wot-serial/);
      unregister = registerIntegration(serial);
      assert.equal(await read('p'), 1020);
    });

    describe('that a discovered TD names', () => {
      const refusal = /^unsupported: .*may not open a serial port; to allow that, enter modbus\+rtu:/;
      const thingId = 'urn:test:thing';
      let source;
      beforeEach(() => {
        source = { id: 'source', type: 'wot-source', kind: 'folder', url: temporaryFolder() };
        fs.writeFileSync(path.join(source.url, 'meter.json'), JSON.stringify(td(described(`${server.url}/1`))));
      });
      async function deploy(...nodes) {
        await flow.deploy([source, { id: 'found', type: 'wot-discover', source: 'source' }, ...nodes]);
        await flow.untilSent('found', 1);
      }

      it('stays closed for msg.thing', async () => {
        await deploy(node('read', 'p', { thing: '' }));
        const { error } = await flow.ask('read', { thing: thingId });
        assert.match(`${error.code}: ${error.message}`, refusal);
      });

      it('stays closed for a dropped Thing', async () => {
        await deploy(thingNode(described(`${server.url}/1`), { thingId }), byTopic('read'));
        assert.match(await read('p'), refusal);
      });

      it("stays closed where it replaces the user's own TD", async () => {
        await deploy(thingNode(described('modbus+tcp://127.0.0.1:1/1')), byTopic('read'));
        assert.match(await read('p'), refusal);
      });

      it('opens once the base names it', async () => {
        await deploy({ id: 'thing', type: 'wot-thing', thingId, base: server.url }, byTopic('read'));
        assert.equal(await read('p'), 1020);
      });
    });
  });
});
