// A device that loses power closes no connection, so only TCP keep-alive shows that its streams are dead.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const { cable, needHosts, startHost } = require('../support/hosts');
const { NodeRed, onTab } = require('../support/node-red');
const { temporaryFolder } = require('../support/programs');
const { node, thingNode } = require('../support/things');
const { sleep, until } = require('../support/wait');

/** Each port is a device of its own to the pack. */
const THINGS = {
  sse: { port: 8001, subprotocol: 'sse', heartbeat: 2000 },
  longpoll: { port: 8002, subprotocol: 'longpoll', heartbeat: 2000 },
  lenient: { port: 8003, subprotocol: 'sse', heartbeat: 2000, lenient: true },
  patient: { port: 8004, subprotocol: 'sse', heartbeat: 600000 },
  unchecked: { port: 8005, subprotocol: 'sse', heartbeat: 0 },
};
const TIMEOUT = 2000;

/** Tells each subscriber the number of this boot, once, and closes the connection of a command unanswered. */
const deviceCode = (boot) => `
  let listening = 0;
  for (const port of ${JSON.stringify(Object.values(THINGS).map(({ port }) => port))}) {
    let polls = 0;
    require('http').createServer(({ url, socket }, response) => {
      if (url === '/sse') response.writeHead(200, { 'content-type': 'text/event-stream' }).write('data: ${boot}\\n\\n');
      else if (url === '/fail') socket.destroy();
      else if (polls++ === 0) response.end('${boot}');
    }).listen(port, () => ++listening === ${Object.keys(THINGS).length} && console.log('ready'));
  }`;

const flow = Object.entries(THINGS).flatMap(([id, { port, subprotocol, ...fields }]) => {
  const base = `http://10.8.0.2:${port}`;
  const members = {
    id: `urn:test:${id}`,
    events: { booted: { data: { type: 'number' }, forms: [{ href: `${base}/${subprotocol}`, subprotocol }] } },
    actions: { fail: { forms: [{ href: `${base}/fail` }] } },
  };
  const thing = `${id}.thing`;
  return [
    thingNode(members, { ...fields, id: thing, timeout: TIMEOUT }),
    node('subscribe', 'booted', { id, thing }),
    node('invoke', 'fail', { id: `${id}.fail`, thing }),
  ];
});

describe('HTTP streams of a device that restarts silently @slow', function () {
  this.timeout(120000);
  const hosts = [];
  let hub, red;

  async function boot(number) {
    const host = await startHost();
    hosts.push(host);
    const device = host.start(process.execPath, ['-e', deviceCode(number)]);
    await until(() => device.log.includes('ready'), 'the device to listen');
    return host;
  }
  const plugIn = (host) => cable('lan', [hub, '10.8.0.1/24'], [host, '10.8.0.2/24']);

  /** The seconds until the kernel probes a stream, or undefined if it never will. */
  function keepAliveOf(id) {
    const sockets = hub.run(`ss -Htno state established dport = ${THINGS[id].port}`);
    const [, count, unit] = /keepalive,(\d+)(?:\.\d+)?(min|sec|ms)/.exec(sockets) ?? [];
    return count && count * { min: 60, sec: 1, ms: 0.001 }[unit];
  }

  before(async function () {
    needHosts(this);
    hosts.push((hub = await startHost()));
    plugIn(await boot(1));
    const userDir = temporaryFolder();
    fs.writeFileSync(`${userDir}/flows.json`, JSON.stringify(onTab(flow)));
    red = await NodeRed.start({ userDir, prefix: hub.prefix });
    await Promise.all(Object.keys(THINGS).map((id) => red.untilSent(id, 1)));
  });
  after(async () => {
    await red?.stop();
    await Promise.all(hosts.map((host) => host.stop()));
  });

  it('are back within a heartbeat and a timeout, or at once after a failed request', async () => {
    const restarted = await boot(2);
    assert.ok(keepAliveOf('patient') > 300);
    assert.equal(keepAliveOf('unchecked'), undefined);
    // The cable goes first, so that no reset or close can leave the old device.
    hub.run('ip link del lan');
    plugIn(restarted);
    const backAt = Date.now();
    const msUntilBack = async (id, since) => {
      assert.deepEqual(await red.untilSent(id, 2), [1, 2]);
      return red.of('sent', id)[1].at - since;
    };
    for (const id of ['sse', 'longpoll', 'lenient']) {
      const took = await msUntilBack(id, backAt);
      assert.ok(took < THINGS[id].heartbeat + TIMEOUT, `${id} took ${took} ms`);
    }

    const waiting = ['patient', 'unchecked'];
    assert.deepEqual(
      waiting.map((id) => red.payloads(id)),
      [[1], [1]],
    );
    for (const id of waiting) {
      const failedAt = Date.now();
      assert.equal((await red.ask(`${id}.fail`)).error.code, 'unreachable');
      const took = await msUntilBack(id, failedAt);
      assert.ok(took < 5000, `${id} took ${took} ms`);
    }
  });

  it('go back to their own keep-alive delay when a failed request was a false alarm', async () => {
    const before = red.payloads('patient');
    await Promise.all(['patient', 'unchecked'].map((id) => red.ask(`${id}.fail`)));
    await until(() => keepAliveOf('patient') <= 1, 'the kernel to probe');
    await sleep(3000);
    assert.ok(keepAliveOf('patient') > 300);
    assert.deepEqual([keepAliveOf('unchecked'), red.payloads('patient')], [undefined, before]);
  });
});
