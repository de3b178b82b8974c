const assert = require('node:assert/strict');
const { configureLimits } = require('../../../dist/src/limits');
const { sleep, until } = require('../../support/wait');
const { useHarness } = require('./harness');

describe('Long polling', () => {
  const { changeClock, open, serve } = useHarness();
  const NUMBER = { data: { type: 'number' } };

  async function polling(affordance = NUMBER, form = {}) {
    const device = await serve(() => {});
    const heard = open({ href: device.url, op: 'subscribeevent', ...form }, { affordance }).subscribe();
    let taken = 0;
    const nextPoll = async () => (await until(() => device.requests[taken] && device.requests[taken++])).response;
    return { device, heard, nextPoll };
  }

  it('stays open while quiet, and polls again after each value', async () => {
    const { heard, nextPoll } = await polling();
    await heard.open();
    for (const value of [1, 1, 2]) (await nextPoll()).json(value);
    await nextPoll();
    assert.deepEqual([heard.texts, heard.opened, heard.ended], [['1', '1', '2'], 1, []]);
  });

  it('waits out a Thing that is busy for a moment, but not one that stays so', async () => {
    const { heard, nextPoll } = await polling();
    await heard.open();
    const putOff = async () => (await nextPoll()).json({}, 429, { 'retry-after': '0' });
    await putOff();
    (await nextPoll()).json(1);
    await until(() => heard.texts.length === 1);
    assert.deepEqual(heard.ended, []);
    for (let tries = 0; tries < 10 && heard.ended.length === 0; tries++) await putOff().then(() => sleep(150));
    assert.equal(heard.ended[0].cause.status, 429);
  });

  it("takes a proxy's 502 for the end of a quiet poll, unless it comes soon", async () => {
    let skipped = 0;
    changeClock((now) => now + skipped);
    const { heard, nextPoll } = await polling();
    const quiet = await nextPoll();
    skipped = 5100;
    quiet.writeHead(502).end();
    (await nextPoll()).json(1);
    (await nextPoll()).writeHead(502).end();
    await until(() => heard.ended.length > 0);
    assert.deepEqual([heard.texts, heard.ended[0].cause.status], [['1'], 502]);
  });

  it('polls again without an error when a poll brings nothing or is ended', async () => {
    const { heard, nextPoll } = await polling();
    const endings = [200, 204, 408, 504].map((status) => (response) => response.writeHead(status).end());
    for (const end of [...endings, (response) => response.destroy()]) {
      end(await nextPoll());
      (await nextPoll()).json(1);
    }
    await until(() => heard.texts.length === 5 || heard.declined);
    assert.deepEqual([heard.texts.length, heard.ended, heard.dropped], [5, [], []]);
  });

  it('takes an empty reply with a type for an event that has no data', async () => {
    const { heard, nextPoll } = await polling({}, { subprotocol: 'longpoll' });
    (await nextPoll()).end();
    (await nextPoll()).json(undefined);
    await nextPoll();
    assert.deepEqual(heard.texts, ['']);
  });

  it('does not spin on a server that answers at once with nothing', async () => {
    const device = await serve((_request, response) => response.writeHead(204).end());
    const heard = open({ href: device.url, op: 'subscribeevent' }).subscribe();
    await heard.open();
    await sleep(500);
    assert.ok(device.requests.length < 10, `${device.requests.length} polls`);
  });

  it('polls at full speed again once such a server has something', async () => {
    const device = await serve((_request, response) => {
      const count = device.requests.length;
      if (count <= 4) response.writeHead(204).end();
      else if (count <= 50) response.json(count);
    });
    const heard = open({ href: device.url, op: 'subscribeevent', subprotocol: 'longpoll' }).subscribe();
    await until(() => heard.texts.length === 46);
    assert.deepEqual([heard.opened, heard.ended], [1, []]);
  });

  for (const [what, op, valueOf] of [
    ['the same value', 'observeproperty', () => 5],
    ['a new value', 'observeproperty', (count) => count],
    ['a new value, by the form that reads it', ['observeproperty', 'readproperty'], (count) => count],
  ]) {
    it(`declines a server that answers every poll at once with ${what}`, async () => {
      // A busy machine would otherwise look like a server that holds its polls.
      const start = performance.now();
      changeClock((now) => start + (now - start) / 50);
      const device = await serve((_request, response) => response.json(valueOf(device.requests.length)));
      const heard = open({ href: device.url, op }).subscribe();
      await until(() => heard.declined);
      assert.deepEqual([heard.ended, heard.texts], [[], [...new Set(heard.texts)]]);
    });
  }

  it('delivers a burst of equal events from a server that has held a poll', async () => {
    const { heard, nextPoll } = await polling();
    await heard.open();
    for (let count = 0; count < 10; count++) (await nextPoll()).json(1);
    await until(() => heard.texts.length === 10);
    assert.equal(heard.declined, 0);
  });

  it('works off a backlog of events', async () => {
    const device = await serve(
      (_request, response) => device.requests.length <= 300 && response.json(device.requests.length),
    );
    const heard = open({ href: device.url, op: 'subscribeevent', subprotocol: 'longpoll' }).subscribe();
    await until(() => heard.texts.length === 300);
    assert.equal(heard.declined, 0);
  });

  it('drops an oversized value and goes on', async () => {
    configureLimits({ streamMessageSize: 10 });
    const { heard, nextPoll } = await polling();
    (await nextPoll()).json('far too long a value');
    (await nextPoll()).json(1);
    await until(() => heard.texts.length > 0);
    assert.deepEqual([heard.texts, heard.dropped.map(({ code }) => code)], [['1'], ['invalid-output']]);
  });

  it('reads a reply that turns out to be an event stream', async () => {
    const { heard, nextPoll } = await polling();
    (await nextPoll()).writeHead(200, { 'content-type': 'text/event-stream' }).write('data: 1\n\ndata: 2\n\n');
    await until(() => heard.texts.length === 2);
  });

  it('is never open if it is refused, or always hung up on', async () => {
    for (const [refuse, code] of [
      [(response) => response.json({}, 401), 'unauthorized'],
      [(response) => response.destroy(), 'unreachable'],
    ]) {
      const device = await serve((_request, response) => refuse(response));
      const heard = open({ href: device.url, op: 'subscribeevent' }).subscribe();
      await until(() => heard.ended.length > 0);
      assert.deepEqual([heard.opened, heard.ended[0].code], [0, code]);
    }
  });

  it('ends when the device goes', async () => {
    const { device, heard } = await polling();
    await heard.open();
    await device.stop();
    await until(() => heard.ended.length > 0);
    assert.equal(heard.ended[0].code, 'unreachable');
  });
});
