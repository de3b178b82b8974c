const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { pathToFileURL } = require('node:url');
const { node, td, thingNode, useFlow } = require('../support/flow');
const { freePort } = require('../support/ports');
const { temporaryFolder } = require('../support/programs');
const { eventStream, noContent, useDevices } = require('../support/routes');
const { until } = require('../support/wait');

describe('wot-thing', () => {
  const flow = useFlow();
  const serve = useDevices();
  const at = (href, members) => ({ properties: { temp: { type: 'number', forms: [{ href }] } }, ...members });
  const byUrl = (url) => ({ id: 'thing', type: 'wot-thing', url });

  it('resolves hrefs against its URL, and holds a message until the TD has come', async () => {
    const slowly = (_, response) => setTimeout(() => response.json(td(at('temp'))), 200);
    const device = await serve({ 'GET /things/a/td': slowly, 'GET /things/a/temp': 20 });
    await flow.deploy([byUrl(`${device.url}/things/a/td`), node('read', 'temp')]);
    assert.equal((await flow.ask('read')).payload, 20);
  });

  it('resolves an absolute path against the origin of base, as RFC 3986 says', async () => {
    const device = await serve({ 'GET /state': 1 });
    await flow.deploy([thingNode(at('/state', { base: `${device.url}/api/KEY/lights/3` })), node('read', 'temp')]);
    assert.equal((await flow.ask('read')).payload, 1);
  });

  it('sends to the host that the field base names', async () => {
    const device = await serve({ 'GET /temp': 2 });
    await flow.deploy([thingNode(at('https://device.example.com/temp'), { base: device.url }), node('read', 'temp')]);
    assert.equal((await flow.ask('read')).payload, 2);
  });

  it('keeps trying a URL that is off at deploy, and reports that once', async () => {
    const port = await freePort();
    await flow.deploy([byUrl(`http://127.0.0.1:${port}/td`), node('read', 'temp'), node('observe', 'temp')]);
    assert.equal((await flow.ask('read')).error.code, 'unreachable');
    assert.equal((await flow.ask('read')).error.code, 'unreachable');
    await flow.untilStatus('observe', 'unreachable');
    await serve({ 'GET /td': td(at('/temp')), 'GET /temp': 3 }, { port });
    assert.deepEqual(await flow.untilSent('observe', 1), [3]);
    assert.equal(flow.errors('observe').length, 1);
    await flow.untilStatus('read', 'connected');
  });

  it('reads the TD again after an outage, and moves its subscriptions to the new one', async () => {
    const described = (href) => td({ events: { ping: { forms: [{ href, subprotocol: 'sse' }] } } });
    const [before, after] = [eventStream(), eventStream()];
    const routes = { 'GET /td': described('/old'), 'GET /old': before };
    const device = await serve(routes);
    await flow.deploy([byUrl(`${device.url}/td`), node('subscribe', 'ping')]);
    await until(() => before.streams.size === 1);
    Object.assign(routes, { 'GET /td': described('/new'), 'GET /old': undefined, 'GET /new': after });
    device.hangUp();
    await until(() => after.streams.size === 1);
    after.emit(1);
    assert.deepEqual(await flow.untilSent('subscribe', 1), [1]);
  });

  it('keeps the stored TD where its URL now gives another Thing', async () => {
    const device = await serve({ 'GET /td': td(at('/other', { id: 'urn:other' })), 'GET /temp': 4, 'GET /other': 5 });
    await flow.deploy([thingNode(at('/temp'), { url: `${device.url}/td` }), node('read', 'temp')]);
    await until(() => device.asked().filter((line) => line === 'GET /td').length >= 2);
    assert.equal((await flow.ask('read')).payload, 4);
  });

  describe('with a Thing Model', () => {
    const model = (members) => ({
      '@context': 'https://www.w3.org/2022/wot/td/v1.1',
      '@type': 'tm:ThingModel',
      title: 'Model',
      ...members,
    });
    const extending = (href) => ({ links: [{ rel: 'tm:extends', href }] });
    const dimmable = model({
      properties: { level: { type: 'integer', maximum: '{{MAX}}', forms: [{ href: '/{{KEY}}/level' }] } },
    });
    const modelNode = (document, fields) => ({
      id: 'thing',
      type: 'wot-thing',
      td: JSON.stringify(document),
      ...fields,
    });

    it('extends another, fills typed placeholders, and keeps a key out of errors', async () => {
      const device = await serve({
        'GET /dimmable': dimmable,
        'PUT /k3y-marker/level': (request, response) => response.json(`no ${request.url}`, 400),
      });
      const fields = {
        placeholders: '{"MAX": "10"}',
        base: device.url,
        credentials: { placeholderSecrets: '{"KEY":"k3y-marker"}' },
      };
      await flow.deploy([modelNode(model(extending(`${device.url}/dimmable`)), fields), node('write', 'level')]);
      assert.equal((await flow.ask('write', { payload: 11 })).error.code, 'invalid-input');
      const { error } = await flow.ask('write', { payload: 10 });
      assert.equal(error.code, 'rejected');
      assert.doesNotMatch(JSON.stringify(error), /k3y-marker/);
    });

    it('takes tm:ref, tm:optional and tm:submodel', async () => {
      const part = model({ properties: { on: { type: 'boolean', forms: [{ href: '/on' }] } } });
      const device = await serve({ 'GET /part': part, 'GET /on': true, 'PUT /power': noContent });
      const whole = model({
        links: [{ rel: 'tm:submodel', href: `${device.url}/part`, instanceName: 'left' }],
        'tm:optional': ['/properties/extra'],
        properties: {
          power: { 'tm:ref': `${device.url}/part#/properties/on`, forms: [{ href: '/power' }] },
          extra: { forms: [{ href: '/{{UNSET}}' }] },
        },
      });
      await flow.deploy([
        modelNode(whole, { base: device.url }),
        node('write', 'power'),
        node('read', 'left_on'),
        node('read', 'extra', { id: 'extra' }),
      ]);
      assert.equal((await flow.ask('write', { payload: 3 })).error.code, 'invalid-input');
      assert.equal((await flow.ask('write', { payload: true })).error, undefined);
      assert.equal((await flow.ask('read')).payload, true);
      assert.equal((await flow.ask('extra')).error.code, 'unknown-affordance');
    });

    it('names a missing placeholder, and a cycle', async () => {
      const device = await serve({ 'GET /a': model(extending('b')), 'GET /b': model(extending('a')) });
      await flow.deploy([
        modelNode(dimmable),
        { ...byUrl(`${device.url}/a`), id: 'cyclic' },
        node('read', 'level'),
        node('read', 'x', { id: 'x', thing: 'cyclic' }),
      ]);
      assert.match((await flow.ask('read')).error.message, /MAX/);
      const { error } = await flow.ask('x');
      assert.equal(error.code, 'invalid-td');
      assert.match(error.message, /\/a.*\/b.*\/a/);
    });

    it('reads files for a file: URL that the user gave, and for nothing else', async () => {
      const folder = temporaryFolder();
      const device = await serve({ 'GET /k/level': 6 });
      fs.writeFileSync(path.join(folder, 'dimmable.json'), JSON.stringify(dimmable));
      fs.writeFileSync(path.join(folder, 'lamp.json'), JSON.stringify(model(extending('dimmable.json'))));
      const fileUrl = (name) => pathToFileURL(path.join(folder, name)).href;
      const remote = await serve({ 'GET /lamp': model(extending(fileUrl('dimmable.json'))) });
      const fields = { base: device.url, placeholders: '{"MAX": 9, "KEY": "k"}' };
      await flow.deploy([
        { ...byUrl(fileUrl('lamp.json')), ...fields },
        { ...byUrl(`${remote.url}/lamp`), ...fields, id: 'remote' },
        ...[node('read', 'level'), node('read', 'level', { id: 'refused', thing: 'remote' })],
      ]);
      assert.equal((await flow.ask('read')).payload, 6);
      assert.equal((await flow.ask('refused')).error.code, 'invalid-td');
    });
  });

  it('keeps its subscriptions where a new TD changes no operation', async () => {
    const stream = eventStream();
    let publish;
    const routes = { 'GET /td': (_, response) => (publish = (value) => response.json(value)), 'GET /temp': 20 };
    const device = await serve({ ...routes, 'GET /live': stream });
    const forms = [{ href: '/temp' }, { op: 'observeproperty', href: '/live', subprotocol: 'sse' }];
    const members = { base: device.url, properties: { temp: { forms } } };
    await flow.deploy([thingNode(members, { url: `${device.url}/td` }), node('observe', 'temp'), node('read', 'temp')]);
    await until(() => publish && flow.sent('observe').length === 1);
    publish(td({ ...members, title: 'Renamed' }));
    await until(async () => (await flow.ask('read')).wot.title === 'Renamed');
    stream.emit(21);
    assert.deepEqual(await flow.untilSent('observe', 2), [20, 21]);
    assert.equal(device.asked().filter((request) => request === 'GET /live').length, 1);
  });

  it('fills environment variables within its url and base', async () => {
    const device = await serve({ 'GET /td': td(at('http://lamp.local/temp')), 'GET /temp': 20 });
    const origin = 'http://127.0.0.1:${THING_PORT}';
    process.env.THING_PORT = new URL(device.url).port;
    await flow.deploy([{ ...byUrl(`${origin}/td`), base: origin }, node('read', 'temp')]);
    delete process.env.THING_PORT;
    assert.equal((await flow.ask('read')).payload, 20);
  });
});
