const assert = require('node:assert/strict');
const dgram = require('node:dgram');
const { once } = require('node:events');
const fc = require('fast-check');
const { parseLinks } = require('../../../dist/src/discovery/coap/core-links');
const { WotError } = require('../../../dist/src/errors');
const { Channels } = require('../../support/channels');

const bytes = fc.uint8Array({ maxLength: 24 }).map(Buffer.from);

describe('CoAP with a peer that sends rubbish', () => {
  const channels = new Channels();
  let socket, answer;

  before(async () => {
    socket = dgram.createSocket('udp4').on('message', (request, { port }) => socket.send(answer(request), port));
    await once(socket.bind(0, '127.0.0.1'), 'listening');
  });
  after(() => socket.close());

  /** Anything that is thrown in a socket's handler fails the test by itself. */
  async function attempt(scheme) {
    const security = { identity: 'k', psk: { identity: 'i', key: Buffer.from('k') } };
    const channel = channels.open(`${scheme}://127.0.0.1:${socket.address().port}/p`, 'observeproperty', { security });
    channel.subscribe();
    const outcome = await channel.request({}, 15).catch((error) => error);
    channels.close();
    assert.ok(outcome instanceof WotError || Buffer.isBuffer(outcome.body), String(outcome));
  }

  it('gives a reply or a WotError for any code and options under the right token', async () => {
    const property = fc.asyncProperty(fc.constantFrom(0x41, 0x45, 0x5f, 0x84, 0xa3, 0), bytes, (code, rest) => {
      answer = (request) => Buffer.concat([Buffer.of(0x64, code), request.subarray(2, 8), rest]);
      return attempt('coap');
    });
    await fc.assert(property, { seed: 3 });
  });

  it('gives a WotError for any DTLS record', async () => {
    const property = fc.asyncProperty(fc.integer({ min: 20, max: 23 }), fc.nat(2), bytes, (type, epoch, data) => {
      answer = () => Buffer.concat([Buffer.of(type, 254, 253, 0, epoch, 0, 0, 0, 0, 0, 0, 0, data.length), data]);
      return attempt('coaps');
    });
    await fc.assert(property, { seed: 3 });
  });

  it('refuses a cipher that it did not offer', async () => {
    const hello = `020000260000000000000026fefd${'ab'.repeat(32)}00cba800`;
    answer = () => Buffer.from(`16fefd00000000000000000032${hello}`, 'hex');
    const security = { identity: 'k', psk: { identity: 'i', key: Buffer.from('k') } };
    const channel = channels.open(`coaps://127.0.0.1:${socket.address().port}/p`, 'readproperty', { security });
    await assert.rejects(channel.request(), { code: 'unreachable', message: /cipher that was not offered/ });
    channels.close();
  });

  it('finds the last link, whatever is in the parameters before it', () => {
    const title = fc.string().map((text) => text.replace(/["\\]/g, '\\$&'));
    const property = fc.property(title, (text) => {
      const links = parseLinks(Buffer.from(`</a>;obs;title="${text}",</b>;rt=wot.thing`), 'coap://h/.well-known/core');
      assert.deepEqual(links.slice(1), [{ url: 'coap://h/b', types: ['wot.thing'], formats: [] }]);
    });
    fc.assert(property, { seed: 3 });
  });
});
