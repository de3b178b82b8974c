const assert = require('node:assert/strict');
const { judgeAnnouncement } = require('../../../dist/src/consumer/link/moves');
const { normalise } = require('../../../dist/src/td/normalise');
const { td } = require('../../support/things');

// These addresses are only compared. Nothing here connects.
describe('an announced TD', () => {
  const [HOME, AWAY] = ['http://192.0.2.1', 'http://192.0.2.2'];
  const thing = (from, href, members) =>
    normalise(td({ properties: { on: { forms: [{ href }] } }, ...members }), { url: `${from}/td` });
  const judge = (announced, guardsCredentials) =>
    judgeAnnouncement(announced, { current: thing(HOME, '/on'), url: undefined, guardsCredentials });
  const secured = (scheme) => ({ securityDefinitions: { s: scheme }, security: 's' });

  for (const [what, announced, withCredentials] of [
    ['a new TD at the old address', thing(HOME, '/power'), 'follow'],
    ['a new address', thing(AWAY, '/on'), 'ask'],
    ['a new port', thing(HOME, `${HOME}:81/on`), 'ask'],
    ['a host hidden behind a template', thing(HOME, `${HOME}{/unset}0/on`), 'ask'],
    [
      'a new token endpoint',
      thing(HOME, '/on', secured({ scheme: 'oauth2', flow: 'client', token: `${AWAY}/token` })),
      'ask',
    ],
    ['a new proxy', thing(HOME, '/on', secured({ scheme: 'basic', proxy: AWAY })), 'ask'],
    ['the old address, announced by another host', thing(AWAY, `${HOME}/reset`), 'ignore'],
  ]) {
    it(`with ${what} is followed without credentials, and with them: ${withCredentials}`, () => {
      assert.deepEqual([judge(announced, false), judge(announced, true)], ['follow', withCredentials]);
    });
  }

  it("leads to this machine's loopback only if it came from there", () => {
    for (const origin of [
      'http://127.0.0.1:1880',
      'mqtt://localhost',
      'coap://[::1]',
      'http://0x7f.1',
      'http://0.0.0.0',
    ]) {
      assert.equal(judge(thing(AWAY, `${origin}/on`), false), 'ask', origin);
      assert.equal(judge(thing('http://127.0.0.1:8080', `${origin}/on`), false), 'follow', origin);
    }
  });
});
