const assert = require('node:assert/strict');
const { once } = require('node:events');
const http = require('node:http');
const zlib = require('node:zlib');
const { serveCallback } = require('../../../dist/src/bindings/http/webhook/callbacks');
const { leaseOrigin } = require('../../../dist/src/bindings/http/webhook/origin');
const { setCallbackSite } = require('../../../dist/src/bindings/http/webhook/site');
const { configureLimits } = require('../../../dist/src/limits');
const { checkLiveness } = require('../../../dist/src/net/liveness');
const { parseAddress } = require('../../../dist/src/support/address');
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

  describe('checks', () => {
    const QUICK = { heartbeat: 100, timeout: 3000 };
    const EVENTS = ['overheated', 'pressed', 'jammed'];
    const methodsOf = ({ requests }, from = 0) => requests.slice(from).map(({ method }) => method);
    const countOf = (device, method) => methodsOf(device).filter((other) => other === method).length;
    const addressOf = ({ url }) => parseAddress(url);
    const originOf = (thing) => {
      const lease = leaseOrigin(addressOf(thing));
      lease.release();
      return lease.value;
    };
    const isChecking = (thing) => originOf(thing).firstAnswer !== undefined;

    /** Subscribes to each event, and again whenever that ends, as the consumer does. */
    async function follow(options, settings = QUICK) {
      const thing = await keep(WebhookThing.start(options));
      const tries = [];
      let isOver = false;
      for (const name of EVENTS) {
        const channel = openIn(thing.td, 'subscribeevent', name, settings);
        const subscribe = () => {
          const heard = channel.subscribe();
          heard.ended.push = (error) => {
            setTimeout(() => isOver || subscribe(), 20);
            return Array.prototype.push.call(heard.ended, error);
          };
          tries.push(heard);
          return heard;
        };
        await subscribe().open();
      }
      void keep({ stop: () => (isOver = true) });
      const paths = () => [...thing.subscriptions.values()].map(({ path }) => path.split('/').pop());
      const hasAll = () => until(() => String(paths().sort()) === String(EVENTS.toSorted()), 'one for each event');
      return { thing, tries, hasAll };
    }

    /** A Thing with one event. `answer(request)` gives the status, headers and body. */
    async function minimal(answer, options = QUICK) {
      const device = await serve((request, response) => {
        const [status, headers, body] = answer(request) ?? [404];
        response.writeHead(status, headers).end(body);
      });
      const channel = open({ href: device.url, op: 'subscribeevent', subprotocol: 'webhook' }, options);
      const heard = channel.subscribe();
      await heard.open();
      const callbacks = () =>
        device.requests.filter(({ method }) => method === 'POST').map(({ body }) => JSON.parse(body).callbackURL);
      return { channel, device, heard, callbacks };
    }

    const kinds = {
      'shows a subscription': [{ readable: true }, 'GET'],
      'shows only that a subscription exists': [{ readable: 'status' }, 'GET'],
      'refuses to cancel an unknown id': [{ countedIds: true }, 'DELETE POST'],
      'cancels by a schema': [{ schemas: true }, 'POST POST'],
      'confirms every cancellation': [{ confirmsAny: true, countedIds: true }, 'DELETE POST '.repeat(3).trim()],
    };
    for (const [kind, [options, requests]] of Object.entries(kinds)) {
      it(`cost "${requests}" for three webhooks on a Thing that ${kind}`, async () => {
        const { thing, tries, hasAll } = await follow(options, { heartbeat: 0 });
        const { device } = thing;
        const check = async () => {
          await originOf(thing).check();
          await until(() => !isChecking(thing));
        };
        await check();
        const [before, connections] = [device.requests.length, device.connections];
        await check();
        assert.equal(methodsOf(device, before).join(' '), requests);
        assert.ok(device.connections - connections <= 1);
        await hasAll();
        assert.deepEqual(
          tries.flatMap(({ ended }) => [...ended]),
          [],
        );
      });

      it(`bring all webhooks back after each silent restart of a Thing that ${kind}`, async () => {
        const { thing, tries, hasAll } = await follow(options);
        for (let restart = 0; restart < 3; restart++) {
          thing.forget();
          await hasAll();
        }
        assert.equal(tries.length, 3);
      });
    }

    it('are not made with a heartbeat of 0, except after an announcement or a failed request', async () => {
      const { thing, hasAll } = await follow({}, { heartbeat: 0 });
      thing.forget();
      await sleep(300);
      assert.deepEqual(methodsOf(thing.device), ['POST', 'POST', 'POST']);
      checkLiveness(addressOf(thing));
      await hasAll();
    });

    it('are put off by each delivery', async () => {
      const { thing } = await follow({}, { heartbeat: 1000 });
      for (const end = Date.now() + 1300; Date.now() < end; await sleep(20))
        await thing.deliver('/events/overheated', '1');
      assert.deepEqual(methodsOf(thing.device), ['POST', 'POST', 'POST']);
    });

    it('never cancel by an id that the restarted Thing has given to another of our webhooks', async () => {
      const thing = await keep(WebhookThing.start({ countedIds: true }));
      const old = openIn(thing.td, 'subscribeevent', 'pressed', { heartbeat: 0 }).subscribe();
      await old.open();
      thing.forget();
      await subscribeTo(thing);
      checkLiveness(addressOf(thing));
      await until(() => old.opened === 2 && countOf(thing.device, 'POST') === 4);
      const paths = [...thing.subscriptions.values()].map(({ path }) => path);
      assert.deepEqual(paths, ['/events/pressed', '/events/overheated']);
      // The only cancellation is that of the newer webhook's own check, once the older one was found forgotten.
      assert.deepEqual(methodsOf(thing.device).slice(0, 3), ['POST', 'POST', 'POST']);
    });

    it('leave two subscriptions behind, once, on a Thing that cancels none, and deliver no second copy', async () => {
      let id = 0;
      const { device, heard, callbacks } = await minimal(({ method }) =>
        method === 'POST' ? [201, { location: `/${++id}` }] : undefined,
      );
      await until(() => countOf(device, 'DELETE') === 3);
      const { connections } = device;
      await until(() => device.connections >= connections + 4);
      const answers = await Promise.all(callbacks().map((url) => post(url, '1')));
      assert.deepEqual([answers.map(({ status }) => status), heard.texts, heard.ended], [[410, 410, 200], ['1'], []]);
    });

    it('keep the subscription of a Thing that neither cancels it nor takes another', async () => {
      let count = 0;
      const { heard, callbacks } = await minimal(({ method }) =>
        method === 'POST' ? [++count === 1 ? 201 : 409, { location: '/1' }] : [405],
      );
      await until(() => count >= 3);
      await until(async () => (await post(callbacks()[0], '1')).status === 200 && heard.texts.length > 0);
      assert.deepEqual(heard.ended, []);
    });

    it('renew a subscription that cannot be cancelled only at an announcement', async () => {
      const { device, callbacks } = await minimal(() => [204]);
      const { connections } = device;
      await until(() => device.connections >= connections + 3);
      assert.equal(callbacks().length, 1);
      checkLiveness(addressOf(device));
      await until(() => callbacks().length === 2);
    });

    it('do not trust a server that answers every GET', async () => {
      let id = 0;
      const { device } = await minimal(({ method }) => [200, method === 'POST' ? { location: `/${++id}` } : {}, '']);
      await until(() => id >= 4);
      assert.equal(countOf(device, 'GET'), 2);
    });

    it('leave the subscription alone while the Thing is busy, and end it where a proxy answers 503', async () => {
      let status = 429;
      const { device, heard } = await minimal(({ method }) =>
        method === 'POST' ? [201, { location: '/1' }] : [status],
      );
      await until(() => device.requests.length >= 4);
      assert.deepEqual([heard.ended, countOf(device, 'POST')], [[], 1]);
      status = 503;
      await until(() => heard.ended.length > 0);
      assert.equal(heard.ended[0].cause.status, 503);
    });

    it('end all webhooks of a Thing that stops answering, and cancel them before the next subscription', async () => {
      const { thing, tries, hasAll } = await follow({}, { heartbeat: 100, timeout: 600 });
      thing.isSilent = true;
      await until(() => tries.slice(0, 3).every(({ ended }) => ended.length > 0));
      assert.match(tries[2].ended[0].message, /does not answer/);
      const old = [...thing.subscriptions.keys()];
      thing.isSilent = false;
      await until(() => old.every((id) => !thing.subscriptions.has(id)));
      await hasAll();
    });

    it('mark the value that a Thing sends to a renewed observer as its state', async () => {
      const thing = await keep(WebhookThing.start());
      const heard = openIn(thing.td, 'observeproperty', 'level', { heartbeat: 0 }).subscribe();
      await heard.open();
      await thing.deliver('/properties/level', '1');
      checkLiveness(addressOf(thing));
      await until(() => countOf(thing.device, 'POST') === 2);
      await thing.deliver('/properties/level', '1');
      assert.deepEqual(
        heard.notifications.map(({ stored }) => stored),
        [undefined, true],
      );
    });

    it('stay out of the way of a Thing that serves one connection at a time', async () => {
      const tryWith = async (connection) => {
        let id = 0;
        const device = await keep(
          startSerialDevice(({ method }, response) => {
            response.writeHead(200, { connection, ...(method === 'POST' && { location: `/${++id}` }) }).end('1');
          }),
        );
        const heard = open({ href: device.url, op: 'subscribeevent', subprotocol: 'webhook' }, QUICK).subscribe();
        await until(() => id >= 2);
        const value = await open(device.url).value();
        await until(() => id >= 4);
        return [value, heard.ended];
      };
      assert.deepEqual(await Promise.all(['keep-alive', 'close'].map(tryWith)), Array(2).fill([1, []]));
    });

    it('cancel a subscription that was closed during an outage, when the Thing calls it', async () => {
      const { thing, heard } = await subscribed({});
      const [kept] = thing.subscriptions;
      await thing.stop();
      await heard.close();
      await thing.resume();
      thing.subscriptions.set(...kept);
      assert.equal((await thing.deliver('/events/overheated', '1'))[0].status, 410);
      await until(() => thing.subscriptions.size === 0);
    });
  });
});
