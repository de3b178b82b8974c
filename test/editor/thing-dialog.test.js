const assert = require('node:assert/strict');
const { startOAuth2Server } = require('../devices/oauth2-server');
const { until } = require('../support/wait');
const { describeInEditor } = require('./suite');
const { CONTEXT, tdOf } = require('./td-server');
const { lampTd } = require('./things');

const LEVEL = { properties: { level: { type: 'number', unit: 'cm' } } };
const settings = (server) => ({
  wot: { sources: [{ kind: 'url', url: server.serve('/lamp', lampTd(`${server.url}/`)) }] },
});

describeInEditor(
  'the Thing dialog',
  (at) => {
    const field = (name) => at.page.locator(`#node-config-input-${name}`);
    const summary = (text) => at.page.locator('#wot-summary', { hasText: text }).waitFor();
    const paste = (td) => field('td').fill(typeof td === 'string' ? td : JSON.stringify(td));
    const asked = () =>
      at.page
        .locator('.wot-dialog .form-row:visible:has([type=password], [id$=username], [id$=clientId]) label')
        .allInnerTexts()
        .then((labels) => labels.map((label) => label.trim()));
    const secured = (title, securityDefinitions) =>
      tdOf(title, `${at.server.url}/`, { ...LEVEL, securityDefinitions, security: Object.keys(securityDefinitions) });

    async function test() {
      await at.page.click('#wot-test');
      return at.page.innerText('#wot-test-result .wot-note:not(.wot-note-busy)');
    }

    async function save() {
      await at.editor.done();
      return (await at.editor.nodesOf('wot-thing')).at(-1);
    }

    /** Deploys with the credentials, even though no node uses the Thing, and starts the editor afresh. */
    async function deployAndReload() {
      await at.red.deploy(await at.page.evaluate(() => RED.nodes.createCompleteNodeSet()));
      await at.page.reload();
      await at.editor.loaded();
    }

    beforeEach(async () => {
      at.server.serve('/level', 12.5);
      await at.editor.add('wot-thing');
    });

    it('takes a discovered Thing', async () => {
      await at.page.selectOption('#wot-discovered', 'urn:example:WiFiLamp');
      await summary('8 properties, 2 actions, 1 event');
      await summary('install @thingwire/node-red-wot-opcua');
      assert.deepEqual(await asked(), []);
      const { id, thingId, url, td, schemaVersion } = await save();
      assert.deepEqual(
        [thingId, url, JSON.parse(td).title, schemaVersion],
        ['urn:example:WiFiLamp', `${at.server.url}/lamp`, 'Wi-Fi Lamp', 1],
      );
      await until(async () => (await at.editor.state(id)).label === 'Wi-Fi Lamp', 'its label');
    });

    it('reads a URL, keeps a copy, tests before a deploy, and drops the copy for another URL', async () => {
      await field('url').fill(at.server.serve('/tank', tdOf('Tank', undefined, LEVEL)));
      await field('url').press('Tab');
      await summary(`${at.server.url}/level`);
      assert.equal(await test(), 'The Thing answers. level is 12.5 cm');
      const { id, td } = await save();
      assert.equal(JSON.parse(td).title, 'Tank');

      await at.editor.edit(id);
      await field('url').fill('http://127.0.0.1:1/td');
      await field('url').press('Tab');
      await summary('refused the connection');
      assert.match(await test(), /refused the connection/);
      assert.equal((await save()).td, '');
      assert.equal((await at.editor.state(id)).valid, true);
    });

    it('gives the line and column of broken JSON, names a login page, and saves YAML as JSON', async () => {
      await paste('{\n  "title": "Tank",\n  "properties": {"a" 1}\n}');
      await summary(/line 3, column \d+/);
      await paste('<!doctype html><html><body><form><input type="password"></form></body></html>');
      await summary(/HTML/);
      await paste(`title: Cistern\nproperties:\n  level:\n    forms: [{ href: "${at.server.url}/level" }]\n`);
      await summary('Cistern');
      assert.equal(JSON.parse((await save()).td).title, 'Cistern');
    });

    it('is invalid with no TD, or one that cannot be used', async () => {
      const { id } = await save();
      assert.equal((await at.editor.state(id)).valid, false);
      await at.editor.edit(id);
      await paste('{');
      await at.editor.done();
      await at.editor.edit(id);
      await summary(/line 1/);
      await at.editor.cancel();
      await until(async () => !(await at.editor.state(id)).valid, 'the Thing to be invalid');
    });

    it('asks for a base where the TD has none, and warns where its path is dropped', async () => {
      assert.equal(await field('base').isVisible(), false);
      await paste(tdOf('Tank', undefined, { properties: { level: { forms: [{ href: '/level' }] } } }));
      await summary('Enter its address as Base');
      await field('base').fill(`${at.server.url}/api/3`);
      await summary('the path of the base is dropped');
      await summary(`level: ${at.server.url}/level`);
      assert.equal((await save()).base, `${at.server.url}/api/3`);
    });

    it('drops the base of one Thing when another is chosen', async () => {
      await paste(tdOf('Tank', undefined, LEVEL));
      await field('base').fill('http://127.0.0.1:1');
      await summary('http://127.0.0.1:1/level');
      await at.page.selectOption('#wot-discovered', 'urn:example:WiFiLamp');
      await summary(`${at.server.url}/brightness`);
      assert.equal(await field('base').inputValue(), '');
      await at.editor.cancel();
    });

    it('asks for the credentials of a locked TD, and tests with stored ones that never come back', async () => {
      const authorization = `Basic ${Buffer.from('ada:marker-password').toString('base64')}`;
      const guarded = (value) => (request, response) =>
        request.headers.authorization === authorization
          ? response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(value))
          : response.writeHead(401, { 'www-authenticate': 'Basic realm="tank"' }).end();
      at.server.serve('/level', guarded(3));
      await field('url').fill(at.server.serve('/locked', guarded(secured('Vault', { login: { scheme: 'basic' } }))));
      await field('url').press('Tab');
      await field('username').fill('ada');
      await field('password').fill('marker-password');
      await field('password').press('Tab');
      await summary('Vault');
      await field('name').focus();
      const { id } = await save();
      await deployAndReload();

      const answers = [];
      const record = (response) => answers.push(response.text().catch(() => ''));
      at.page.on('response', record);
      await at.editor.edit(id);
      await summary('Vault');
      assert.deepEqual(await asked(), ['Username', 'Password']);
      assert.match(await test(), /level is 3/);
      await field('password').fill('wrong');
      assert.match(await test(), /401.*check the credentials/);
      at.page.off('response', record);
      await at.editor.cancel();
      assert.doesNotMatch((await Promise.all(answers)).join(), /marker-password/);
    });

    it('keeps several secrets of one kind apart', async () => {
      const key = (name) => ({ scheme: 'apikey', in: 'header', name });
      await paste(secured('Two Keys', { device: key('X-Device'), site: key('X-Site') }));
      await summary('Two Keys');
      assert.deepEqual(await asked(), ['API key', 'API key']);
      await at.page.locator('#wot-schemes input').first().fill('one');
      await at.page.locator('#wot-schemes input').last().fill('two');
      await test();
      const { headers } = at.server.requests.at(-1);
      assert.deepEqual([headers['x-device'], headers['x-site']], ['one', 'two']);
      await at.editor.cancel();
    });

    it("asks for a model's placeholders by type, and keeps a key out of the flow", async () => {
      const level = { type: 'number', maximum: '{{DEPTH}}', forms: [{ href: 'level?key={{API_KEY}}' }] };
      const parent = { '@context': CONTEXT, '@type': 'tm:ThingModel', title: 'Any Tank', properties: { level } };
      const links = [{ rel: 'tm:extends', href: at.server.serve('/parent', parent) }];
      await paste({
        '@context': CONTEXT,
        '@type': 'tm:ThingModel',
        title: 'Model Tank',
        base: 'http://{{HOST}}/',
        links,
      });
      await at.page.getByLabel(/^\W*Host$/).fill(new URL(at.server.url).host);
      await at.page.getByRole('spinbutton', { name: 'Depth' }).fill('80');
      await at.page.getByLabel(/^\W*Api key$/).fill('marker-key');
      await summary(`${at.server.url}/level?key=***`);
      assert.match(await test(), /level is 12.5/);
      assert.equal(at.server.requests.at(-1).url, '/level?key=marker-key');
      const { id, placeholders } = await save();
      assert.deepEqual(JSON.parse(placeholders), { HOST: new URL(at.server.url).host, DEPTH: 80 });
      assert.doesNotMatch(JSON.stringify(await at.editor.flow()), /marker-key/);

      await at.editor.import([{ id: 'read', type: 'wot-read', thing: id, affordance: 'level' }]);
      await deployAndReload();
      at.server.requests.length = 0;
      at.red.inject('read');
      await until(() => at.server.requests.some(({ url }) => url === '/level?key=marker-key'), 'a read with the key');
      await at.editor.edit(id);
      await summary('key=***');
      assert.doesNotMatch(await at.page.content(), /marker-key/);
      await at.editor.cancel();
    });

    it('locks a placeholder that no rule takes for a key, and keeps it locked', async () => {
      const level = { forms: [{ href: 'http://{{HOST}}/level?hook={{HOOK}}' }] };
      const lock = at.page.getByRole('button', { name: 'Keep Hook out of the flow file' });
      const { host } = new URL(at.server.url);
      await paste({ '@context': CONTEXT, '@type': 'tm:ThingModel', title: 'Hooked', properties: { level } });
      await at.page.getByLabel(/^\W*Host$/).fill(`ada:marker-login@${host}`);
      await at.page.getByLabel(/^\W*Hook$/).click();
      await at.page.keyboard.type('marker-hook');
      await lock.press('Enter');
      await summary('hook=***');
      assert.equal(await field('password').inputValue(), 'marker-login');
      const { id, placeholders } = await save();
      assert.deepEqual(JSON.parse(placeholders), { HOST: host });

      await deployAndReload();
      await at.editor.edit(id);
      assert.equal(await lock.getAttribute('aria-pressed'), 'true');
      await test();
      assert.equal(at.server.requests.at(-1).url, '/level?hook=marker-hook');
      await at.editor.cancel();
    });

    it('says so when an imported flow holds a key or a login, and moves them', async () => {
      await at.editor.cancel();
      const level = { forms: [{ href: 'level?key={{API_KEY}}' }] };
      const td = JSON.stringify({ '@context': CONTEXT, '@type': 'tm:ThingModel', title: 'Old', properties: { level } });
      const url = at.server.url.replace('//', '//ada:marker-login@');
      await at.editor.import([{ id: 'old', type: 'wot-thing', td, url, placeholders: '{"API_KEY":"marker-key"}' }]);
      await at.editor.edit('old');
      await at.page.getByText('The login in this address is in the flow file').waitFor();
      await at.page.getByText('This looks like a key, and is in the flow file.').waitFor();
      await at.page.getByRole('button', { name: 'Keep Api key out' }).click();
      await at.editor.done();
      const saved = await at.editor.node('old');
      assert.deepEqual([saved.url, saved.placeholders, saved.td], [at.server.url, '', td]);
      const kept = await at.page.evaluate(() => RED.nodes.node('old').credentials);
      assert.deepEqual(
        [kept.username, kept.password, kept.placeholderSecrets],
        ['ada', 'marker-login', '{"API_KEY":"marker-key"}'],
      );
    });

    it('signs in at an OAuth2 server through a window of its own, for the flow too, and signs out', async () => {
      const oauth2 = await startOAuth2Server({ redirectUri: `${at.red.url}/wot/sign-in/callback` });
      const signIn = at.page.locator('#wot-sign-in');
      try {
        await paste({ ...secured('Cloud Tank', { cloud: oauth2.codeFlow }), base: `${oauth2.thing.url}/` });
        await field('clientId').fill('person');
        await field('clientSecret').fill('wrong');
        await signIn.getByRole('button', { name: 'Sign in' }).click();
        assert.match(await signIn.locator('.wot-note-error').innerText(), /invalid_client|client authentication/);
        await field('clientSecret').fill('client-secret');
        await signIn.getByRole('button', { name: 'Sign in' }).click();
        await signIn.getByText('Signed in.').waitFor();
        assert.match(await test(), /level is "?openid offline_access read/);
        const { id } = await save();

        await at.editor.import([{ id: 'scopes', type: 'wot-read', thing: id, affordance: 'level', wires: [[]] }]);
        await deployAndReload();
        const before = oauth2.thing.requests.length;
        at.red.inject('scopes');
        const { headers } = await until(() => oauth2.thing.requests[before], 'a read by the flow');
        assert.equal(headers.authorization, `Bearer ${oauth2.grants.at(-1).access_token}`);

        await at.editor.edit(id);
        await signIn.getByRole('button', { name: 'Sign out' }).click();
        await signIn.getByText('Signed in.').waitFor({ state: 'detached' });
        assert.match(await test(), /sign in/i);
        await at.editor.cancel();
      } finally {
        await oauth2.stop();
      }
    });
  },
  { settings },
);
