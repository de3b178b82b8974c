// The files were sorted into their folders by the maintainers of the Eclipse Thingweb Playground.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { checkDocument } = require('../../../dist/src/td/check/check');
const { checkLinkedModels } = require('../../../dist/src/td/check/linked-models');
const { needCorpus } = require('../../support/corpus');

describe("the checker and the Playground's sorted files", () => {
  let verdicts;

  before(async function () {
    const folder = path.join(needCorpus(this), 'playground');
    const read = (file) => fs.readFileSync(path.join(folder, file), 'utf8');
    // The files link to each other by their addresses in the Playground's repository.
    const load = async (url) => {
      const [, file] = /\/examples\/tms\/(.+)$/.exec(url) ?? [];
      if (!file) throw new Error('it is not in the corpus');
      return JSON.parse(read(`verdicts-tm/${file}`));
    };
    const files = fs.readdirSync(folder, { recursive: true }).filter((file) => /^verdicts-.*\.json$/.test(file));
    verdicts = [];
    for (const file of files.sort()) {
      const text = read(file);
      const url = `https://example.com/${file}`;
      const document = JSON.parse(text);
      const findings = [
        ...checkDocument(document, { text, url }),
        ...(await checkLinkedModels(document, { url, load })),
      ];
      const ours = findings.some(({ severity }) => severity === 'error')
        ? 'invalid'
        : findings.length
          ? 'warning'
          : 'valid';
      verdicts.push({ file, theirs: file.split('/')[1], ours });
    }
  });

  it('agree on all that are sorted as valid, warning or invalid, but for the one that docs/checker.md lists', () => {
    const sorted = verdicts.filter(({ theirs }) => theirs !== 'notValidYet');
    assert.equal(sorted.length, 92);
    assert.deepEqual(
      sorted.filter(({ theirs, ours }) => theirs !== ours),
      [{ file: 'verdicts-tm/valid/links.json', theirs: 'valid', ours: 'invalid' }],
    );
  });

  it('finds no error in those set aside as not valid yet', () => {
    const setAside = verdicts.filter(({ theirs }) => theirs === 'notValidYet');
    assert.equal(setAside.length, 6);
    assert.deepEqual(
      setAside.filter(({ ours }) => ours === 'invalid'),
      [],
    );
  });
});
