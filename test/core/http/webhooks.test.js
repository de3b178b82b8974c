const assert = require('node:assert/strict');
const { once } = require('node:events');
const http = require('node:http');
const zlib = require('node:zlib');
const { serveCallback } = require('../../../dist/src/bindings/http/webhook/callbacks');
const { setCallbackSite } = require('../../../dist/src/bindings/http/webhook/site');
const { configureLimits } = require('../../../dist/src/limits');
const { startSerialDevice } = require('../../devices/http-device');
const { post, WebhookThing } = require('../../devices/webhook-thing');
const { sleep, until } = require('../../support/wait');
const { useHarness } = require('./harness');

describe('Webhooks', () => {
  const { keep, open, openIn, serve } = useHarness();
  const site = http.createServer(
    (request, response) => serveCallback(request, response) || response.writeHead(404).end(),
  );
  before(async () => {
    await once(site.listen(0, '127.0.0.1'), 'listening');
    setCallbackSite({ rootFor: (address) => `http://${address}:${site.address().port}/` });
  });
  after(() => site.close().closeAllConnections());

  async function subscribeTo(thing, name = 'overheated') {
    const heard = openIn(thing.td, 'subscribeevent', name).subscribe();
    await heard.open();
    return heard;
  }
  const subscribed = async (options) => {
    const thing = await keep(WebhookThing.start(options));
    const heard = await subscribeTo(thing);
    return { thing, heard, callbackURL: [...thing.subscriptions.values()][0].callbackURL };
  };

  describe('subscribing and cancelling', () => {
    const string = (more) => ({ type: 'string', ...more });
    const object = (properties, required) => ({ type: 'object', properties, required });
    const shapes = {
      'the profile': {
        reply: [undefined, 201, { location: '/subs/a' }],
        body: { callbackURL: 'URL' },
        cancel: 'DELETE /subs/a ',
      },
      'an href in the reply': { reply: [{ href: 'subs/a' }], body: { callbackURL: 'URL' }, cancel: 'DELETE /subs/a ' },
      'an id that fills a template': {
        event: {
          subscription: object({
            callbackURL: string({ writeOnly: true }),
            subscriptionID: string({ readOnly: true }),
          }),
        },
        ending: { href: 'subs/{subscriptionID}' },
        reply: [{ subscriptionID: 'a/b' }],
        body: { callbackURL: 'URL' },
        cancel: 'DELETE /subs/a%2Fb ',
      },
      'an id that comes as text and goes as a number': {
        event: { cancellation: object({ subscriptionID: { type: 'integer', writeOnly: true } }) },
        ending: { href: 'unsubscribe', 'htv:methodName': 'PUT' },
        reply: [{ subscriptionID: '7' }],
        body: { callbackURL: 'URL' },
        cancel: 'PUT /unsubscribe {"subscriptionID":7}',
      },
      'bare values, in a oneOf': {
        event: {
          subscription: { oneOf: [{ type: 'number', readOnly: true }, string({ writeOnly: true })] },
          cancellation: { type: 'number' },
        },
        ending: { href: 'unsubscribe', 'htv:methodName': 'POST' },
        reply: [12],
        body: 'URL',
        cancel: 'POST /unsubscribe 12',
      },
      'nested, constant, default and required members': {
        event: {
          subscription: object(
            {
              to: object({ at: string({ format: 'uri' }) }),
              v: { const: 2 },
              ttl: { default: 60 },
              mode: { enum: ['all'] },
              note: string(),
              event: string(),
            },
            ['mode'],
          ),
          cancellation: object({ callback: string() }),
        },
        ending: { href: 'hooks' },
        reply: [undefined, 204],
        body: { to: { at: 'URL' }, v: 2, ttl: 60, mode: 'all', event: 'it' },
        cancel: 'DELETE /hooks {"callback":"URL"}',
      },
    };
    for (const [shape, { event, ending, reply, body, cancel }] of Object.entries(shapes)) {
      it(`follows ${shape}`, async () => {
        const device = await serve(({ url }, response) =>
          url === '/subscribe' ? response.json(...reply) : response.end(),
        );
        const forms = [
          { href: 'subscribe', op: 'subscribeevent', subprotocol: 'webhook' },
          ...(ending ? [{ ...ending, op: 'unsubscribeevent' }] : []),
        ];
        const heard = openIn(
          { title: 'T', base: `${device.url}/`, events: { it: { ...event, forms } } },
          'subscribeevent',
          'it',
        ).subscribe();
        await heard.open();
        await heard.close();
        const lines = device.requests
          .filter(({ method }) => method !== 'GET' && method !== 'OPTIONS')
          .map((request) => `${request.method} ${request.url} ${request.body}`.replace(/http:[^"]+/, 'URL'));
        assert.deepEqual(lines, [`POST /subscribe ${JSON.stringify(body)}`, cancel]);
      });
    }

    it('reports a refusal', async () => {
      const device = await serve((_request, response) => response.json({}, 403));
      const heard = open({ href: device.url, op: 'subscribeevent', subprotocol: 'webhook' }).subscribe();
      await until(() => heard.ended.length > 0);
      assert.deepEqual([heard.opened, heard.ended[0].code], [0, 'unauthorized']);
    });

    it('takes a delivery that overtakes the reply, and cancels a subscription that was closed before it', async () => {
      const device = await serve(({ method }, response) => method === 'POST' || response.end());
      const heard = open({ href: device.url, op: 'subscribeevent', subprotocol: 'webhook' }).subscribe();
      const { body, response } = await until(() => device.requests.find(({ method }) => method === 'POST'));
      await post(JSON.parse(body).callbackURL, '1');
      const closing = heard.close();
      response.writeHead(201, { location: '/late' }).end();
      await closing;
      assert.deepEqual(heard.texts, ['1']);
      await until(() => device.requests.some(({ method, url }) => `${method} ${url}` === 'DELETE /late'));
    });
  });

  describe('deliveries', () => {
    it('go to a URL for each subscription, which is gone once it is closed', async () => {
      const { thing, heard, callbackURL } = await subscribed();
      const second = await subscribeTo(thing);
      assert.equal((await post(callbackURL.replace(/.{4}$/, 'AAAA'), '1')).status, 410);
      assert.equal((await post(callbackURL, undefined, {}, 'GET')).status, 405);
      assert.equal((await post(callbackURL, '2')).status, 200);
      await heard.close();
      assert.equal((await post(callbackURL, '3')).status, 410);
      assert.deepEqual([heard.texts, second.texts, thing.subscriptions.size], [['2'], [], 1]);
    });

    it('count once if they are sent again with the same id and time', async () => {
      const { heard, callbackURL } = await subscribed();
      const stamped = { event: 'overheated', id: 'a', timestamp: '2024-05-01T10:00:00Z', data: 1 };
      const plain = { event: 'overheated', id: 'a', data: 2 };
      for (const body of [stamped, stamped, { ...stamped, id: 'b' }, plain, plain])
        assert.equal((await post(callbackURL, JSON.stringify(body))).status, 200);
      assert.deepEqual(heard.texts, ['1', '1', '2', '2']);
    });

    it('are limited in size after decompression', async () => {
      configureLimits({ streamMessageSize: 1000 });
      const { heard, callbackURL } = await subscribed();
      const send = async (text) =>
        (await post(callbackURL, zlib.gzipSync(text), { 'content-encoding': 'gzip' })).status;
      assert.deepEqual([await send('1'.repeat(100000)), await send('2')], [413, 200]);
      assert.deepEqual([heard.texts, heard.dropped.length], [['2'], 1]);
    });

    it('are refused, and nothing is thrown, if they are nested beyond reason', async () => {
      const { heard, callbackURL } = await subscribed();
      const { status } = await post(callbackURL, `{"event":"overheated","data":${'['.repeat(1e5)}${']'.repeat(1e5)}}`);
      assert.deepEqual([status, heard.texts, heard.dropped.length], [400, [], 1]);
    });

    it("are left whole where the event's own schema looks like an envelope", async () => {
      const thing = await keep(WebhookThing.start());
      const { td } = thing;
      td.events.jammed.data = { type: 'object', properties: { event: {}, data: {} } };
      const heard = await subscribeTo({ td }, 'jammed');
      await thing.deliver('/events/jammed', '{"event":"a","data":1}');
      assert.deepEqual(heard.texts, ['{"event":"a","data":1}']);
    });
  });

  describe('after the Thing has lost the subscription', function () {
    this.timeout(40000);

    it('ends at a quick restart or when it is forgotten, and never by itself', async () => {
      const [restarting, forgetting, steady] = await Promise.all([{}, { readable: true }, {}].map(subscribed));
      await sleep(3500);
      await restarting.thing.restart();
      forgetting.thing.subscriptions.clear();
      await until(() => restarting.heard.ended.length > 0 && forgetting.heard.ended.length > 0);
      assert.match(forgetting.heard.ended[0].message, /forgotten/);
      const posts = steady.thing.device.requests.filter(({ method }) => method === 'POST');
      assert.deepEqual([steady.heard.ended, posts.length], [[], 1]);
    });

    it('takes a connection that idled out during a stall of this process for no outage', async () => {
      const { thing, heard } = await subscribed({});
      const probes = () => thing.device.requests.filter(({ method }) => method === 'OPTIONS').length;
      await until(() => probes() >= 2);
      await sleep(200);
      const before = probes();
      // The server's own timer closes the connection just as the late probe arrives.
      thing.device.server.prependOnceListener('request', ({ socket }) => socket.destroy());
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 3200);
      await until(() => probes() > before + 1 || heard.ended.length > 0);
      assert.deepEqual(heard.ended, []);
    });

    /** A Thing that closes each connection. `answer(method, callbackURL)` gives the status and headers. */
    async function minimal(answer, options) {
      const asked = [];
      const device = await serve(({ method, body }, response) => {
        const [status, headers] = answer(method, body && JSON.parse(body).callbackURL) ?? [501];
        if (method === 'POST' || method === 'DELETE') asked.push(method);
        response.writeHead(status, { ...headers, connection: 'close' }).end();
      });
      const form = { href: device.url, op: ['subscribeevent', 'unsubscribeevent'], subprotocol: 'webhook' };
      const channel = open(form, options);
      const heard = channel.subscribe();
      await heard.open();
      const probes = () => device.requests.filter(({ method }) => method === 'OPTIONS').length;
      const rounds = (count, before = probes()) => until(() => probes() >= before + count, 'probes', 30000);
      return { asked, channel, device, heard, rounds };
    }

    it('leaves the subscription alone on a Thing that keeps no connection alive, until it restarts', async () => {
      let id = 0;
      const { asked, device, heard, rounds } = await minimal((method) =>
        method === 'POST' ? [201, { location: `/${++id}` }] : undefined,
      );
      await rounds(4);
      assert.deepEqual(asked, ['POST']);
      await sleep(300);
      device.hangUp();
      await until(() => asked.length === 3);
      assert.deepEqual([asked, heard.ended], [['POST', 'POST', 'DELETE'], []]);
    });

    it('cancels first where a cancellation would end any subscription, also after an outage', async () => {
      let slot;
      let isAway = false;
      const answer = (method, url) => {
        if (isAway) return [503];
        if (method === 'POST' || method === 'DELETE') slot = method === 'POST' ? url : undefined;
        return [200];
      };
      const { asked, channel, heard } = await minimal(answer, { lenient: true });
      await until(() => asked.length >= 3);
      await post(slot, '1');
      assert.deepEqual([asked.slice(0, 3), heard.texts], [['POST', 'DELETE', 'POST'], ['1']]);

      isAway = true;
      await until(() => heard.ended.length > 0);
      isAway = false;
      asked.length = 0;
      const again = channel.subscribe();
      await again.open();
      await post(slot, '2');
      assert.deepEqual([asked, again.texts], [['DELETE', 'POST'], ['2']]);
    });

    it('stops replacing where the Thing cancels nothing, and ends where a proxy answers for it', async () => {
      let id = 0;
      let isAway = false;
      const answer = (method) => (method === 'POST' ? [201, { location: `/${++id}` }] : [404]);
      const [piling, proxied] = await Promise.all([
        minimal(answer, { lenient: true }),
        minimal((method) => (isAway && method !== 'OPTIONS' ? [503] : answer(method)), { lenient: true }),
      ]);
      isAway = true;
      await until(() => piling.asked.length === 5);
      await piling.rounds(3);
      assert.deepEqual([piling.asked.length, piling.heard.ended, proxied.heard.ended[0].cause.status], [5, [], 503]);
    });

    it('stays out of the way of a Thing that serves one connection at a time', async () => {
      const stand = async (connection) => {
        let probes = 0;
        const device = await keep(
          startSerialDevice(({ method }, response) => {
            probes += method === 'OPTIONS';
            response.writeHead(200, { connection }).end('1');
          }),
        );
        const heard = open({ href: device.url, op: 'subscribeevent', subprotocol: 'webhook' }).subscribe();
        await heard.open();
        await until(() => probes >= 2);
        const value = await open(device.url).value();
        await until(() => probes >= 4);
        return [value, heard.ended];
      };
      assert.deepEqual(await Promise.all(['keep-alive', 'close'].map(stand)), Array(2).fill([1, []]));
    });

    it('subscribes anew where a restart cannot be seen, and delivers each message once', async () => {
      const thing = await keep(WebhookThing.start({ keepAlive: false }));
      const heard = openIn(thing.td, 'subscribeevent', 'overheated', { lenient: true }).subscribe();
      await heard.open();
      const first = [...thing.subscriptions.keys()][0];
      // Holding the cancellation back keeps both subscriptions standing.
      thing.subscriptions.delete = () => true;
      await until(() => thing.subscriptions.size === 2);
      for (const value of ['1', '1', '2']) await thing.deliver('/events/overheated', value);
      assert.deepEqual(heard.texts, ['1', '1', '2']);
      await until(() => thing.device.requests.some(({ method, url }) => method === 'DELETE' && url.endsWith(first)));

      delete thing.subscriptions.delete;
      thing.subscriptions.clear();
      await until(() => thing.subscriptions.size === 1);
      assert.deepEqual(heard.ended, []);
    });

    it("cancels a leftover when the Thing is back, but never an id that may be another subscriber's by now", async () => {
      const [lasting, counting] = await Promise.all([{}, { countedIds: true }].map(subscribed));
      const kept = [...lasting.thing.subscriptions];
      for (const { thing, heard } of [lasting, counting]) {
        await thing.stop();
        await heard.close();
        await thing.resume();
      }
      lasting.thing.subscriptions.set(...kept[0]);
      await post(`${counting.thing.url}/events/pressed`, '{"callbackURL":"http://127.0.0.1:1/"}');
      await Promise.all([subscribeTo(counting.thing), subscribeTo(lasting.thing)]);
      await until(() => !lasting.thing.subscriptions.has(kept[0][0]));
      assert.deepEqual([...counting.thing.subscriptions.keys()], ['1', '2']);
    });
  });
});
