const assert = require('node:assert/strict');
const { createSocket } = require('node:dgram');
const { once } = require('node:events');
const { generate, parse } = require('coap-packet');
const { secretGuard } = require('../../../dist/src/host/guard');
const { configureLimits } = require('../../../dist/src/limits');
const { checkDocument } = require('../../../dist/src/td/check/check');
const { freePort } = require('../../support/ports');
const { needProgram, startProcess } = require('../../support/programs');
const { until } = require('../../support/wait');
const { call, startSite } = require('./hosted');

describe('a hosted Thing over CoAP', () => {
  let site, box, coapPort;
  beforeEach(async () => {
    [site, coapPort] = [await startSite(), await freePort()];
    box = site.host({ coapPort });
  });
  afterEach(() => {
    configureLimits();
    return site.stop();
  });

  describe("with libcoap's client", () => {
    let program;
    before(function () {
      program = needProgram(this, 'coap-client-notls', 'libcoap3-bin');
    });
    const start = (path, ...args) => {
      const url = path.startsWith('coap:') ? path : `coap://127.0.0.1:${coapPort}/${path}`;
      return startProcess(program, ['-w', '-o', '-', ...args, url]);
    };
    const run = async (...args) => {
      const child = start(...args);
      await once(child, 'close');
      return child.log.trim();
    };
    const send = (method, path, value, ...args) =>
      run(path, '-m', method, '-t', 'json', '-e', JSON.stringify(value), ...args);

    it('lists its Things, and serves a valid TD in blocks', async () => {
      site.host({ slug: 'other', coapPort });
      assert.match(await run('.well-known/core?rt=wot.*'), /^<\/things\/box>;rt="wot.thing".*,<\/things\/other>/);
      assert.equal(await run('.well-known/core?rt=light'), '');
      const td = JSON.parse(await run('things/box'));
      assert.deepEqual(td, (await call('GET', box.url)).body);
      assert.deepEqual(checkDocument(td), []);
    });

    it('reads and writes, 2 KB too', async () => {
      const note = 'é'.repeat(1000) + 'x'.repeat(500);
      await send('put', 'things/box/properties/note', note, '-b', '256');
      assert.equal(JSON.parse(await run('things/box/properties/note')), note);
      await send('put', 'things/box/properties', { level: 3, note: '' });
      assert.deepEqual(JSON.parse(await run('things/box/properties', '-N')), { level: 3, temperature: 20, note: '' });
    });

    it('takes text, named or not', async () => {
      await run('things/box/properties/note', '-m', 'put', '-t', 'text', '-e', '42');
      await run('things/box/properties/note', '-m', 'put', '-e', 'word');
      assert.deepEqual(box.writes.flat(), ['note', '42', 'note', 'word']);
    });

    it("cancels at its form's address, by the binding's POST, and starts nothing", async () => {
      await run('things/box/actions/job', '-m', 'post');
      const { forms } = JSON.parse(await run('things/box')).actions.job;
      await run(forms.findLast(({ op }) => op.includes('cancelaction')).href, '-m', 'post');
      assert.deepEqual([box.jobs.length, box.cancelled], [1, box.jobs]);
    });

    it('refuses with the code that fits', async () => {
      assert.match(await send('put', 'things/box/properties/level', 101), /^4\.00 .*100/);
      assert.match(await send('put', 'things/box/properties/temperature', 1), /^4\.05/);
      assert.match(await run('things/box/properties/level', '-m', 'put', '-t', 'cbor', '-e', '1'), /^4\.15/);
      assert.match(await run('things/box/properties/level', '-A', 'cbor'), /^4\.06/);
      assert.match(await run('things/box/properties/nothing'), /^4\.04/);
      assert.match(await run('things/box/properties/note'), /^5\.03/);
      configureLimits({ hostRequestSize: 1000 });
      assert.match(await send('put', 'things/box/properties/note', 'x'.repeat(3000), '-b', '256'), /^4\.13/);
      assert.deepEqual(box.writes, []);
    });

    it('invokes, slow and wordy actions too, once each', async () => {
      assert.equal(await send('post', 'things/box/actions/double', 4), '8');
      let runs = 0;
      for (const [name, delay, length] of [
        ['slow', 1200, 1],
        ['wordy', 0, 3000],
      ]) {
        const onInvoke = (id) =>
          setTimeout(() => box.thing.invocations.complete(id, `${++runs}`.repeat(length)), delay);
        box.thing.add({ kind: 'action', name, synchronous: true, timeout: 15000, onInvoke });
      }
      assert.equal(await run('things/box/actions/slow', '-m', 'post'), '"1"');
      assert.equal(JSON.parse(await run('things/box/actions/wordy', '-m', 'post')), '2'.repeat(3000));
    });

    it('queries and cancels', async () => {
      const { href } = JSON.parse(await run('things/box/actions/job', '-m', 'post'));
      assert.equal(JSON.parse(await run(href)).status, 'running');
      await run(href, '-m', 'post');
      assert.equal(JSON.parse(await run('things/box/actions')).job[0].status, 'cancelled');
    });

    it('notifies of values, large ones too, and of events', async () => {
      const [note, events] = ['properties/note', 'events'].map((path) => start(`things/box/${path}`, '-s', '60'));
      await until(() => box.thing.changes.size === 1 && box.thing.occurrences.size === 1);
      const large = 'x'.repeat(2500);
      for (const value of ['a', 'b', large]) box.thing.setProperty('note', value);
      box.thing.emitEvent('alarm', 'fire');
      await until(() => note.log.includes(`${large}"`) && events.log.includes('}'));
      assert.deepEqual(note.log.trim().split('\n').map(JSON.parse), ['a', 'b', large]);
      assert.equal(events.log.trim(), '{"alarm":"fire"}');
      await box.stop();
      await until(() => note.log.includes('5.03'));
      await Promise.all([note.stop(), events.stop()]);
    });
  });

  describe('message by message', () => {
    let socket, received, messageId;
    beforeEach(() => {
      [received, messageId] = [[], 1];
      socket = createSocket('udp4').on('message', (datagram) => received.push(parse(datagram)));
    });
    afterEach(() => void socket.close());
    const send = (packet) => socket.send(Buffer.isBuffer(packet) ? packet : generate(packet), coapPort, '127.0.0.1');
    const request = (code, path, ...options) => ({
      code,
      confirmable: true,
      messageId: messageId++,
      token: Buffer.from('t'),
      options: [
        ...`things/box/${path}`.split('/').map((part) => ({ name: 'Uri-Path', value: Buffer.from(part) })),
        ...options,
      ],
    });
    const exchange = (packet) => {
      const index = received.length;
      send(packet);
      return until(() => received.slice(index).find(({ messageId }) => messageId === packet.messageId));
    };
    const observe = (value) => request('GET', 'properties/level', { name: 'Observe', value: Buffer.from([value]) });

    it('answers a repeated request without acting again', async () => {
      const invoke = request('POST', 'actions/job');
      assert.deepEqual((await exchange(invoke)).payload, (await exchange(invoke)).payload);
      assert.equal(box.jobs.length, 1);
    });

    it('does not run a slow action again for a retransmission', async () => {
      const started = [];
      box.thing.add({
        kind: 'action',
        name: 'slow',
        synchronous: true,
        timeout: 15000,
        onInvoke: (id) => started.push(id),
      });
      const invoke = request('POST', 'actions/slow');
      send(invoke);
      assert.deepEqual([(await exchange(invoke)).code, (await exchange(invoke)).code], ['0.00', '0.00']);
      assert.equal(started.length, 1);
    });

    it('takes an upload whose blocks have different tokens', async () => {
      const block = (value, payload) => ({
        ...request('PUT', 'properties/note', { name: 'Block1', value: Buffer.of(value) }),
        token: Buffer.of(value),
        payload: Buffer.from(payload),
      });
      await exchange(block(0x08, 'x'.repeat(16)));
      await exchange(block(0x10, 'y'));
      assert.deepEqual(box.writes, [['note', `${'x'.repeat(16)}y`]]);
    });

    it('counts on by one for an observer that it has kept, and sets no Max-Age that would hurry it', async () => {
      const answers = [await exchange(observe(0)), await exchange(observe(0))];
      await exchange(observe(1));
      answers.push(await exchange(observe(0)));
      const optionOf = (wanted) => answers.map(({ options }) => options.find(({ name }) => name === wanted)?.value);
      const [first, kept, fresh] = optionOf('Observe').map((bytes) => bytes.reduce((sum, byte) => sum * 256 + byte, 0));
      assert.equal((kept - first) & 0xffffff, 1);
      assert.ok(((fresh - kept) & 0xffffff) > 1);
      assert.deepEqual(optionOf('Max-Age'), [undefined, undefined, undefined]);
    });

    it('keeps one observer per token, until it deregisters or resets', async () => {
      await exchange(observe(0));
      await exchange(observe(0));
      assert.equal(box.thing.changes.size, 1);
      await exchange(observe(1));
      assert.equal(box.thing.changes.size, 0);
      await exchange(observe(0));
      box.thing.setProperty('level', 7);
      const notification = await until(() => received[4]);
      assert.deepEqual([notification.confirmable, String(notification.payload)], [true, '7']);
      send({ code: '0.00', reset: true, messageId: notification.messageId });
      await until(() => box.thing.changes.size === 0);
    });

    it('ignores bad datagrams, answers a ping, and refuses a stray block', async () => {
      for (const noise of ['', '40', 'ffffffffff', '4001000100ff']) send(Buffer.from(noise, 'hex'));
      assert.equal((await exchange({ code: '0.00', confirmable: true, messageId: 99 })).reset, true);
      const block = { name: 'Block1', value: Buffer.from('fffff6', 'hex') };
      assert.equal(
        (await exchange({ ...request('PUT', 'properties/note', block), payload: Buffer.from('1') })).code,
        '4.08',
      );
    });
  });

  const coapForms = async ({ url }) =>
    (await call('GET', url)).body.properties.level.forms.filter(({ href }) => href.startsWith('coap:'));

  it('does not serve a secured Thing unless that is allowed, and then says so in its forms', async () => {
    const guard = secretGuard('bearer', 'abc');
    const closed = site.host({ slug: 'closed', guard, coapPort });
    assert.match(closed.troubles[0][1], /would not check the Thing's credentials/);
    assert.deepEqual(await coapForms(closed), []);
    const [form] = await coapForms(site.host({ slug: 'open', guard, coapPort, allowUnguarded: true }));
    assert.deepEqual(form.security, ['nosec_sc']);
  });

  it('reports a port that is taken, and takes it once it is free', async () => {
    const holder = createSocket('udp4').bind(0, '127.0.0.1');
    await once(holder, 'listening');
    const late = site.host({ slug: 'late', coapPort: holder.address().port });
    await until(() => late.troubles.length === 1).finally(async () => {
      assert.deepEqual(await coapForms(late).finally(() => holder.close()), []);
    });
    assert.match(late.troubles[0][1], /is taken/);
    await until(() => late.troubles.length === 2);
    assert.equal((await coapForms(late)).length, 2);
  });
});
