const assert = require('node:assert/strict');
const { setTimeout: sleep } = require('node:timers/promises');
const { thingModels } = require('../../dist/src/api/hooks');
const { HttpDevice } = require('../devices/http-device');
const { node, td, thingNode, useFlow } = require('../support/flow');
const { useServers } = require('../support/servers');
const { until } = require('../support/wait');

describe('small devices that are busy', () => {
  const flow = useFlow();
  const keep = useServers();
  const serve = (handle) => keep(HttpDevice.start(handle));

  /** Takes `most` requests at once, each for 60 ms, and refuses the rest with a bare `status`. */
  async function limited(most, status, answer, mayAnswer = () => true) {
    let inFlight = 0;
    const device = await serve(async (request, response) => {
      if (inFlight >= most) return void (device.refused++, response.json({ error: 3 }, status));
      inFlight++;
      await Promise.all([sleep(60), until(mayAnswer)]);
      inFlight--;
      response.json(answer(request));
    });
    return Object.assign(device, { refused: 0 });
  }

  function modelNode(model, device, { id = 'thing', placeholders, ...fields } = {}) {
    return {
      id,
      type: 'wot-thing',
      td: JSON.stringify(thingModels().find((each) => each.id === model).document),
      placeholders: JSON.stringify({ ADDRESS: `127.0.0.1:${device.port}`, ...placeholders }),
      credentials: { apiKey: 'hue-key' },
      ...fields,
    };
  }

  const level = (device, fields) =>
    thingNode(
      {
        properties: { level: { type: 'integer', forms: [{ href: `${device.url}/level` }] } },
        actions: { feed: { forms: [{ href: `${device.url}/feed` }] } },
      },
      fields,
    );

  it('switches ten lights on a Hue bridge that takes three requests at once, each once', async () => {
    const switched = [];
    const answer = ({ url }) => switched.push(Number(url.split('/')[4])) && [{ success: {} }];
    // The first three are answered only once the other seven have arrived, however busy this machine is.
    const bridge = await limited(3, 429, answer, () => bridge.refused >= 7);
    const lights = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10];
    await flow.deploy(
      lights.flatMap((LIGHT) => [
        modelNode('philips-hue-white', bridge, { id: `light ${LIGHT}`, placeholders: { LIGHT } }),
        node('write', 'on', { id: `write ${LIGHT}`, thing: `light ${LIGHT}` }),
      ]),
    );
    const switchAll = async () => {
      const results = await Promise.all(lights.map((light) => flow.ask(`write ${light}`, { payload: true })));
      assert.deepEqual(
        results.flatMap(({ error }) => error?.message ?? []),
        [],
      );
      assert.deepEqual(
        switched.splice(0).sort((a, b) => a - b),
        lights,
      );
    };
    await switchAll();
    const atFirst = bridge.refused;
    await switchAll();
    assert.ok(bridge.refused - atFirst < atFirst, `refused ${atFirst}, and then ${bridge.refused - atFirst}`);
  });

  for (const concurrency of [1, 4]) {
    it(`reads all of a WLED by one GET, with concurrency ${concurrency}`, async () => {
      const wled = await limited(1, 503, () => ({ on: true, bri: 9, ps: -1, seg: [{ fx: 2, col: [[1, 2, 3]] }] }));
      await flow.deploy([modelNode('wled', wled, { concurrency }), node('read', '', { affordanceType: 'all' })]);
      const { payload } = await flow.ask('read');
      assert.deepEqual(payload, { on: true, brightness: 9, color: [1, 2, 3], effect: 2, preset: -1 });
      assert.equal(wled.requests.length, 1);
    });
  }

  it("gives unauthorized for Hue's error type 1, and rejected for its others", async () => {
    let error = { type: 1, address: '/lights', description: 'unauthorized user' };
    const bridge = await serve((_request, response) => response.json([{ error }]));
    await flow.deploy([modelNode('philips-hue-white', bridge), node('read', 'on'), node('write', 'on')]);
    assert.equal((await flow.ask('read')).error.code, 'unauthorized');
    assert.equal((await flow.ask('write', { payload: true })).error.code, 'unauthorized');
    error = { type: 201, address: '/lights/1/state/bri', description: 'parameter, bri, is not modifiable' };
    assert.equal((await flow.ask('write', { payload: true })).error.code, 'rejected');
  });

  it('invokes once, after bare refusals', async () => {
    const statuses = [503, 429, 200];
    const device = await serve((_request, response) => response.json('fed', statuses.shift()));
    await flow.deploy([level(device), node('invoke', 'feed')]);
    assert.deepEqual([(await flow.ask('invoke')).payload, device.requests.length], ['fed', 3]);
  });

  it('reads the TD of a device that refuses at first', async () => {
    const device = await serve(({ url }, response) => {
      if (device.requests.length < 3) return response.json({}, 503);
      response.json(url === '/td' ? td({ properties: { level: { forms: [{ href: '/level' }] } } }) : 7);
    });
    await flow.deploy([{ id: 'thing', type: 'wot-thing', url: `${device.url}/td` }, node('read', 'level')]);
    assert.equal((await flow.ask('read')).payload, 7);
  });

  it('ends in the refusal of a device that stays busy, after few tries, and sends nothing later', async () => {
    const device = await serve((_request, response) => response.json({}, 503));
    await flow.deploy([level(device, { timeout: 2000 }), node('write', 'level')]);
    const { error } = await flow.ask('write', { payload: 1 });
    const tries = device.requests.length;
    assert.deepEqual([error.code, error.cause.status], ['rejected', 503]);
    assert.ok(tries > 1 && tries < 10, `${tries} tries`);
    await sleep(300);
    assert.equal(device.requests.length, tries);
  });

  it('never repeats an invocation that a hosted Thing had begun', async () => {
    const problem = { status: 503, title: 'Service Unavailable', detail: 'Pump stopped before the action had ended.' };
    const device = await serve((_request, response) => response.json(problem, 503));
    await flow.deploy([level(device), node('invoke', 'feed')]);
    assert.deepEqual([(await flow.ask('invoke')).error.code, device.requests.length], ['rejected', 1]);
  });

  describe('equal reads', () => {
    const reads = (device) => device.requests.filter(({ method }) => method === 'GET');

    it('share a request between Things with one login, and never across logins', async () => {
      const device = await serve(({ headers }, response) =>
        setTimeout(() => response.json(headers.authorization), 200),
      );
      const description = {
        securityDefinitions: { bearer: { scheme: 'bearer' } },
        security: 'bearer',
        properties: { who: { type: 'string', forms: [{ href: `${device.url}/who` }] } },
      };
      const tokens = { a: 'first-token', b: 'first-token', c: 'second-token' };
      await flow.deploy(
        Object.entries(tokens).flatMap(([id, token]) => [
          thingNode(description, { id: `thing ${id}`, credentials: { token } }),
          node('read', 'who', { id, thing: `thing ${id}` }),
        ]),
      );
      const results = await Promise.all(Object.keys(tokens).map((id) => flow.ask(id)));
      assert.deepEqual(
        results.map(({ payload }) => payload),
        Object.values(tokens).map((token) => `Bearer ${token}`),
      );
      assert.equal(device.requests.length, 2);
    });

    it('share none where a header tells them apart', async () => {
      const device = await serve(({ headers }, response) => response.json(headers['x-channel']));
      const channel = (value) => ({
        type: 'string',
        forms: [{ href: device.url, 'htv:headers': [{ 'htv:fieldName': 'X-Channel', 'htv:fieldValue': value }] }],
      });
      await flow.deploy([
        thingNode({ properties: { a: channel('left'), b: channel('right') } }),
        node('read', '', { affordanceType: 'all' }),
      ]);
      assert.deepEqual((await flow.ask('read')).payload, { a: 'left', b: 'right' });
    });

    it('after a write never get the value from before it', async () => {
      const device = await serve(({ method }, response) => {
        if (method === 'PUT') response.writeHead(204).end();
        else if (reads(device).length > 1) response.json(2);
      });
      await flow.deploy([level(device), node('read', 'level'), node('write', 'level')]);
      const early = flow.ask('read');
      await until(() => reads(device).length === 1);
      await flow.ask('write', { payload: 2 });
      const late = flow.ask('read');
      await until(() => reads(device).length === 2);
      reads(device)[0].response.json(1);
      assert.deepEqual([(await early).payload, (await late).payload], [1, 2]);
    });

    it('outlive the one that asked first', async () => {
      const device = await serve((_request, response) => reads(device).length > 1 && response.json(5));
      await flow.deploy([
        level(device, { id: 'hasty', timeout: 700 }),
        level(device),
        node('read', 'level', { id: 'first', thing: 'hasty' }),
        node('read', 'level'),
      ]);
      const [first, second] = await Promise.all([flow.ask('first'), flow.ask('read')]);
      assert.deepEqual([first.error.code, second.payload], ['timeout', 5]);
    });

    it('take the first answer of a device that needs most of the timeout', async () => {
      const device = await serve((_request, response) => setTimeout(() => response.json(5), 1800));
      await flow.deploy([level(device, { timeout: 3000 }), node('read', 'level')]);
      const results = await Promise.all([1, 2, 3, 4].map(() => flow.ask('read')));
      assert.deepEqual(
        results.map(({ payload }) => payload),
        [5, 5, 5, 5],
      );
      assert.ok(device.requests.length <= 2, `${device.requests.length} requests`);
    });

    it('each get a Buffer of their own', async () => {
      const device = await serve((_request, response) => setTimeout(() => response.end('picture'), 200));
      const picture = { forms: [{ href: device.url, contentType: 'image/png' }] };
      await flow.deploy([thingNode({ properties: { picture } }), node('read', 'picture')]);
      const [first, second] = await Promise.all([flow.ask('read'), flow.ask('read')]);
      first.payload.fill(0);
      assert.deepEqual([String(second.payload), device.requests.length], ['picture', 1]);
    });
  });
});
