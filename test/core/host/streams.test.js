const assert = require('node:assert/strict');
const http = require('node:http');
const { configureLimits } = require('../../../dist/src/limits');
const { sleep, until } = require('../../support/wait');
const { call, listen, startSite } = require('./hosted');

describe('the subscriptions of a hosted Thing', () => {
  let site, thing, url, stop;
  beforeEach(async () => {
    site = await startSite();
    ({ thing, url, stop } = site.host());
  });
  afterEach(() => {
    configureLimits();
    return site.stop();
  });

  it('tell of each change once, by name and all together', async () => {
    const [one, all] = [await listen(`${url}/properties/level`), await listen(`${url}/properties`)];
    await call('PUT', `${url}/properties`, { json: { level: 1, pin: 'secret' } });
    thing.setProperty('level', 1);
    thing.setProperty('note', 'two\nlines');
    thing.setProperty('level', 2);
    assert.deepEqual((await one.take(2)).flat(), ['level', 1, 'level', 2]);
    assert.deepEqual((await all.take(3)).flat(), ['level', 1, 'note', 'two\nlines', 'level', 2]);
  });

  it('resume after Last-Event-ID, with no gap and no repeat', async () => {
    const first = await listen(`${url}/events`);
    thing.emitEvent('alarm', 'a');
    await first.take(1);
    first.close();
    await until(() => thing.occurrences.size === 0);
    thing.emitEvent('alarm', 'b');
    thing.emitEvent('tick');
    const [{ id }] = first.events;
    assert.ok(Math.abs(Date.parse(id) - Date.now()) < 60000);
    const resumed = await listen(`${url}/events`, { 'last-event-id': id });
    const fresh = await listen(`${url}/events/alarm`, { 'last-event-id': '0' });
    thing.emitEvent('alarm', 'c');
    assert.deepEqual((await resumed.take(3)).flat(), ['alarm', 'b', 'tick', null, 'alarm', 'c']);
    assert.deepEqual(await fresh.take(1), [['alarm', 'c']]);
  });

  it('answer one long poll once for two events, and leave no listener', async () => {
    assert.equal((await call('HEAD', `${url}/events/alarm/next`)).status, 200);
    const poll = call('GET', `${url}/events/alarm/next`);
    await until(() => thing.occurrences.size === 1);
    thing.emitEvent('alarm', 'a');
    thing.emitEvent('alarm', 'b');
    assert.equal((await poll).body, 'a');
    assert.equal(thing.occurrences.size, 0);
  });

  it('forget a long poll whose client has gone', async () => {
    const request = http.get(`${url}/properties/level/next`).on('error', () => undefined);
    await until(() => thing.changes.size === 1);
    request.destroy();
    await until(() => thing.changes.size === 0);
  });

  it('are limited in number, across properties and events', async () => {
    configureLimits({ hostSubscribers: 2 });
    const [first] = [await listen(`${url}/events`), await listen(`${url}/properties`)];
    const { status, body } = await call('GET', `${url}/events/tick/next`);
    assert.equal(status, 503);
    assert.match(body.detail, /hostSubscribers/);
    first.close();
    await until(() => thing.occurrences.size === 0);
    assert.equal((await listen(`${url}/events`)).response.statusCode, 200);
  });

  it('drop a client that does not read', async () => {
    configureLimits({ streamMessageSize: 100000 });
    (await listen(`${url}/events`)).response.pause();
    for (let i = 0; i < 500 && thing.occurrences.size > 0; i++) {
      thing.emitEvent('alarm', 'x'.repeat(100000));
      await sleep(1);
    }
    assert.equal(thing.occurrences.size, 0);
  });

  it('outlast an affordance that is replaced, but not one that is removed', async () => {
    const [removeKept, removeGone] = ['kept', 'gone'].map((name) => thing.add({ kind: 'event', name }));
    const [kept, gone] = [await listen(`${url}/events/kept`), await listen(`${url}/events/gone`)];
    removeKept();
    removeGone();
    thing.add({ kind: 'event', name: 'kept' });
    await until(() => gone.ended);
    thing.emitEvent('kept', 1);
    assert.deepEqual(await kept.take(1), [['kept', 1]]);
  });

  it('end when the Thing stops', async () => {
    const [stream, poll] = [await listen(`${url}/events`), call('GET', `${url}/properties/level/next`)];
    await until(() => thing.changes.size === 1);
    await stop();
    assert.equal((await poll).status, 503);
    await until(() => stream.ended);
  });
});
