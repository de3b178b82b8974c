const assert = require('node:assert/strict');
const os = require('node:os');
const { configureLimits } = require('../../../dist/src/limits');
const { blockValue, CoapDevice, freeUdpPort } = require('../../devices/coap-device');
const { Channels } = require('../../support/channels');
const { sleep, until } = require('../../support/wait');

const LARGE = JSON.stringify(Array.from({ length: 700 }, (_, index) => index));
const body = (text) => ({ body: Buffer.from(text) });
const udpSockets = () => process.getActiveResourcesInfo().filter((name) => name === 'UDPWrap').length;

describe('CoAP requests', () => {
  const channels = new Channels();
  let device;
  const open = (path, op = 'readproperty', route = {}) => channels.open(device.url + path, op, route);
  const withTerms = (terms, form) => ({ form: { terms, ...form } });
  const last = () => device.requests.at(-1);

  beforeEach(async () => {
    device = await CoapDevice.start({ resources: { '/p': '1', '/large': LARGE, '/any': () => ({}) } });
  });
  afterEach(async () => {
    channels.close();
    configureLimits();
    await device.stop();
  });

  describe('methods and options', () => {
    it('reads and writes', async () => {
      await open('/p', 'writeproperty').request(body('42'));
      assert.equal(last().number('Content-Format'), 50);
      assert.deepEqual(await open('/p').request(), {
        body: Buffer.from('42'),
        contentType: 'application/json',
        status: '2.05',
      });
    });

    for (const [op, method] of Object.entries({
      readallproperties: 'GET',
      writemultipleproperties: 'PUT',
      invokeaction: 'POST',
      queryaction: 'GET',
      queryallactions: 'GET',
      cancelaction: 'POST',
    })) {
      it(`sends ${op} as ${method}`, async () => {
        await open('/any', op).request();
        assert.equal(last().method, method);
      });
    }

    it('sends the cov: terms', async () => {
      const terms = { 'cov:method': 'ipatch', 'cov:contentFormat': 65000, 'cov:accept': 60, 'cov:hopLimit': 5 };
      await open('/any', 'writeproperty', withTerms({ ...terms, 'cov:confirmable': false })).request(body('1'));
      const { method, confirmable, number } = last();
      assert.deepEqual([method, confirmable], ['iPATCH', false]);
      assert.deepEqual(['Content-Format', 'Accept', 'Hop-Limit'].map(number), [65000, 60, 5]);
    });

    it('never writes by the GET of a form that also reads', async () => {
      const route = withTerms({ 'cov:method': 'GET' }, { ops: ['readproperty', 'writeproperty'] });
      await open('/any', 'writeproperty', route).request(body('1'));
      assert.equal(last().method, 'PUT');
    });

    it('gives the address of an invocation, and cancels it by DELETE where POST is not allowed', async () => {
      const options = { 'Location-Path': ['jobs', 'a b'], 'Location-Query': 'v=1&2' };
      device.resources.set('/start', () => ({ code: '2.01', options }));
      device.resources.set('/jobs/a b', ({ method }) => ({ code: method === 'DELETE' ? '2.02' : '4.05' }));
      const { accepted, location } = await open('/start', 'invokeaction').request();
      assert.deepEqual([accepted, location], [true, `${device.url}/jobs/a%20b?v=1%262`]);
      await open('/start', 'cancelaction').request({ url: location });
      assert.deepEqual([last().method, last().texts('Uri-Query')], ['DELETE', ['v=1&2']]);
    });

    it("asks for the form's type until the Thing objects, but insists on cov:accept", async () => {
      device.resources.set('/picky', ({ number }) => (number('Accept') ? { code: '4.06' } : { payload: '7' }));
      const read = open('/picky', 'readproperty', { thing: {} });
      await read.request();
      await read.request();
      assert.deepEqual(
        device.requests.map(({ number }) => number('Accept')),
        [50, undefined, undefined],
      );
      await assert.rejects(open('/picky', 'readproperty', withTerms({ 'cov:accept': 50 })).request(), /4\.06/);
    });

    it('takes unregistered formats and a list of media types', async () => {
      device.resources.set('/odd', () => ({ payload: 'x', options: { 'Content-Format': 64999 } }));
      const form = { contentType: 'application/x-odd', responseContentType: 'application/td+json, application/json' };
      const reply = await open('/odd', 'invokeaction', { form }).request(body('y'));
      assert.deepEqual(reply, { body: Buffer.from('x'), contentType: undefined, status: '2.05' });
      assert.deepEqual(['Content-Format', 'Accept'].map(last().number), [undefined, undefined]);
    });

    it('keeps an encoded separator inside its part of the address', async () => {
      await assert.rejects(open('/a%2Fb/%C3%A9%?x=1%262&y').request(), /4\.04/);
      assert.deepEqual(['Uri-Path', 'Uri-Query'].map(last().texts), [
        ['a/b', 'é%'],
        ['x=1&2', 'y'],
      ]);
      await assert.rejects(open(`/${'x'.repeat(256)}`).request(), { code: 'invalid-input' });
    });

    it("adds a key to the query, only on the form's own origin", async () => {
      const other = await CoapDevice.start({ resources: { '/p': '2' } });
      const security = { identity: 'k', authorize: (request) => void (request.target += '?key=secret') };
      const read = open('/p', 'readproperty', { security });
      await read.request();
      await read.request({ url: `${other.url}/p` }).finally(() => other.stop());
      assert.deepEqual([last().texts('Uri-Query'), other.requests[0].texts('Uri-Query')], [['key=secret'], []]);
    });

    it('goes by a CoAP proxy', async () => {
      device.resources.set('/', ({ texts }) => ({ payload: texts('Proxy-Uri')[0] }));
      const security = { identity: '', proxy: { url: device.url } };
      const reply = await channels.open('coap://lamp.example.com/on', 'readproperty', { security }).request();
      assert.equal(String(reply.body), 'coap://lamp.example.com:5683/on');
    });
  });

  describe('errors', () => {
    for (const [code, maxAge, expected] of [
      ['4.00', undefined, ['rejected', false, undefined]],
      ['4.01', undefined, ['unauthorized', undefined, undefined]],
      ['4.03', undefined, ['unauthorized', undefined, undefined]],
      ['4.04', undefined, ['rejected', true, undefined]],
      ['4.05', undefined, ['rejected', true, undefined]],
      ['5.01', undefined, ['rejected', true, undefined]],
      ['4.29', 2, ['rejected', false, 2000]],
      ['4.29', undefined, ['rejected', false, undefined]],
      ['5.03', 0, ['rejected', false, 0]],
      ['5.03', undefined, ['rejected', false, undefined]],
    ]) {
      it(`reports ${code} with a Max-Age of ${maxAge}`, async () => {
        device.resources.set('/no', () => ({ code, payload: 'why', options: { 'Max-Age': maxAge } }));
        const error = await open('/no', 'writeproperty')
          .request(body('1'))
          .catch((thrown) => thrown);
        assert.deepEqual([error.code, error.details.absent, error.details.retryAfter], expected);
        assert.equal(Boolean(error.details.busy), code === '4.29' || code === '5.03');
        assert.deepEqual(error.cause, { status: code, body: 'why' });
        assert.match(error.message, /\(why\)/);
      });
    }

    describe('a refusal for being busy', () => {
      const invitesRetry = (op, request) =>
        open('/busy', op)
          .request(request)
          .then(assert.fail, ({ details }) => Boolean(details.busy) || details.retryAfter !== undefined);

      it('invites no second try of a command whose first copy went unanswered, but of such a read @slow', async () => {
        const copies = ({ messageId }) => device.requests.filter((other) => other.messageId === messageId).length;
        device.resources.set('/busy', (request) => copies(request) > 1 && { code: '4.29', options: { 'Max-Age': 1 } });
        const invited = await Promise.all([invitesRetry('invokeaction'), invitesRetry('readproperty')]);
        assert.deepEqual(invited, [false, true]);
      });

      it('invites none where a command was acknowledged, and then ended in a bare 5.03', async () => {
        device.separate = true;
        const invited = [];
        for (const reply of [{ code: '5.03' }, { code: '5.03', options: { 'Max-Age': 1 } }, { code: '4.29' }]) {
          device.resources.set('/busy', () => reply);
          invited.push(await invitesRetry('invokeaction'));
        }
        assert.deepEqual(invited, [false, true, true]);
      });

      it('invites one after blocks that were stored, and none after blocks that were applied', async () => {
        device.resources.set('/busy', () => ({ code: '5.03' }));
        assert.equal(await invitesRetry('writeproperty', body(LARGE)), true);
        const send = device.send.bind(device);
        device.send = (to, reply) => send(to, reply.code === '2.31' ? { ...reply, code: '2.04' } : reply);
        assert.equal(await invitesRetry('writeproperty', body(LARGE)), false);
      });
    });

    it('reports a reset as an error', async () => {
      device.resources.set('/no', () => ({ code: '0.00', reset: true }));
      await assert.rejects(open('/no').request(), { code: 'rejected', message: /reset/ });
    });

    it('knows that a command to a closed port was not delivered, and recovers', async () => {
      const port = await freeUdpPort();
      const invoke = channels.open(`coap://127.0.0.1:${port}/a`, 'invokeaction');
      await assert.rejects(invoke.request(), { code: 'unreachable', details: { unsent: true } });
      const late = await CoapDevice.start({ port, resources: { '/a': () => ({}) } });
      await invoke.request().finally(() => late.stop());
      assert.equal(late.requests.length, 1);
    });

    it('does not call a command unsent that the device took before it died', async () => {
      device.resources.set('/slow', () => undefined);
      const invoked = open('/slow', 'invokeaction')
        .request()
        .catch((error) => error);
      await until(last);
      await device.stop();
      await sleep(30);
      await assert.rejects(open('/p').request(), { code: 'unreachable' });
      assert.equal((await invoked).details.unsent, false);
    });
  });

  describe('the message layer', () => {
    it('repeats a lost request under the same id, but neither an aborted nor an acknowledged one @slow', async () => {
      const sent = (path) => device.requests.filter((request) => request.path === path);
      device.resources.set('/lossy', () => (sent('/lossy').length > 1 ? { payload: '5' } : undefined));
      device.resources.set('/mute', () => undefined);
      device.resources.set('/acked', (request) => device.acknowledge(request));
      const [, , reply] = await Promise.all([
        assert.rejects(open('/mute', 'invokeaction').request({}, 300), { code: 'timeout' }),
        assert.rejects(open('/acked').request({}, 3300), { code: 'timeout', message: /acknowledged/ }),
        open('/lossy').request(),
      ]);
      assert.equal(String(reply.body), '5');
      assert.equal(sent('/lossy')[0].messageId, sent('/lossy')[1].messageId);
      assert.deepEqual([sent('/mute').length, sent('/acked').length], [1, 1]);
    });

    it('acknowledges a separate response, and resets one that comes too late', async () => {
      device.separate = true;
      assert.equal(String((await open('/large').request()).body), LARGE);
      await until(() => device.acknowledgements.length === 3);
      const id = device.send(last(), { payload: 'late', confirmable: true });
      await until(() => device.resets.includes(id));
    });

    it('ignores rubbish, and an answer with another token', async () => {
      device.resources.set('/noisy', (request) => {
        device.socket.send('rubbish', request.sender.port);
        device.send(
          { ...request, token: Buffer.from('evil') },
          { payload: '0', ack: true, messageId: request.messageId },
        );
        return { payload: '1' };
      });
      assert.equal(String((await open('/noisy').request()).body), '1');
    });

    it('uses one socket for an endpoint, in order, and none afterwards', async () => {
      await sleep(20);
      const before = udpSockets();
      const writes = Array.from({ length: 30 }, (_, index) => String(index));
      await Promise.all(writes.map((text) => open('/p', 'writeproperty').request(body(text))));
      assert.deepEqual(
        device.requests.map(({ payload }) => String(payload)),
        writes,
      );
      assert.equal(udpSockets(), before + 1);
      channels.close();
      await until(() => udpSockets() === before);
    });
  });

  describe('blocks', () => {
    it('writes and reads in blocks, as small as the Thing wants them', async () => {
      device.blockSize = 256;
      await open('/p', 'writeproperty').request(body(LARGE));
      assert.deepEqual(
        device.requests.slice(0, 2).map(({ block1 }) => [block1.number, block1.size]),
        [
          [0, 1024],
          [4, 256],
        ],
      );
      assert.equal(String((await open('/p').request()).body), LARGE);
    });

    it('uses the sizes of cov:blockwise, and runs an action once for a large output', async () => {
      let runs = 0;
      device.resources.set('/echo', ({ payload }) => ({ payload: `${++runs}${payload}` }));
      const route = withTerms({ 'cov:blockwise': { 'cov:block1Size': 128, 'cov:block2SZX': 64 } });
      assert.equal(String((await open('/echo', 'invokeaction', route).request(body(LARGE))).body), `1${LARGE}`);
      assert.deepEqual([device.requests[0].block1.size, last().block2.size, runs], [128, 64, 1]);
    });

    it('starts again in the blocks that a 4.13 asks for', async () => {
      const tooLarge = { code: '4.13', options: { Block1: blockValue(0, false, 32) } };
      device.resources.set('/tiny', ({ block1, payload }) => (block1 ? { payload } : tooLarge));
      const text = 'x'.repeat(100);
      assert.equal(String((await open('/tiny', 'invokeaction').request(body(text))).body), text);
    });

    it('never joins the blocks of two values', async () => {
      device.resources.set('/changing', () => {
        const letter = device.requests.length < 2 ? 'a' : 'b';
        return { payload: letter.repeat(2000), options: { ETag: letter } };
      });
      assert.equal(String((await open('/changing').request()).body), 'b'.repeat(2000));
    });

    it('refuses an endless reply at the limit, and a block out of place', async () => {
      configureLimits({ replySize: 5000, tdSize: 100 });
      const blockAt = (number) => ({ payload: 'x'.repeat(1024), options: { Block2: blockValue(number, true, 1024) } });
      device.resources.set('/endless', ({ block2 }) => blockAt(block2?.number ?? 0));
      device.resources.set('/stuck', () => blockAt(0));
      await assert.rejects(open('/endless').request(), { code: 'invalid-output', message: /replySize/ });
      assert.equal(device.requests.length, 5);
      await assert.rejects(open('/stuck').request(), { code: 'invalid-output', message: /does not continue/ });
      await assert.rejects(open('/large', 'readproperty', { sizeLimit: 'tdSize' }).request(), /tdSize/);
    });
  });

  describe('addresses', () => {
    const named = (addresses, more) => ({
      network: {
        lookup: (_host, _options, done) =>
          done(
            null,
            addresses().map((address) => ({ address })),
          ),
        ...more,
      },
    });

    it('speaks IPv6, with and without a zone', async function () {
      const [name] =
        Object.entries(os.networkInterfaces()).find(([, all]) => all.some((a) => a.address === '::1')) ?? [];
      if (!name) this.skip();
      const six = await CoapDevice.start({ host: '::1', resources: { '/a b': '6' } });
      const read = (host) => channels.open(`coap://[${host}]:${six.port}/a%20b`, 'readproperty').request();
      const replies = await Promise.all([read('::1'), read(`::1%25${name}`)]).finally(() => six.stop());
      assert.deepEqual(
        replies.map((reply) => String(reply.body)),
        ['6', '6'],
      );
    });

    it("resolves a name by the network's look-up, and follows it when it moves @slow", async () => {
      let address = '127.0.0.1';
      const read = channels.open(
        `coap://lamp.local:${device.port}/p`,
        'readproperty',
        named(() => [address]),
      );
      await read.request();
      assert.deepEqual(last().texts('Uri-Host'), ['lamp.local']);
      const moved = await CoapDevice.start({
        host: (address = '127.0.0.2'),
        port: device.port,
        resources: { '/p': '2' },
      });
      device.deaf = true;
      assert.equal(String((await read.request().finally(() => moved.stop())).body), '2');
    });

    it('sends nothing to an address that the network does not permit', async () => {
      const route = named(() => ['127.0.0.1'], { permits: () => false });
      await open('/p').request();
      for (const host of ['127.0.0.1', 'lamp.local']) {
        const read = channels.open(`coap://${host}:${device.port}/p`, 'readproperty', route);
        await assert.rejects(read.request(), { code: 'unreachable', message: /outside the network/ });
      }
      assert.equal(device.requests.length, 1);
    });
  });
});
