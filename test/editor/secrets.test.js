const assert = require('node:assert/strict');
const { markSecrets } = require('../../dist/nodes/admin/secret-placeholders');
const { hasKeyInQuery, hasPassword, splitLogin } = require('../../dist/nodes/admin/secrets');
const { placeholdersOf } = require('../../dist/src/td/model/placeholders');

describe('secrets in what the editor would save', () => {
  it('takes a login out of an address, escaped or not', () => {
    for (const [given, address, username, password] of [
      ['mqtt://me:s%40cret@broker/a@b', 'mqtt://broker/a@b', 'me', 's@cret'],
      ['mqtt://me:a#b/c@broker/things/#', 'mqtt://broker/things/#', 'me', 'a#b/c'],
      ['me:100%@broker:1883', 'broker:1883', 'me', '100%'],
    ]) {
      assert.deepEqual(splitLogin(given), { address, login: { username, password } });
    }
  });

  it('leaves any other @ alone', () => {
    for (const address of ['http://hub/a@b', 'http://hub:80/a@b', 'http://[::1]/a@b', 'http://hub:${PORT}/a@b']) {
      assert.deepEqual(splitLogin(address), { address });
    }
    assert.deepEqual(['me@hub', 'Hall: me@hub', 'me:pw@hub'].map(hasPassword), [false, false, true]);
  });

  it('finds a key in a query, unless the environment gives it', () => {
    const queries = ['?page=1&apiKey=x', '?page=1', '?token=${TOKEN}', '/token'];
    assert.deepEqual(
      queries.map((query) => hasKeyInQuery(`http://hub${query}`)),
      [true, false, false, false],
    );
  });

  it('knows a key among placeholders by its name, its description, its place, or where it is kept', async () => {
    const form = {
      href: 'http://{{HOST}}/{{USER}}/{{ACCESS_CODE}}/{{KEPT}}?room={{ROOM}}&token={{T}}',
      'htv:headers': [
        { 'htv:fieldName': 'Authorization', 'htv:fieldValue': 'Bearer {{B}}' },
        { 'htv:fieldName': 'Accept-Language', 'htv:fieldValue': '{{LANGUAGE}}' },
      ],
    };
    const model = {
      '@type': 'tm:ThingModel',
      'tw:placeholders': { USER: { description: 'The API key of the bridge' } },
      properties: { level: { forms: [form] } },
    };
    const marked = markSecrets(await placeholdersOf(model, {}), model, ['KEPT']);
    assert.deepEqual(
      marked.filter(({ secret }) => secret).map(({ name }) => name),
      ['USER', 'ACCESS_CODE', 'KEPT', 'T', 'B'],
    );
  });
});
