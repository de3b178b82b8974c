const assert = require('node:assert/strict');
const fs = require('node:fs');
const { needAvahi, startAvahi } = require('../devices/avahi');
const { cable, needHosts, startHost } = require('../support/hosts');
const { NodeRed } = require('../support/node-red');
const { temporaryFolder } = require('../support/programs');
const { until } = require('../support/wait');

describe('a hosted Thing and Avahi on another machine', function () {
  this.timeout(180000);
  let server, observer, red;
  before(async function () {
    needHosts(this);
    needAvahi(this);
    [server, observer] = [await startHost(), await startHost()];
    cable('lan', [server, '10.6.0.1/24'], [observer, '10.6.0.2/24']);
  });
  after(async () => {
    await red?.stop();
    await Promise.all([server?.stop(), observer?.stop()]);
  });

  it('is seen at an address where its TD is, and says goodbye', async () => {
    const browser = (await startAvahi(observer)).browse('_wot._tcp');
    // The test cannot reach the other namespace to deploy, so the flow is there from the start.
    const userDir = temporaryFolder();
    const flow = [{ id: 'host', type: 'wot-host', slug: 'meter', title: 'Meter' }];
    fs.writeFileSync(`${userDir}/flows.json`, JSON.stringify(flow));
    const settings = { uiHost: '0.0.0.0', httpNodeRoot: '/api', wot: { mdns: {} } };
    red = await NodeRed.start({ userDir, settings, prefix: ['nsenter', '-t', String(server.pid), '-n'] });

    const [, address, port, txt] = await until(() =>
      /^=;lan;IPv4;Meter;_wot._tcp;local;[^;]+;(.+?);(\d+);(.*)$/m.exec(browser.log),
    );
    assert.deepEqual([address, Number(port)], ['10.6.0.1', red.port]);
    const url = `http://${address}:${port}${/"td=([^"]+)"/.exec(txt)[1]}`;
    const td = JSON.parse(
      observer.run(`${process.execPath} -e "fetch('${url}').then((r) => r.text()).then(console.log)"`),
    );
    assert.equal(td.base, `http://10.6.0.1:${port}/api/things/meter/`);
    await red.stop();
    await until(() => /^-;lan;IPv4;Meter;/m.test(browser.log));
  });
});
