const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { affordancesOf, offersOf, whyUnusable } = require('../../../dist/src/consumer/offers');
const { isThingDescription, isThingModel } = require('../../../dist/src/td/identity');
const { instantiateModel } = require('../../../dist/src/td/model/instantiate');
const { placeholdersOf } = require('../../../dist/src/td/model/placeholders');
const { normalise } = require('../../../dist/src/td/normalise');
const { parseDocument } = require('../../../dist/src/td/text');
const { needCorpus } = require('../../support/corpus');

const SAMPLES = { string: '1', number: 1, integer: 1, boolean: true, array: [], object: {} };

function documentsIn(folder) {
  return fs
    .readdirSync(folder, { recursive: true })
    .filter((file) => /\.json(ld)?$/.test(file))
    .map((file) => ({ file, document: parseDocument(fs.readFileSync(path.join(folder, file))) }));
}

describe('the public TDs and models', () => {
  let report;
  let examples;
  before(function () {
    const corpus = needCorpus(this);
    report = documentsIn(path.join(corpus, 'report'));
    examples = ['examples-td', 'examples-tm'].flatMap((folder) => documentsIn(path.join(corpus, 'playground', folder)));
  });
  const descriptionsIn = (all) => all.filter(({ document }) => isThingDescription(document) && !isThingModel(document));
  const modelsIn = (all) => all.filter(({ document }) => isThingModel(document));

  it('are told apart', () => {
    assert.deepEqual([descriptionsIn(report).length, modelsIn(report).length], [242, 238]);
    assert.equal(descriptionsIn(examples).length + modelsIn(examples).length, 86);
  });

  it('load as TDs, with every affordance usable', () => {
    const reasons = [];
    for (const { file, document } of descriptionsIn([...report, ...examples])) {
      const thing = normalise(document, { url: 'http://device.local/td' });
      const written = ['properties', 'actions', 'events'].flatMap((container) =>
        Object.keys(document[container] ?? {}),
      );
      assert.deepEqual(
        affordancesOf(thing).map(({ name }) => name),
        written,
        file,
      );
      for (const affordance of affordancesOf(thing)) {
        assert.equal(affordance.problem, undefined, file);
        if (offersOf(thing, affordance).length === 0) reasons.push(whyUnusable(thing, affordance));
      }
    }
    assert.deepEqual(reasons, []);
  });

  it('instantiate as models, or fail for a reference that the corpus lacks', async () => {
    const models = modelsIn([...report, ...examples]);
    // The submitters put their own names in front of the file names that the models refer to.
    const find = (url) =>
      models.find(({ file }) => path.basename(file).replace(/^(ditto_|siemens-)/, '') === path.basename(url));
    const failed = [];
    for (const { file, document } of models) {
      let lacking;
      const load = async (url) => {
        if (find(url)) return find(url).document;
        lacking = url;
        throw new Error('404');
      };
      const options = { url: `https://example.com/${file}`, load };
      try {
        const wanted = await placeholdersOf(document, options);
        const placeholders = Object.fromEntries(wanted.map(({ name, type }) => [name, SAMPLES[type]]));
        const description = await instantiateModel(document, { ...options, placeholders });
        assert.doesNotMatch(JSON.stringify(description), /"tm:(ref|extends|submodel|ThingModel)"/, file);
        const problems = affordancesOf(normalise(description, { base: 'http://device.local/' })).flatMap(
          ({ problem }) => problem ?? [],
        );
        assert.deepEqual(problems, [], file);
      } catch (error) {
        if (!lacking) throw error;
        assert.ok(error.message.includes(lacking), error.message);
        failed.push(path.basename(lacking));
      }
    }
    assert.deepEqual(failed.sort(), ['BottleFill.tm.jsonld', 'DistanceSensor.json', 'Ventilation.tm.jsonld']);
  });
});
