const assert = require('node:assert/strict');
const fc = require('fast-check');
const { SourceStore } = require('../../../dist/src/discovery/source-store');
const { Registry } = require('../../../dist/src/discovery/registry');
const { configureLimits } = require('../../../dist/src/limits');
const { lampDescription: lamp } = require('../../devices/directory');
const { sleep } = require('../../support/wait');

function setUp() {
  const warnings = [];
  const changes = [];
  const registry = new Registry((text) => warnings.push(text));
  registry.watch((change, { id }) => changes.push(`${change} ${id}`));
  const noop = () => {};
  const store = (id) => [id, new SourceStore(id, registry, noop, () => id === 'locked')];
  return { registry, warnings, changes, ...Object.fromEntries(['first', 'second', 'locked', 'mdns'].map(store)) };
}

const at = (host, more) => ({ document: lamp('a', { base: `http://${host}/` }), ...more });
const failed = { state: 'failed', error: new Error('no answer') };

describe('the registry of Things', () => {
  afterEach(() => configureLimits());

  it('lists a Thing that two sources have once, until both have lost it', () => {
    const { registry, changes, first, second } = setUp();
    const relisted = [];
    registry.watchDiscovered(({ sources }) => relisted.push(sources));
    first.found('k', { document: lamp('a'), url: 'http://one/' });
    second.found('k', { document: lamp('a'), url: 'http://two/' });
    assert.deepEqual([changes, relisted], [['added a'], [['first', 'second']]]);
    first.lost('k');
    assert.equal(registry.get('a').url, 'http://two/');
    second.lost('k');
    assert.deepEqual(changes, ['added a', 'updated a', 'removed a']);
  });

  it('lets no announcement displace a configured source, and follows the newest announcement otherwise', () => {
    const { registry, first, mdns } = setUp();
    const announce = (key) => mdns.found(key, { document: lamp('a'), url: `http://${key}/`, byMulticast: true });
    ['old', 'new', 'old'].forEach(announce);
    assert.equal(registry.get('a').url, 'http://new/');
    first.found('k', { document: lamp('a'), url: 'http://configured/' });
    announce('stranger');
    assert.equal(registry.get('a').url, 'http://configured/');
  });

  it('follows the source that last changed its TD, unless another has credentials', () => {
    const { registry, first, second, locked } = setUp();
    const base = () => registry.get('a').document.base;
    first.found('k', at('copy'));
    second.found('k', at('old'));
    second.found('k', at('old', { available: true }));
    assert.equal(base(), 'http://copy/');
    second.found('k', at('new'));
    assert.equal(base(), 'http://new/');
    locked.found('k', at('gateway'));
    first.found('k', at('edited'));
    assert.equal(base(), 'http://gateway/');
  });

  it('leaves a failing source for what was learned since it last answered, until it answers again', async () => {
    const { registry, first, second, mdns } = setUp();
    const inUse = () => [registry.get('a').source, registry.get('a').sources.join()];
    first.found('k', at('old'));
    second.found('k', at('older'));
    first.state({ state: 'ready' });
    first.state(failed);
    assert.deepEqual(inUse(), ['first', 'first,second']);
    second.lost('k');
    first.state({ state: 'ready' });
    await sleep(2);
    mdns.found('k', at('new', { byMulticast: true }));
    assert.deepEqual(inUse(), ['first', 'first,mdns']);
    first.state(failed);
    assert.deepEqual(inUse(), ['mdns', 'mdns']);
    first.state({ state: 'ready' });
    assert.deepEqual(inUse(), ['first', 'first,mdns']);
  });

  it('never leaves a source with credentials for an announcement', async () => {
    const { registry, locked, second, mdns } = setUp();
    locked.found('k', at('gateway'));
    locked.state(failed);
    await sleep(2);
    mdns.found('k', at('stranger', { byMulticast: true }));
    assert.equal(registry.get('a').source, 'locked');
    second.found('k', at('new'));
    assert.equal(registry.get('a').source, 'second');
  });

  it('takes a new registration or order of members for no change', () => {
    const { changes, first } = setUp();
    first.found('k', { document: lamp('a', { registration: { retrieved: '1' } }) });
    const reversed = Object.entries(lamp('a', { registration: { retrieved: '2' } })).reverse();
    first.found('k', { document: Object.fromEntries(reversed) });
    first.found('k', { document: lamp('a'), available: false });
    assert.deepEqual(changes, ['added a', 'updated a']);
  });

  it('gives a Thing without an id the same one in every source', () => {
    const { registry, first, second } = setUp();
    first.found('k', { document: lamp(undefined), url: 'http://one/' });
    second.found('k', { document: lamp(undefined) });
    const [known, ...others] = registry.all();
    assert.deepEqual([known.sources, known.thing.id, others], [['first', 'second'], known.id, []]);
  });

  it('tells the watcher of one id of that Thing only, and survives a watcher that throws', () => {
    const { registry, warnings, changes, first } = setUp();
    const seen = [];
    registry.watch(() => assert.fail('on purpose'), '__proto__');
    const stop = registry.watch((change) => seen.push(change), '__proto__');
    first.found('1', { document: lamp('other') });
    first.found('2', { document: lamp('__proto__') });
    stop();
    first.lost('2');
    assert.deepEqual([seen, changes.length], [['added'], 3]);
    assert.match(warnings[0], /on purpose/);
  });

  it('refuses what is no TD, a model, and what is over a limit', () => {
    configureLimits({ thingsPerSource: 1, nesting: 8, affordancesPerThing: 1 });
    const { registry, first } = setUp();
    first.found('junk', { document: { hello: 1 } });
    first.found('model', { document: lamp('m', { '@type': 'tm:ThingModel' }) });
    first.found('deep', { document: lamp('d', { extra: [[[[[[[[[1]]]]]]]]] }) });
    first.found('wide', { document: lamp('w', { actions: { go: {} } }) });
    for (const id of ['a', 'b', 'c']) first.found(id, { document: lamp(id) });
    const reasons = [/not a Thing D/, /Thing Model/, /limits.nesting/, /affordancesPerThing/, /thingsPerSource/];
    assert.equal(first.refusedEntries.length, reasons.length);
    first.refusedEntries.forEach(({ error }, index) => assert.match(error.message, reasons[index]));
    assert.equal([...registry.all()].length, 1);
  });

  it('gives an empty Thing and the reason for a TD that cannot be normalised', () => {
    const { registry, first } = setUp();
    first.found('k', { document: lamp('a', { actions: { go: {} } }) });
    configureLimits({ affordancesPerThing: 1 });
    const { thing } = registry.get('a');
    assert.deepEqual([thing.id, thing.title, thing.properties.size], ['a', 'Lamp a', 0]);
    assert.match(thing.findings[0].message, /affordancesPerThing/);
  });

  it('agrees with a model, and with its own changes, after any series of reports', () => {
    const pick = fc.constantFrom;
    const step = fc.record({
      source: pick('first', 'second', 'mdns'),
      act: pick('found', 'found', 'found', 'lost', 'retain', 'clear'),
      key: pick('k', 'l', 'm'),
      id: pick('a', 'b'),
      title: pick('x', 'y'),
    });
    const property = fc.property(fc.array(step, { maxLength: 40, size: 'max' }), (steps) => {
      const { registry, warnings, ...stores } = setUp();
      const mirror = new Map();
      registry.watch((change, { id, title, source }) => {
        assert.equal(mirror.has(id), change !== 'added');
        if (change === 'updated') assert.notEqual(mirror.get(id), `${source} ${title}`);
        if (change === 'removed') mirror.delete(id);
        else mirror.set(id, `${source} ${title}`);
      });
      let model = [];
      for (const { source, act, key, id, title } of steps) {
        const discovered = { document: lamp(id, { title }), byMulticast: source === 'mdns' };
        stores[source][act](act === 'retain' ? new Set([key]) : key, discovered);
        const stays = (other) => act !== 'clear' && (other === key) === (act === 'retain');
        model = model.filter((claim) => claim.source !== source || stays(claim.key));
        if (act === 'found') model.push({ source, key, id, title });

        assert.deepEqual(warnings, []);
        assert.deepEqual([...mirror.keys()].sort(), [...new Set(model.map((claim) => claim.id))].sort());
        assert.equal([...registry.all()].length, mirror.size);
        for (const known of registry.all()) {
          const claims = model.filter((claim) => claim.id === known.id);
          assert.equal(mirror.get(known.id), `${known.source} ${known.title}`);
          assert.deepEqual(known.sources, [...new Set(claims.map((claim) => claim.source))].sort());
          assert.ok(claims.some((claim) => claim.source === known.source && claim.title === known.title));
          assert.equal(known.source === 'mdns', String(known.sources) === 'mdns');
        }
      }
    });
    fc.assert(property, { seed: 2, numRuns: 200 });
  });
});
