const assert = require('node:assert/strict');
const { HttpClientFactory } = require('@node-wot/binding-http');
const { Servient } = require('@node-wot/core');
const { secretGuard } = require('../../../dist/src/host/guard');
const { until } = require('../../support/wait');
const { startSite } = require('./hosted');

describe("a hosted Thing and node-wot's client", () => {
  const cases = {
    open: {},
    basic: { guard: secretGuard('basic', 'ann:secret'), credentials: { username: 'ann', password: 'secret' } },
    bearer: { guard: secretGuard('bearer', 'abc'), credentials: { token: 'abc' } },
  };
  let site, servient;
  beforeEach(async () => {
    site = await startSite();
    servient = new Servient();
    servient.addClientFactory(new HttpClientFactory());
  });
  afterEach(async () => {
    await site.stop();
    await servient.shutdown();
  });

  for (const [name, { credentials, ...settings }] of Object.entries(cases)) {
    it(`read, write, observe, invoke and subscribe (${name})`, async () => {
      const { url, thing } = site.host(settings);
      if (credentials) servient.addCredentials({ 'urn:example:box': credentials });
      const wot = await servient.start();
      const box = await wot.consume(await wot.requestThingDescription(url));

      assert.equal(await (await box.readProperty('temperature')).value(), 20);
      assert.equal(await (await box.invokeAction('double', 4)).value(), 8);
      assert.equal((await (await box.invokeAction('job')).value()).status, 'running');

      const heard = [];
      const hear = async (output) => heard.push(await output.value());
      const subscriptions = [await box.observeProperty('level', hear), await box.subscribeEvent('alarm', hear)];
      for (const level of [1, 2]) {
        await until(() => thing.changes.size === 1 && thing.occurrences.size === 1);
        await box.writeProperty('level', level);
        await until(() => heard.at(-1) === level);
        thing.emitEvent('alarm', `at ${level}`);
        await until(() => heard.at(-1) === `at ${level}`);
      }
      assert.deepEqual(heard, [1, 'at 1', 2, 'at 2']);
      await until(() => thing.changes.size === 1 && thing.occurrences.size === 1);
      for (const subscription of subscriptions) await subscription.stop();
      await until(() => thing.changes.size + thing.occurrences.size === 0);
    });
  }
});
