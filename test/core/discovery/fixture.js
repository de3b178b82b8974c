const { Discovery } = require('../../../dist/src/discovery/discovery');
const { intervals } = require('../../../dist/src/discovery/intervals');
const { configureLimits } = require('../../../dist/src/limits');
const { Keyring } = require('../../../dist/src/security/keyring');
const { useServers } = require('../../support/servers');
const { until } = require('../../support/wait');

/** Call in a `describe`. Each test gets a fresh Discovery that looks again sooner than a real one. */
function useDiscovery() {
  const usual = { ...intervals };
  const fixture = {
    add(kind, url, { id = 'source', credentials = {}, tls } = {}) {
      const network = { lookup: fixture.discovery.lookup, tls };
      return fixture.discovery.addSource(id, { kind, url, network, keyring: new Keyring({ credentials, network }) });
    },
    ids: () => [...fixture.discovery.things.all()].map(({ id }) => id).sort(),
    get: (id) => fixture.discovery.things.get(id),
    source: (id = 'source') => fixture.discovery.sourceOf(id),
    reaches: (state, id) => until(() => fixture.source(id).state.state === state && fixture.source(id), state),
    lists: (...ids) => until(() => String(fixture.ids()) === String(ids.sort()), `the Things ${ids}`),
  };
  beforeEach(() => {
    Object.assign(intervals, { redeploy: 300, confirmation: 300, url: 100, poll: 100, locked: 200 });
    Object.assign(intervals, { interfaces: 100, answers: 50 });
    fixture.warnings = [];
    fixture.changes = [];
    fixture.discovery = new Discovery({ warn: (text) => fixture.warnings.push(text) });
    fixture.discovery.things.watch((change, { id }) => fixture.changes.push(`${change} ${id}`));
  });
  afterEach(() => {
    fixture.discovery.stop();
    Object.assign(intervals, usual);
    configureLimits();
  });
  fixture.keep = useServers();
  return fixture;
}

module.exports = { useDiscovery };
