const assert = require('node:assert/strict');
const { WebhookThing } = require('../devices/webhook-thing');
const { NodeRed } = require('../support/node-red');
const { freePort } = require('../support/ports');
const { useServers } = require('../support/servers');
const { until } = require('../support/wait');

describe('Webhooks in a real Node-RED', function () {
  this.timeout(120000);
  const keep = useServers();
  const flowFor = ({ td }) => [
    { id: 'thing', type: 'wot-thing', td: JSON.stringify(td) },
    { id: 'subscribe', type: 'wot-subscribe', thing: 'thing', affordance: 'overheated' },
  ];
  const callbackOf = async ({ subscriptions }) => (await until(() => [...subscriptions.values()][0])).callbackURL;

  it('gets past httpNodeAuth and adminAuth, which still guard all else, and cancels when Node-RED stops', async () => {
    const thing = await keep(WebhookThing.start());
    const first = await NodeRed.start({ flow: flowFor(thing) });
    await callbackOf(thing);
    await first.stop();
    assert.equal(thing.subscriptions.size, 0);

    const settings = {
      httpNodeAuth: { user: 'user', pass: 'unknown' },
      adminAuth: { type: 'credentials', users: [] },
      uiHost: '0.0.0.0',
    };
    const red = await keep(NodeRed.start({ userDir: first.userDir, settings }));
    assert.match(await callbackOf(thing), new RegExp(`^${red.origin}/wot/hooks/[\\w-]{32}$`));
    await thing.deliver('/events/overheated', '90');
    assert.deepEqual(await red.untilSent('subscribe', 1), [90]);
    for (const path of ['/flows', '/anything', '/wot/hooks/'])
      assert.equal((await fetch(red.origin + path)).status, 401, path);
  });

  it('is called at the public URL, under roots of its own, in Node-RED 5', async () => {
    const thing = await keep(WebhookThing.start());
    const port = await freePort();
    const settings = {
      httpNodeRoot: '/api',
      httpAdminRoot: '/admin',
      wot: { publicUrl: `http://127.0.0.1:${port}/outside/` },
    };
    const red = await keep(NodeRed.start({ version: 5, port, settings, flow: flowFor(thing) }));
    assert.match(await callbackOf(thing), /\/outside\/api\/wot\/hooks\//);
    await thing.deliver('/events/overheated', '90');
    assert.deepEqual(await red.untilSent('subscribe', 1), [90]);
  });
});
