const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { intervals } = require('../../../dist/src/discovery/intervals');
const { lampDescription: lamp } = require('../../devices/directory');
const { temporaryFolder } = require('../../support/programs');
const { until } = require('../../support/wait');
const { useDiscovery } = require('./fixture');

describe('a folder source', () => {
  const t = useDiscovery();
  let folder;
  const at = (name) => path.join(folder, name);

  function write(name, content) {
    fs.mkdirSync(path.dirname(at(name)), { recursive: true });
    fs.writeFileSync(at(name), typeof content === 'string' ? content : JSON.stringify(content));
  }

  beforeEach(() => {
    folder = path.join(temporaryFolder(), 'things');
    // So that only the watching can make a test pass.
    intervals.folder = 600_000;
  });

  it('reads TD files below it, and a broken one costs no other', async () => {
    write('a.td.json', lamp('a'));
    write('cellar/b.yaml', 'id: b\ntitle: B\nsecurityDefinitions: {}\n');
    write('list.jsonld', [lamp('c'), lamp('d')]);
    write('broken.json', '{\n"title": ');
    write('.hidden.json', lamp('hidden'));
    write('notes.txt', 'not a TD');
    fs.symlinkSync(folder, at('cellar/loop'));
    t.add('folder', folder);
    const { refused } = await t.reaches('ready');
    assert.deepEqual([t.ids(), refused.map(({ key }) => key)], [['a', 'b', 'c', 'd'], ['broken.json']]);
    assert.match(refused[0].error.message, /line 2/);
    assert.equal(t.get('a').url, undefined);
  });

  it('follows files that are added, half written, renamed and deleted', async () => {
    write('a.json', lamp('a'));
    t.add('folder', folder);
    await t.lists('a');
    write('a.json', '{"title": "Ha');
    await until(() => t.source().refused.length === 1);
    write('a.json', lamp('a', { title: 'Hall' }));
    await until(() => t.get('a').title === 'Hall' && t.source().refused.length === 0);
    fs.renameSync(at('a.json'), at('hall.json'));
    write('new/b.json', lamp('b'));
    await t.lists('a', 'b');
    fs.rmSync(at('new/b.json'));
    await t.lists('a');
    assert.deepEqual(t.changes, ['added a', 'updated a', 'added b', 'removed b']);
  });

  it('drops the Things of a list that was emptied', async () => {
    write('list.json', [lamp('a')]);
    t.add('folder', folder);
    await t.lists('a');
    write('list.json', []);
    await t.lists();
    assert.deepEqual(t.source().refused, []);
  });

  it('says that a copied file has kept its id, until it has one of its own', async () => {
    write('a.json', lamp('a'));
    t.add('folder', folder);
    await t.lists('a');
    write('copy.json', lamp('a', { title: 'Porch' }));
    const { key, error } = await until(() => t.source().refused.find(({ key }) => key.endsWith('(id)')));
    assert.match(`${key}: ${error.message}`, /^copy.json .* same id as a.json/);
    write('copy.json', lamp('b', { title: 'Porch' }));
    await t.lists('a', 'b');
    await until(() => t.source().refused.length === 0);
  });

  it('waits for a folder that is not there, also after it was deleted', async () => {
    t.add('folder', folder);
    for (const id of ['a', 'b']) {
      assert.match((await t.reaches('failed')).state.error.message, /does not exist/);
      write('lamp.json', lamp(id));
      await t.lists(id);
      await t.reaches('ready');
      fs.rmSync(folder, { recursive: true });
      await t.lists();
    }
  });
});
