const assert = require('node:assert/strict');
const { once } = require('node:events');
const { Server: WebSocketServer } = require('ws');
const { configureLimits } = require('../../../dist/src/limits');
const { startWebthing } = require('../../devices/webthing');
const { Channels } = require('../../support/channels');
const { freePort } = require('../../support/ports');
const { until } = require('../../support/wait');

describe('WebSocket streams', () => {
  const channels = new Channels();
  const legacy = { subprotocol: 'webthing' };
  let server, lamp;

  afterEach(async () => {
    channels.close();
    configureLimits();
    server?.close();
    await lamp?.stop();
    server = lamp = undefined;
  });

  const serve = async (onConnection, options) => {
    server = new WebSocketServer({ host: '127.0.0.1', port: 0, ...options }).on('connection', onConnection);
    await once(server, 'listening');
    return `ws://127.0.0.1:${server.address().port}/lamp`;
  };

  describe('on a plain socket', () => {
    it('deliver each message, from the first on, until the socket closes', async () => {
      const url = await serve((socket) => {
        socket.send('1');
        socket.send(Buffer.from('2'));
        socket.close();
      });
      const stream = channels.open(url, 'subscribeevent').subscribe();
      assert.equal((await stream.failure()).code, 'unreachable');
      assert.deepEqual(
        [stream.states, stream.values],
        [
          ['opened', 'ended'],
          ['1', '2'],
        ],
      );
    });

    it('end at an oversize message', async () => {
      configureLimits({ streamMessageSize: 10 });
      const url = await serve((socket) => socket.on('error', () => {}).send('x'.repeat(11)));
      assert.equal((await channels.open(url, 'subscribeevent').subscribe().failure()).code, 'invalid-output');
    });

    it('keep a key in the URL out of their errors', async () => {
      const refusing = await serve(() => {}, { verifyClient: (_info, done) => done(false, 404) });
      for (const url of [refusing, `ws://127.0.0.1:${await freePort()}/`]) {
        const { message } = await channels.open(`${url}?key=SECRET`, 'subscribeevent').subscribe().failure();
        assert.match(message, /^127.0.0.1:\d+ (refused the connection|answered .* 404)/);
        assert.doesNotMatch(message, /SECRET/);
      }
    });

    it('say nothing when closed during the handshake', async () => {
      let held;
      const url = await serve(() => {}, { verifyClient: ({ req }, accept) => (held = { socket: req.socket, accept }) });
      const stream = channels.open(url, 'subscribeevent').subscribe();
      await until(() => held);
      stream.close();
      held.accept(true);
      await until(() => held.socket.destroyed);
      assert.deepEqual(stream.states, []);
    });
  });

  describe('on the webthing socket', () => {
    it('bring the properties and events of the webthing package, on one socket', async () => {
      lamp = await startWebthing();
      const follow = (op, route) =>
        channels
          .open(`ws://127.0.0.1:${lamp.port}/`, op, { form: legacy, ...route })
          .subscribe()
          .standing();
      const level = await follow('observeproperty', { affordance: { name: 'level' } });
      const all = await follow('observeallproperties');
      const events = await follow('subscribeallevents', { thing: { events: new Map([['overheated', {}]]) } });
      await until(() => lamp.thing.availableEvents.overheated.subscribers.size === 1);
      lamp.thing.setProperty('on', true);
      lamp.thing.setProperty('level', 7);
      lamp.emit('overheated', 102);
      assert.deepEqual(await events.received(1), [102]);
      assert.match(events.notifications[0].timestamp, /^\d{4}-/);
      assert.deepEqual(all.notifications, [
        { name: 'on', value: true },
        { name: 'level', value: 7 },
      ]);
      assert.deepEqual(level.values, [7]);
      assert.equal(lamp.thing.subscribers.size, 1);
    });

    it('send a gateway its token both ways, and follow its reports on the device', async () => {
      let seen;
      const onConnection = (socket, { url, headers }) => {
        seen = [url, headers.authorization];
        for (const data of [true, false, true]) socket.send(JSON.stringify({ messageType: 'connected', data }));
        socket.send(JSON.stringify({ messageType: 'error', data: { code: 404, message: 'Thing not found' } }));
      };
      const url = await serve(onConnection, { handleProtocols: () => false });
      const security = { identity: 'a', authorize: ({ headers }) => void (headers.authorization = 'Bearer a.b') };
      const stream = channels.open(url, 'observeallproperties', { form: legacy, security }).subscribe();
      assert.match((await stream.failure()).message, /404: Thing not found/);
      assert.deepEqual(seen, ['/lamp?jwt=a.b', 'Bearer a.b']);
      assert.deepEqual(stream.states, ['opened', 'interrupted', 'opened', 'ended']);
    });
  });
});
