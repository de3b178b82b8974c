// The trace, the traffic and the report in a real Node-RED. secrets.test.js shows that they hold no secret.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const bcrypt = require('bcryptjs');
const { version } = require('../../package.json');
const { HttpDevice } = require('../devices/http-device');
const { tokenFor } = require('../support/editor');
const { NodeRed, root } = require('../support/node-red');
const { temporaryFolder } = require('../support/programs');
const { eventStream } = require('../support/routes');
const { node, td, thingNode } = require('../support/things');
const { post, visit } = require('../support/trace');
const { until } = require('../support/wait');

describe('the trace', function () {
  this.timeout(120_000);
  const rang = eventStream();
  let device, lamp;

  before(async () => {
    device = await HttpDevice.start((request, response) => {
      const { url, method } = request;
      if (url === '/rang') rang(request, response);
      else if (url === '/things') response.json([td({ ...lamp, id: 'urn:test:listed', title: 'Listed' })]);
      else if (url === '/broken') response.json({ title: 'the bulb is out' }, 500);
      else if (method === 'PUT') response.writeHead(204).end();
      else response.json(40);
    });
    lamp = {
      title: 'Lamp',
      base: device.url,
      properties: { level: { type: 'integer', forms: [{ href: '/level' }] } },
      actions: { blink: { forms: [{ href: '/broken' }] } },
      events: { rang: { data: {}, forms: [{ href: '/rang', subprotocol: 'sse' }] } },
    };
  });
  after(() => device.stop());

  const logged = (red, pattern) => until(() => pattern.test(red.log), `${pattern} in the log`);

  describe('at the default log level', () => {
    const nodes = [node('read', 'level'), node('write', 'level'), node('invoke', 'blink')];
    let red, admin, reader;
    const deploy = (flow) => red.deploy(flow, 'full', { authorization: `Bearer ${admin}` });

    before(async () => {
      const users = Object.entries({ admin: '*', reader: 'read' }).map(([username, permissions]) => ({
        username,
        permissions,
        password: bcrypt.hashSync(username, 4),
      }));
      red = await NodeRed.start({ settings: { adminAuth: { type: 'credentials', users } } });
      [admin, reader] = await Promise.all(users.map(({ username }) => tokenFor(red, { username, password: username })));
    });
    after(() => red?.stop());

    it('logs nothing without the field, and keeps only the last errors, each once', async () => {
      await deploy([thingNode(lamp), ...nodes]);
      await red.ask('read');
      for (let count = 0; count < 3; count++) await red.ask('invoke');
      for (let count = 0; count < 9; count++) await red.ask('write', { payload: `bad ${count}` });
      await red.ask('invoke');
      await red.ask('write', { payload: 'bad again' });
      const { traffic } = await visit(red, 'thing', reader);
      assert.equal(traffic.errors.length, 10);
      assert.match(traffic.errors.at(-2).text, /invoke "blink" failed: .*\(rejected, status 500\)/);
      assert.equal(traffic.errors.at(-2).count, 4);
      assert.deepEqual(
        traffic.lines.filter(({ text }) => text.includes('blink')),
        [],
      );
      assert.doesNotMatch(red.log, /Lamp: (request|reply|state)/);
    });

    it('records while the page is open, at most 200 lines, and not after', async () => {
      await deploy([thingNode(lamp), ...nodes]);
      const { session } = await post(red, 'watch', { node: 'thing' }, reader);
      await until(() => rang.streams.size > 0);
      for (let count = 1; count <= 500; count++) rang.emit(count);
      await until(async () => (await post(red, 'report', { session }, reader)).report.includes('| 500\n'));
      const first = (await post(red, 'updates', { session }, reader)).traffic;
      assert.deepEqual([first.lines.length, first.isWhole], [200, true]);
      await red.ask('write', { payload: 77 });
      const next = (await post(red, 'updates', { session }, reader)).traffic;
      assert.equal(next.isWhole, false);
      assert.deepEqual(
        next.lines.filter(({ text }) => /writeproperty|"rang"/.test(text)).map(({ kind }) => kind),
        ['request', 'reply'],
      );
      await post(red, 'close', { session }, reader);
      await red.ask('write', { payload: 78 });
      assert.doesNotMatch((await visit(red, 'thing', reader)).report, /\| 78\n/);
    });

    it('logs each request, reply, notification, retry and change of state once', async () => {
      await deploy([thingNode(lamp, { trace: true }), ...nodes, node('subscribe', 'rang')]);
      await red.untilStatus('subscribe', 'connected');
      await red.ask('read');
      await red.ask('write', { payload: 7 });
      await red.ask('invoke');
      rang.emit({ door: 'front' });
      await red.untilSent('subscribe', 1);
      device.hangUp();
      await logged(red, /Lamp: retry /);
      const lines = [...red.log.matchAll(/\[info\] \[wot-thing:thing\] Lamp: (.*)/g)].map(([, line]) =>
        line
          .replace(/#\d+ /, '')
          .replace(/\d+ ms/, 'N ms')
          .replaceAll(device.url, ''),
      );
      assert.deepEqual(
        lines.filter((line) => line.includes('level')),
        [
          'request readproperty "level" GET /level',
          'reply readproperty "level" 200 in N ms application/json | 40',
          'request writeproperty "level" PUT /level application/json | 7',
          'reply writeproperty "level" 204 in N ms',
        ],
      );
      for (const pattern of [
        /^state uses the TD of urn:test:thing$/,
        /^state online$/,
        /^notification subscribeevent "rang".* \| \{"door":"front"\}$/,
        /^error invokeaction "blink" failed after N ms \(rejected, status 500\).* \| \{"title":"the bulb is out"\}$/,
        /^error subscribeevent "rang" the subscription ended/,
      ]) {
        assert.equal(lines.filter((line) => pattern.test(line)).length, 1, `${pattern} in\n${lines.join('\n')}`);
      }
    });

    it("traces a source, and a Thing that uses the source's access as itself", async () => {
      const source = {
        id: 'list',
        type: 'wot-source',
        name: 'Hub',
        kind: 'url',
        url: `${device.url}/things`,
        trace: true,
      };
      const quiet = thingNode({ ...lamp, title: 'Quiet' }, { id: 'quiet', source: 'list' });
      const loud = thingNode({ ...lamp, title: 'Loud' }, { source: 'list', trace: true });
      await deploy([source, quiet, loud, node('read', 'level'), node('write', 'level', { thing: 'quiet' })]);
      await logged(red, /\[wot-source:Hub\] Hub: reply #\d+ 200 .*\| \[\{"@context"/);
      await logged(red, /Hub: state ready, with 1 Thing/);
      await red.ask('write', { payload: 9 });
      await red.ask('read');
      await logged(red, /\[wot-thing:thing\] Loud: reply #\d+ readproperty/);
      assert.doesNotMatch(red.log, /Quiet: |Hub: .*property "level"/);
    });

    it('gives a report to a user who may read, and to nobody else', async () => {
      await deploy([thingNode(lamp, { trace: true, heartbeat: 0, pause: 5 }), ...nodes]);
      await red.ask('invoke');
      const { report } = await visit(red, 'thing', reader);
      const [versions, settings, errors, trace, description] = [...report.matchAll(/```\w+\n(.*?)\n```/gs)].map(
        ([, text]) => text,
      );
      assert.ok(versions.startsWith(`@thingwire/node-red-wot ${version}\nNode-RED 4.`));
      assert.ok(versions.includes(`\nNode.js ${process.versions.node}\n`));
      assert.match(settings, /^heartbeat: 0\npause: 5$/m);
      assert.match(errors, /the bulb is out/);
      assert.match(trace, /request #\d+ invokeaction "blink" POST /);
      assert.deepEqual(JSON.parse(description), td(lamp));

      const { session } = await post(red, 'watch', { node: 'thing' }, reader);
      assert.equal((await post(red, 'report', { session })).status, 401);
      await post(red, 'close', { session }, reader);
      assert.equal((await post(red, 'report', { session }, reader)).problem.code, 'unknown-thing');
    });

    it('reports on a Thing whose TD cannot be used', async () => {
      await deploy([{ id: 'thing', type: 'wot-thing', td: '{"title": "Cut off", "password": "hunter' }]);
      const { report } = await visit(red, 'thing', reader);
      assert.match(report, /### Last errors\n\n```text\n\S+ error .*\(invalid-td\)/);
      assert.doesNotMatch(report, /hunter/);
    });
  });

  it('goes to any log handler at the level debug, also for what has no node', async function () {
    const handler = '() => (entry) => console.log(`own ${entry.level} ${entry.msg}`)';
    const red = await NodeRed.start({
      settings: { wot: { sources: [{ kind: 'url', url: `${device.url}/things` }] } },
      settingsCode: `{ logging: { console: { level: 'info' }, own: { level: 'debug', handler: ${handler} } } }`,
      flow: [thingNode(lamp), node('read', 'level'), node('read', 'level', { id: 'any', thing: '' })],
    });
    try {
      await red.ask('read');
      await red.ask('any', { thing: 'urn:test:listed' });
      await logged(red, /own 50 Lamp: reply #\d+ readproperty/);
      await logged(red, /own 50 \[wot\] Listed: reply #\d+ readproperty/);
      await logged(red, /own 50 \[wot\] Source 1 in settings.js: request #\d+ GET /);
      assert.doesNotMatch(red.log, /\[info\].*: reply #/);
    } finally {
      await red.stop();
    }
  });

  it('runs from a saved flow that sets heartbeat, pause and trace @slow', async () => {
    const userDir = temporaryFolder();
    fs.cpSync(path.join(root, 'test/fixtures/network-fields'), userDir, { recursive: true });
    const settings = { credentialSecret: 'network-fields' };
    const red = await NodeRed.start({ userDir, settings, env: { DEVICE: device.url } });
    try {
      assert.equal((await red.ask('read')).payload, 40);
      assert.equal(device.requests.find(({ url }) => url === '/power').headers.authorization, 'Bearer saved-token');
      await logged(red, /List: reply /);
      assert.match((await visit(red, 'meter')).report, /^heartbeat: 0\npause: 200$.*reply #\d+ readproperty "power"/ms);
    } finally {
      await red.stop();
    }
  });
});
