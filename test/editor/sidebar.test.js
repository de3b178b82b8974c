const { startDemoThings } = require('../../dist/demo/things/demo-things');
const { Panel } = require('./sidebar/panel');
const { describeInEditor } = require('./suite');

/** Node-RED would find it among the test packages. */
const WITHOUT_DASHBOARD = { palette: { denyList: ['@flowfuse/*'] } };

/** The server's own port number is one that no other test has. */
const mdnsOf = (server) => ({ interface: '127.0.0.1', port: Number(new URL(server.url).port) });

describeInEditor(
  'the Things sidebar',
  (at) => {
    before(async () => {
      at.demo = await startDemoThings({ port: 0, announce: false, tick: 200 });
      at.mdns = mdnsOf(at.server);
      at.panel = new Panel(at.editor);
    });
    afterEach(() => at.panel.clear(at.red));
    after(() => at.demo?.stop());

    for (const part of ['list', 'thing', 'add', 'notices', 'home-terms', 'devices', 'plant', 'certificates'])
      require(`./sidebar/${part}`)(at);
  },
  { settings: (server) => ({ wot: { mdns: mdnsOf(server) }, externalModules: WITHOUT_DASHBOARD }) },
);
