// What the companion makes of forms and security definitions, with no server and without its library.
const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const fc = require('fast-check');
const { hrefOf, targetOf } = require('../../companions/opcua/dist/href');
const { securityLevelOf } = require('../../companions/opcua/dist/security');
const { normalise } = require('../../dist/src/td/normalise');
const { td } = require('../support/things');

const formOf = (href, members) =>
  normalise(
    td({ base: 'opc.tcp://PLC/UA/Server', properties: { p: { forms: [{ href }] } }, ...members }),
  ).properties.get('p').forms[0];

describe('OPC UA forms', () => {
  it('keep any node id through a TD', () => {
    const property = fc.property(
      fc.string({ unit: 'grapheme', minLength: 1 }),
      fc.stringMatching(/^[ #%&+{}/;=?.23]*$/),
      (a, b) => {
        const node = `nsu=http://example.org/UA/;s=${a}${b}`;
        const { href, variables } = formOf(hrefOf(node));
        assert.deepEqual(
          [targetOf(href, {}, false), variables],
          [{ endpoint: 'opc.tcp://plc:4840/UA/Server', node }, []],
        );
      },
    );
    fc.assert(property, { seed: 14, numRuns: 200 });
  });

  for (const href of ['/?id=ns=1;s=a+b', 'ns=1;s=a+b', '?x=1&id=ns=1;s=a+b']) {
    it(`keep the path of the base for ${href}`, () => {
      assert.deepEqual(targetOf(formOf(href).href, {}, false), {
        endpoint: 'opc.tcp://plc:4840/UA/Server',
        node: 'ns=1;s=a+b',
      });
    });
  }

  it("take a method and its object from an early node-wot's href", () => {
    const { node, object } = targetOf('opc.tcp://plc/ns=1;s=Pump;mns=2;mi=7', {}, true);
    assert.deepEqual([node, object], ['ns=2;i=7', 'ns=1;s=Pump']);
  });

  const channel = (mode) => ({ scheme: 'uav:channelsec', 'uav:securityMode': mode });
  const user = (token) => ({ scheme: 'uav:authentication', 'uav:userIdentityToken': token });
  const levelOf = (definition, credentials = { username: 'u' }) => {
    const { security } = formOf('i=1', { securityDefinitions: { only: definition }, security: 'only' });
    return securityLevelOf(
      security.map((choice) => choice.map((scheme) => scheme.terms ?? scheme)),
      credentials,
    );
  };

  for (const [definition, level] of [
    [{ scheme: 'nosec' }, 'auto'],
    [channel('None'), 'none'],
    [{ scheme: 'combo', allOf: [channel('Sign'), user('UserName')] }, 'sign'],
    [
      { scheme: 'combo', allOff: [{ ...channel('SignAndEncrypt'), scheme: 'uav:channel' }, user('Anonymous')] },
      'encrypt',
    ],
    [{ scheme: 'uav:opcua', 'uav:securityMode': ['Sign', 'SignAndEncrypt'] }, 'encrypt'],
    [{ scheme: 'uav:channel-security', messageMode: 'sign_encrypt' }, 'encrypt'],
    [{ scheme: 'combo', oneOf: [channel('None'), channel('SignAndEncrypt')] }, 'auto'],
  ]) {
    it(`take ${JSON.stringify(definition)} as ${level}`, () => assert.equal(levelOf(definition), level));
  }

  it('never guess at security that they cannot give', () => {
    assert.throws(() => levelOf(channel('Encrypted')), { code: 'invalid-td' });
    assert.throws(() => levelOf(user('UserName'), {}), { code: 'unauthorized' });
    assert.throws(() => levelOf(user('Certificate')), { code: 'unsupported' });
  });

  it('load no library with Node-RED', () => {
    const script = `require(process.argv[1]); console.log(Object.keys(require.cache).some((file) => /node-opcua/.test(file)))`;
    const plugin = require.resolve('../../companions/opcua/dist/plugin');
    assert.equal(String(execFileSync(process.execPath, ['-e', script, plugin])).trim(), 'false');
  });
});
