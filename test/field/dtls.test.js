const assert = require('node:assert/strict');
const { needLibcoap, startLibcoap } = require('../devices/libcoap');
const { startUdpRelay } = require('../devices/udp-relay');
const { node, thingNode, useFlow } = require('../support/flow');
const { useServers } = require('../support/servers');
const { until } = require('../support/wait');

const KEY = 'right-key';
const [CHANGE_CIPHER_SPEC, HANDSHAKE, APPLICATION_DATA] = [20, 22, 23];
const isData = ({ data }) => data[0] === APPLICATION_DATA;
const isFinished = ({ data }) => data[0] === HANDSHAKE && data.readUInt16BE(3) === 1;

const FAULTS = {
  lost: () => {},
  doubled: (pass) => [pass(), pass()],
  'overtaken by the next': (pass) => setTimeout(pass, 100),
  'overtaken by its own repetition': (pass) => setTimeout(pass, 1300),
};

for (const tls of ['openssl', 'gnutls']) {
  describe(`DTLS over a bad network, against libcoap with ${tls} @slow`, () => {
    const flow = useFlow();
    const keep = useServers();
    let program, server;
    before(function () {
      program = needLibcoap(this, tls);
    });
    beforeEach(async () => (server = await keep(startLibcoap(program, { key: KEY }))));

    const relayWith = (treat) => keep(startUdpRelay(server.port + 1, treat));
    /** A Thing behind the relay, and a node called `name` that writes its resource of that name. */
    const writer = (name, { port }, { psk = KEY, ...fields } = {}) => {
      const properties = { p: { forms: [{ href: `coaps://127.0.0.1:${port}/${name}` }] } };
      const thing = { id: `thing-${name}`, credentials: { username: 'flow', psk }, ...fields };
      return [thingNode({ id: `urn:${name}`, properties }, thing), node('write', 'p', { id: name, thing: thing.id })];
    };
    const write = async (name) => (await flow.ask(name, { payload: 1 })).error;
    const writesSeen = (name) => server.log.match(new RegExp(`c:PUT .*Uri-Path:${name}\\b`, 'g'))?.length ?? 0;

    for (const [fault, treat] of Object.entries(FAULTS)) {
      it(`writes once, whichever datagram of the handshake is ${fault}`, async () => {
        const clean = await relayWith();
        await flow.deploy(writer('clean', clean));
        assert.equal(await write('clean'), undefined);
        const names = Array.from({ length: clean.seen.findIndex(isData) }, (_, index) => `n${index}`);
        assert.ok(names.length >= 6);

        const relays = await Promise.all(
          names.map((_, n) => relayWith(({ index }, pass) => (index === n ? treat(pass) : pass()))),
        );
        await flow.deploy(names.flatMap((name, n) => writer(name, relays[n])));
        const errors = await Promise.all(names.map(write));
        assert.deepEqual(
          errors.flatMap((error) => error?.message ?? []),
          [],
        );
        await until(() => names.every(writesSeen));
        assert.deepEqual(
          names.filter((name) => writesSeen(name) > 1),
          [],
        );
      });
    }

    it('blames a wrong key, and not one that the Thing has accepted', async () => {
      const oneLost = await relayWith(({ index }, pass) => index === 4 || pass());
      // OpenSSL puts its Finished into the datagram of its ChangeCipherSpec.
      const unfinished = await relayWith((entry, pass) => {
        if (entry.from === 'client') pass();
        else if (entry.data[0] === CHANGE_CIPHER_SPEC) pass(entry.data.subarray(0, 14));
        else if (!isFinished(entry)) pass();
      });
      await flow.deploy([...writer('wrong', oneLost, { psk: 'wrong-key' }), ...writer('right', unfinished)]);
      const [wrong, right] = await Promise.all(['wrong', 'right'].map(write));
      assert.deepEqual([wrong.code, right.code], ['unauthorized', 'unreachable']);
      assert.match(wrong.message, /did not accept the pre-shared key/);
      assert.match(right.message, /no answer to the DTLS handshake/);
    });

    if (tls === 'gnutls') return;

    it('does not repeat a command in a new session, when the answer to it was lost in the old one', async () => {
      const isAnswer = (entry) => entry.from === 'server' && isData(entry);
      const relay = await relayWith((entry, pass) => (entry.link === 0 && isAnswer(entry)) || pass());
      await flow.deploy(writer('once', relay, { timeout: 6000 }));
      assert.equal((await write('once'))?.code, 'timeout');
      const second = relay.seen.filter(({ link }) => link === 1);
      assert.ok(second.some(({ from, data }) => from === 'server' && data[0] === CHANGE_CIPHER_SPEC));
      assert.deepEqual(second.filter(isData), []);
      assert.ok(writesSeen('once') > 0);
    });
  });
}
